/* SPDX-License-Identifier: GPL-2.0 */
/* What the SSDs that are here say of a stopped cache, which outranks its record. */
#ifndef RECACTL_CENSUS_H
#define RECACTL_CENSUS_H

#include "files/config.h"

/*
 * Corrects the record by its SSDs. One that it does not name counts if it is of a later
 * generation, or has joined the pair.
 */
void census_follow_ssds(struct config *config);
/* The name of the cache as it is on an SSD of any generation. False if there is none. */
bool census_name_on_ssd(const struct config *config, char name[RECA_NAME_SIZE]);

#endif

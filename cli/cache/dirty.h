/* SPDX-License-Identifier: GPL-2.0 */
/* How much dirty data a stopped cache has. */
#ifndef RECACTL_DIRTY_H
#define RECACTL_DIRTY_H

#include "files/config.h"

/* Quiet, and takes no lock. False if it cannot be known, as without the SSD, or without root. */
bool dirty_of_stopped(const struct config *config, uint64_t *bytes);

#endif

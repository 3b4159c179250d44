/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Each SSD that a cache is given gets a uuid that descends from the one before. So an SSD
 * can tell by itself that it is newer than a record, or that it was replaced.
 *
 * The first 6 bytes never change. A descendant is a UUID of version 8, with its generation
 * in bytes 9 to 11. Any other UUID is of generation 0. This is ABI.
 */
#ifndef RECACTL_LINEAGE_H
#define RECACTL_LINEAGE_H

#include "util.h"

/* Turns @uuid into a new one of the next generation. */
void lineage_advance(uint8_t *uuid);
/* A cache that is made with no SSD has version 8 and generation 0, until it gets its first. */
void lineage_begin_bare(uint8_t *uuid);
bool lineage_is_bare(const uint8_t *uuid);
bool lineage_related(const uint8_t *a, const uint8_t *b);
bool lineage_newer(const uint8_t *uuid, const uint8_t *than);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Goes over all that a stopped cache or volume holds. The cause of a failure is in @w->why. */
#ifndef RECA_SURVEY_H
#define RECA_SURVEY_H

#include "offline.h"
#include "reader.h"

/* Reads each copy of every page that has a checksum, for the disks that have a place in @found. */
int survey_data(struct window *w, struct reader *reader,
		struct offline_findings *const found[RECA_RANGES]);

/* Lists the chosen disk's pages, and reads no data. */
int survey_dirty(struct window *w, struct offline_list *dirty);

#endif

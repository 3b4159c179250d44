/* SPDX-License-Identifier: GPL-2.0 */
/* Goes over all that a stopped cache or volume holds. The cause of a failure is in @w->why. */
#ifndef RECA_SURVEY_H
#define RECA_SURVEY_H

#include "offline.h"
#include "reader.h"

/* Reads each copy of every page that has a checksum. */
int survey_data(struct window *w, struct reader *reader, struct offline_findings *found);

/* Reads no data. */
int survey_dirty(struct window *w, struct offline_list *dirty);

#endif

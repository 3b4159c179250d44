/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps what is cached over a change of SSD, for a lone cache or all of a pool. */
#ifndef RECACTL_MOVE_H
#define RECACTL_MOVE_H

#include "names.h"
#include "walk.h"

/* It starts as zeroes. */
struct move {
	struct names caches;
	struct sector_list *cached;	/* for each */
};

/* Notes what the old SSD holds for each running cache. */
enum status move_begin(struct move *move, const char *name);
/* With @warm, reads that from the disks onto the new SSD. Frees @move. */
enum status move_end(struct move *move, bool warm);

#endif

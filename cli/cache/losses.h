/* SPDX-License-Identifier: GPL-2.0 */
/* Names the sectors whose data is lost, or is about to be given up. */
#ifndef RECACTL_LOSSES_H
#define RECACTL_LOSSES_H

#include "util.h"

#define GIVEN_UP	"dirty data that is given up"

/* Whole pages, with no limit. It starts as zeroes, and the caller frees @extents. */
struct loss_list {
	struct reca_extent *extents;
	size_t count, room;
	uint64_t pages;
};

void losses_add(struct loss_list *list, uint64_t sector, uint64_t sectors);

/* Sorts @extents and joins those that touch. Returns how many are left. */
size_t losses_merge(struct reca_extent *extents, size_t count);

/*
 * Prints the sectors on standard error, and says how to find their files. @what is a noun,
 * such as "data with no good copy". The extents come in any order. With none it prints nothing.
 */
void losses_report(const char *name, const struct reca_extent *extents, size_t count,
		   const char *what);
/* The same, but only the first screenful: for data that is still there. */
void losses_report_briefly(const char *name, const struct reca_extent *extents, size_t count,
			   const char *what);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Walks over a running cache's SSD: to list sectors, or to scrub. */
#ifndef RECACTL_WALK_H
#define RECACTL_WALK_H

#include "output.h"

/* It starts as zeroes, and the caller frees @extents. */
struct sector_list {
	struct reca_extent *extents;
	size_t count, room;
};

/* This may reorder the list, and join extents. */
void sectors_add(struct sector_list *list, const struct reca_extent *extents, size_t count);
/* Sorts the list, and joins the extents that touch. */
void sectors_merge(struct sector_list *list);
uint64_t sectors_bytes(const struct sector_list *list);

/* These three are quiet, and return 0 or a negative errno. -ENODEV: the cache has no SSD. */

/* One call of a walk, on the control device @fd. */
int walk_step(int fd, unsigned long request, struct reca_walk *walk);
/* Lists what is dirty, or with RECA_LIST_LOST what has no good copy, in order. */
int walk_list(const char *name, unsigned int flags, struct sector_list *list);
/* Leaves the totals in @walk, and shows its progress on a terminal. */
int walk_scrub(const char *name, struct reca_walk *walk);

/* Lists as above, and says so if it cannot. */
void walk_list_dirty(const char *name, struct sector_list *list);

void sectors_add_json(json_object *array, const struct reca_extent *extents, size_t count);

#endif

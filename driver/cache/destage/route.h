/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The route says what to destage next. It goes over the disk in passes, from start to end,
 * by an index that has a bit for each 256 KiB that may hold dirty pages. A write sets the
 * bit, and the pass that finds nothing there clears it, both under the shard's lock.
 *
 * What has been written since the last pass is passed over once, as it may well be written
 * again (Gill and Modha, "WOW: Wise Ordering for Writes", FAST 05).
 *
 * On an array every other pass takes only whole stripes, which need no reads for their
 * parity and will gain nothing by waiting. What is dirty of one stripe is a group.
 */
#ifndef RECA_ROUTE_H
#define RECA_ROUTE_H

#include "io/disk.h"
#include "lib/sparse.h"
#include "meta/ledger.h"

struct reca_route {
	struct reca_sparse index;
	struct reca_sparse recent;	/* a bit for each of the index's */
	struct reca_map *map;
	struct reca_disk *disk;

	/* The destager's own. */
	struct reca_stripes stripes;	/* the disk's, as of the start of this pass */
	bool whole_stripes;		/* this pass takes nothing else */
	sector_t at;
	sector_t parked_at;		/* of the other kind of pass, meanwhile */
	sector_t group_end;
};

/* Dirty pages of one region. */
struct reca_stretch {
	struct reca_span span;	/* from the first to the last */
	u32 pages;
	u64 disk_ns;		/* that writing them is expected to take */
};

/* For the route that is @owner: a map that is being built has this dirty page. May sleep. */
int reca_route_restore(void *owner, reca_page_t page);
/* The same for all dirty pages of a disk, in a map that is in use. */
int reca_route_gather(struct reca_route *route, struct reca_ledger *ledger,
		      struct reca_share *share);
void reca_route_exit(struct reca_route *route);

/* Before a write to @sector's region is absorbed. False: there is no memory to index it. */
bool reca_route_prepare(struct reca_route *route, sector_t sector);
/* Before the sectors are marked dirty, under the shard's lock. */
void reca_route_add(struct reca_route *route, sector_t start, sector_t end);

/* The rest are for the destager, and may sleep. */

/*
 * Finds the first stretch of the next group, cut short at about @max_ns unless it
 * belongs to a stripe. False: the pass is over.
 */
bool reca_route_next(struct reca_route *route, u64 max_ns, struct reca_stretch *stretch);
/* Finds the next stretch of the same group, if there is one. */
bool reca_route_next_in_group(struct reca_route *route, struct reca_stretch *stretch);

/* Until this, the same stretch is found again. */
static inline void reca_route_take(struct reca_route *route, const struct reca_stretch *stretch)
{
	route->at = stretch->span.end;
}

/*
 * No page comes twice between calls of these two. The first starts the next pass. The second
 * is for a pause: whole stripes come first after it, and then the pass goes on.
 */
void reca_route_turn(struct reca_route *route);
void reca_route_rest(struct reca_route *route);

#endif

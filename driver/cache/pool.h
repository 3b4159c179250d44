/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A pool is an SSD's space for cached pages, of one disk or many: its levels, and what makes room
 * in them.
 */
#ifndef RECA_POOL_H
#define RECA_POOL_H

#include "edges.h"
#include "evict.h"
#include "io/staging.h"
#include "level.h"
#include "meta/meta.h"
#include "trim.h"

struct reca_pool {
	struct reca_env *env;
	struct reca_ssd *ssd;
	struct reca_meta *meta;
	struct reca_map *map;		/* the SSD's */
	struct reca_level *top;		/* changes only while no request is in flight */
	struct reca_level bottom;
	struct reca_trim *trim;
	struct reca_evictor evictor;
	struct reca_staging staging;
	struct reca_edges edges;

	spinlock_t used_lock;
	/* for each 32 pages, those that have been read from their disk */
	struct reca_history used;
};

/* These may sleep. */
u64 reca_pool_bytes(u32 nr_slots);
struct reca_pool *reca_pool_new(struct reca_meta *meta, const u32 *trim_knob);
void reca_pool_free(struct reca_pool *pool);
/* Its own tasks may run from the first to the second, which waits for all of the SSD's. */
void reca_pool_resume(struct reca_pool *pool);
void reca_pool_drain(struct reca_pool *pool);

/* Records a use of @page, which its disk has served. Had it one before? */
bool reca_pool_used_before(struct reca_pool *pool, reca_page_t page);

/* Puts a level above the others. */
void reca_pool_add_level(struct reca_pool *pool, struct reca_level *level);

/* Drops a clean page, on which the caller has a claim that keeps writes off. Takes its lock. */
void reca_pool_drop_page(struct reca_pool *pool, struct reca_claim *claim, reca_page_t page);

/* scrub.c: as the target's operations, for one disk's pages. */
int reca_pool_scrub(struct reca_pool *pool, struct reca_share *share, struct reca_env *env,
		    struct reca_walk *walk);
int reca_pool_list(struct reca_pool *pool, struct reca_share *share, struct reca_walk *walk);

/* Must data be copied on its way to the SSD, for a checksum's sake or for another copy's? */
static inline bool reca_pool_copies(const struct reca_pool *pool)
{
	return reca_map_has_sums(pool->map) || pool->ssd->ops->holders;
}

/* May sectors that a slot lacks be added to it? They are @dirty, or else the disk has them too. */
static inline bool reca_pool_can_extend(const struct reca_pool *pool, struct reca_entry entry,
					bool dirty)
{
	if (!entry.valid)
		return true;
	if (entry.health ||
	    (reca_map_has_sums(pool->map) && reca_map_sum(pool->map, entry.slot) == RECA_NO_SUM))
		return false;
	/* Where there are several copies, only dirty sectors are sure to be in each. */
	return !pool->ssd->ops->holders || dirty == !!entry.dirty ||
	       !RECA_RULE(dirty_page_is_mirrored_whole);
}

#endif

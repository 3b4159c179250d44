/* SPDX-License-Identifier: GPL-2.0 */
/* A pool is an SSD's space for cached pages: its levels, and what makes room in them. */
#ifndef RECA_POOL_H
#define RECA_POOL_H

#include "edges.h"
#include "evict.h"
#include "io/staging.h"
#include "level.h"
#include "meta/meta.h"
#include "meta/saver.h"
#include "meta/withdrawal.h"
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
	struct reca_saver saver;
	struct reca_withdrawal withdrawal;
	atomic_t fill_pages;		/* in the buffers of fills */
	atomic_t buffered_pages;	/* those of them that wait in the prefetch buffer */
};

/* After a failure too, the caller exits it. */
int reca_pool_init(struct reca_pool *pool, struct reca_meta *meta, struct reca_disk *disk,
		   const u32 *trim_knob);
void reca_pool_exit(struct reca_pool *pool);

/* Puts a level above the others. */
void reca_pool_add_level(struct reca_pool *pool, struct reca_level *level);

/* Drops a clean page, on which the caller has a claim that keeps writes off. Takes its lock. */
void reca_pool_drop_page(struct reca_pool *pool, struct reca_claim *claim, reca_page_t page);

/* scrub.c: as the target's operations. */
int reca_pool_scrub(struct reca_pool *pool, struct reca_walk *walk);
int reca_pool_list(struct reca_pool *pool, struct reca_walk *walk);

/* Must data be copied on its way to the SSD, for a checksum's sake or for another copy's? */
static inline bool reca_pool_copies(const struct reca_pool *pool)
{
	return reca_map_has_sums(pool->map) || pool->ssd->ops->holders;
}

/* May sectors that a slot lacks be added to it? They are @dirty, or else the disk has them too. */
static inline bool reca_pool_can_extend(const struct reca_pool *pool, struct reca_entry entry, bool dirty)
{
	if (!entry.valid)
		return true;
	if (entry.health || (reca_map_has_sums(pool->map) && reca_map_sum(pool->map, entry.slot) == RECA_NO_SUM))
		return false;
	/* Where there are several copies, only dirty sectors are sure to be in each. */
	return !pool->ssd->ops->holders || dirty == !!entry.dirty || !RECA_RULE(dirty_page_is_mirrored_whole);
}

#endif

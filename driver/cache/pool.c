// SPDX-License-Identifier: GPL-2.0
/* The pool, and the SSD as a level. */
#include "pool.h"

static struct reca_pool *pool_of(struct reca_level *level)
{
	return container_of(level, struct reca_pool, bottom);
}

static void ssd_lookup(struct reca_level *level, const struct reca_claim *claim,
		       const struct reca_use *use, struct reca_survey *survey)
{
	u32 index = 0;

	*survey = (struct reca_survey){ .source = RECA_SOURCE_SSD, .in_a_row = true };
	reca_for_each_page(page, claim->start, claim->end) {
		struct reca_entry entry = reca_map_lookup(&claim->region, page);

		survey->not_dirty += !entry.dirty;
		if (reca_page_mask(page, claim->start, claim->end) & ~entry.valid)
			survey->source = RECA_SOURCE_DISK;
		if (!reca_entry_mapped(entry)) {
			survey->in_a_row = false;
			survey->unmapped++;
			continue;
		}
		if (!index)
			survey->first_slot = entry.slot;
		survey->in_a_row &= entry.slot == slot_plus(survey->first_slot, index++);
		survey->prefetched |= reca_use_entry(&claim->region, entry, use);
	}
}

static void ssd_insert(struct reca_level *level, reca_slot_t slot, bool admitted)
{
}

static void ssd_drop(struct reca_level *level, const struct reca_claim *claim,
		     const struct reca_page_set *keep)
{
	const struct reca_region *region = &claim->region;

	if (!reca_map_may_hold(region))
		return;
	reca_for_each_page(page, claim->start, claim->end) {
		struct reca_entry entry = reca_map_lookup(region, page);
		u8 valid = entry.valid &
			   (~reca_page_mask(page, claim->start, claim->end) | entry.dirty);

		if (!reca_entry_mapped(entry) || (keep && reca_pages_has(keep, page)))
			continue;
		reca_map_set_valid(region, entry.slot, valid);
		reca_map_set_flag(region, entry.slot, RECA_ENTRY_DESTAGING, false);
		if (valid || reca_entry_held(entry) ||
		    (RECA_RULE(claimed_page_not_dropped) &&
		     reca_page_claimed(region, page, RECA_CLAIMS_ANY, claim)))
			continue;
		if (reca_map_remove(region, entry.slot))
			reca_trim_add(pool_of(level)->trim, entry.slot);
	}
}

static bool ssd_reserve(struct reca_level *level, const struct reca_policy *policy, u32 count)
{
	return reca_evict_reserve(&pool_of(level)->evictor, policy, count);
}

static void ssd_transfer(struct reca_level *level, struct reca_io *io, const struct reca_transfer *t)
{
	reca_io_submit(io, t);
}

static void ssd_evict_all(struct reca_level *level)
{
	reca_evict_all(&pool_of(level)->evictor, pool_of(level)->trim);
}

static const struct reca_level_ops ssd_level_ops = {
	.lookup = ssd_lookup,
	.insert = ssd_insert,
	.drop = ssd_drop,
	.reserve = ssd_reserve,
	.transfer = ssd_transfer,
	.evict_all = ssd_evict_all,
};

int reca_pool_init(struct reca_pool *pool, struct reca_meta *meta, const u32 *trim_knob)
{
	pool->ssd = meta->journal.ssd;
	pool->env = pool->ssd->env;
	pool->meta = meta;
	pool->map = meta->map;
	pool->bottom = (struct reca_level){ .ops = &ssd_level_ops, .map = meta->map };
	pool->top = &pool->bottom;
	pool->trim = reca_trim_new(pool->ssd, meta->map, trim_knob);
	return pool->trim ? reca_evict_init(&pool->evictor, pool->ssd, meta->map) : -ENOMEM;
}

void reca_pool_exit(struct reca_pool *pool)
{
	if (pool->trim)
		reca_trim_free(pool->trim);
	reca_evict_exit(&pool->evictor);
}

void reca_pool_add_level(struct reca_pool *pool, struct reca_level *level)
{
	level->lower = pool->top;
	pool->top = level;
}

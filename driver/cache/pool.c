// SPDX-License-Identifier: GPL-2.0
/* The pool, and the SSD as a level. */
#include "fill.h"

#define CHUNK_PAGES	32
/*
 * The table of used pages then remembers twice as many pages as the pool holds, if they lie close
 * together.
 */
#define SLOTS_PER_SET	(CHUNK_PAGES * RECA_HISTORY_WAYS / 2)
/* Beyond so many it grows half as fast. */
#define MANY_SETS	4096
#define MIN_SETS	1024

static struct reca_pool *pool_of(struct reca_level *level)
{
	return container_of(level, struct reca_pool, bottom);
}

static void ssd_lookup(struct reca_level *level, const struct reca_claim *claim,
		       const struct reca_use *use, struct reca_survey *survey)
{
	*survey = (struct reca_survey){ .source = RECA_SOURCE_SSD };
	reca_for_each_page(page, claim->start, claim->end) {
		struct reca_entry entry = reca_map_lookup(&claim->region, page);

		survey->not_dirty += !entry.dirty;
		if (reca_page_mask(page, claim->start, claim->end) & ~entry.valid)
			survey->source = RECA_SOURCE_DISK;
		if (!reca_entry_mapped(entry))
			survey->unmapped++;
		else if (use)
			survey->prefetched |= reca_use_entry(&claim->region, entry, use);
	}
}

static void ssd_insert(struct reca_level *level, const struct reca_region *region, reca_slot_t slot,
		       u8 tenant, bool admitted)
{
	struct reca_ledger_changes changes;

	reca_ledger_begin(&changes, &pool_of(level)->meta->ledger, region);
	reca_ledger_count(&changes, slot, tenant);
	reca_ledger_end(&changes);
}

/* A checksum covers all that a slot has, so a page goes whole or not at all. */
static void ssd_drop(struct reca_level *level, const struct reca_claim *claim)
{
	const struct reca_region *region = &claim->region;
	struct reca_ledger_changes changes;

	if (!reca_map_may_hold(region))
		return;
	reca_ledger_begin(&changes, &pool_of(level)->meta->ledger, region);
	reca_for_each_page(page, claim->start, claim->end) {
		struct reca_entry entry = reca_map_lookup(region, page);

		if (!(entry.valid & reca_page_mask(page, claim->start, claim->end)))
			continue;
		entry.flags |= RECA_ENTRY_DISCARDED;
		if (entry.dirty)
			reca_map_set_flag(region, entry.slot, RECA_ENTRY_DESTAGING, false);
		else
			reca_ledger_drop(&changes, page, entry);
	}
	reca_ledger_end(&changes);
}

void reca_pool_drop_page(struct reca_pool *pool, struct reca_claim *claim, reca_page_t page)
{
	struct reca_ledger_changes changes;
	struct reca_entry entry;
	unsigned long flags;

	reca_claim_lock(claim, flags);
	entry = reca_map_lookup(&claim->region, page);
	if (entry.valid && !entry.dirty) {
		/* The slot has kept a fill's older data from being used. */
		reca_fills_invalidate(&claim->region, reca_sector_of(page), reca_page_end(page));
		reca_ledger_begin(&changes, &pool->meta->ledger, &claim->region);
		reca_ledger_drop(&changes, page, entry);
		reca_ledger_end(&changes);
	}
	reca_claim_unlock(claim, flags);
}

static int ssd_reserve(struct reca_level *level, const struct reca_policy *policy,
		       struct reca_owner owner, u32 count)
{
	return reca_evict_reserve(&pool_of(level)->evictor, policy, owner, count, count);
}

static void ssd_transfer(struct reca_level *level, struct reca_io *io,
			 const struct reca_transfer *t)
{
	reca_io_submit(io, t);
}

static void ssd_evict_all(struct reca_level *level, struct reca_share *share)
{
	reca_evict_all(&pool_of(level)->evictor, share);
}

static const struct reca_level_ops ssd_level_ops = {
	.lookup = ssd_lookup,
	.insert = ssd_insert,
	.drop = ssd_drop,
	.reserve = ssd_reserve,
	.transfer = ssd_transfer,
	.evict_all = ssd_evict_all,
};

static void trim_slot(void *owner, reca_slot_t slot)
{
	reca_trim_add(owner, slot);
}

static u32 used_sets(u32 nr_slots)
{
	u32 sets = nr_slots / SLOTS_PER_SET;

	return max_t(u32, min(sets, (sets + MANY_SETS) / 2), MIN_SETS);
}

bool reca_pool_used_before(struct reca_pool *pool, reca_page_t page)
{
	u32 used = 0, bit = BIT(from_page(page) % CHUNK_PAGES);

	spin_lock(&pool->used_lock);
	reca_history_take(&pool->used, from_page(page) / CHUNK_PAGES, &used);
	reca_history_put(&pool->used, from_page(page) / CHUNK_PAGES, used | bit);
	spin_unlock(&pool->used_lock);
	return used & bit;
}

u64 reca_pool_bytes(u32 nr_slots)
{
	return sizeof(struct reca_pool) + reca_evict_bytes(nr_slots) + reca_trim_bytes(nr_slots) +
	       reca_staging_bytes() + used_sets(nr_slots) * sizeof(struct reca_history_set);
}

struct reca_pool *reca_pool_new(struct reca_meta *meta, const u32 *trim_knob)
{
	struct reca_ssd *ssd = meta->journal.ssd;
	struct reca_pool *pool = reca_env_alloc(ssd->env, sizeof(*pool));
	u32 nr_slots = reca_map_size(meta->map);

	if (!pool)
		return NULL;
	pool->ssd = ssd;
	pool->env = ssd->env;
	pool->meta = meta;
	pool->map = meta->map;
	pool->bottom = (struct reca_level){ .ops = &ssd_level_ops, .map = meta->map };
	pool->top = &pool->bottom;
	pool->trim = reca_trim_new(ssd, meta->map, trim_knob);
	reca_lock_init(&pool->used_lock, RECA_LOCK_USED);
	meta->ledger.hooks.discarded = trim_slot;
	meta->ledger.hooks.owner = pool->trim;
	if (pool->trim && !reca_evict_init(&pool->evictor, ssd, &meta->ledger) &&
	    !reca_staging_init(&pool->staging, pool->env) &&
	    !reca_edges_init(&pool->edges, pool->env, nr_slots) &&
	    !reca_history_alloc(&pool->used, pool->env, used_sets(nr_slots)))
		return pool;
	reca_pool_free(pool);
	return NULL;
}

void reca_pool_free(struct reca_pool *pool)
{
	if (pool->trim)
		reca_trim_free(pool->trim);
	reca_evict_exit(&pool->evictor);
	reca_staging_exit(&pool->staging);
	reca_edges_exit(&pool->edges);
	reca_history_free(&pool->used, pool->env);
	reca_env_free(pool->env, pool, sizeof(*pool));
}

void reca_pool_resume(struct reca_pool *pool)
{
	reca_ssd_get(pool->ssd);
	reca_trim_enable(pool->trim, true);
}

void reca_pool_drain(struct reca_pool *pool)
{
	reca_staging_stop(&pool->staging);
	reca_trim_enable(pool->trim, false);
	reca_ssd_drain(pool->ssd);
}

void reca_pool_add_level(struct reca_pool *pool, struct reca_level *level)
{
	level->lower = pool->top;
	pool->top = level;
}

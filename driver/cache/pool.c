// SPDX-License-Identifier: GPL-2.0
/* The pool, and the SSD as a level. */
#include "fill.h"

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

static void ssd_insert(struct reca_level *level, reca_slot_t slot, bool admitted)
{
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

static int ssd_reserve(struct reca_level *level, const struct reca_policy *policy, u32 count)
{
	return reca_evict_reserve(&pool_of(level)->evictor, policy, count, count);
}

static void ssd_transfer(struct reca_level *level, struct reca_io *io, const struct reca_transfer *t)
{
	reca_io_submit(io, t);
}

static void ssd_evict_all(struct reca_level *level)
{
	reca_evict_all(&pool_of(level)->evictor);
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

int reca_pool_init(struct reca_pool *pool, struct reca_meta *meta, struct reca_disk *disk,
		   const u32 *trim_knob)
{
	pool->ssd = meta->journal.ssd;
	pool->env = pool->ssd->env;
	pool->meta = meta;
	pool->map = meta->map;
	pool->bottom = (struct reca_level){ .ops = &ssd_level_ops, .map = meta->map };
	pool->top = &pool->bottom;
	pool->trim = reca_trim_new(pool->ssd, meta->map, trim_knob);
	meta->ledger.hooks.discarded = trim_slot;
	meta->ledger.hooks.owner = pool->trim;
	reca_withdrawal_init(&pool->withdrawal, &meta->journal);
	if (!pool->trim)
		return -ENOMEM;
	return reca_evict_init(&pool->evictor, pool->ssd, &meta->ledger) ?:
	       reca_staging_init(&pool->staging, pool->env) ?:
	       reca_edges_init(&pool->edges, pool->env, reca_map_size(pool->map)) ?:
	       reca_saver_init(&pool->saver, &meta->journal, disk);
}

void reca_pool_exit(struct reca_pool *pool)
{
	if (pool->trim)
		reca_trim_free(pool->trim);
	reca_evict_exit(&pool->evictor);
	reca_staging_exit(&pool->staging);
	reca_edges_exit(&pool->edges);
	reca_saver_exit(&pool->saver, pool->env);
}

void reca_pool_add_level(struct reca_pool *pool, struct reca_level *level)
{
	level->lower = pool->top;
	pool->top = level;
}

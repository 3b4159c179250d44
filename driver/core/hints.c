// SPDX-License-Identifier: GPL-2.0
/*
 * Advice on a request comes after it has started, as nothing waits for advice. It
 * changes what becomes of the fills under way, and the scores of cached pages.
 */
#include "store.h"

bool reca_hints_timely(struct reca_cache *cache)
{
	bool timely = atomic_read(&cache->hint_credit) > 0;

	if (timely)
		atomic_dec(&cache->hint_credit);
	reca_env_count(cache->env, timely ? RECA_STAT_ADVISED : RECA_STAT_UNADVISED, 1);
	return timely;
}

void reca_hints_end(struct reca_cache *cache)
{
	atomic_set(&cache->hint_credit, 0);
}

static void apply(struct reca_store *store, u64 start, u64 end, u32 score, enum reca_keep keep)
{
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(&store->map, reca_page_of(start), &region);
	spin_lock_irqsave(&region.shard->lock, flags);
	reca_fills_hint(&region, start, end, score, keep);
	reca_for_each_page(page, start, end) {
		struct reca_slot *slot = reca_map_find(&region, page);

		if (slot)
			WRITE_ONCE(slot->score, score);
	}
	spin_unlock_irqrestore(&region.shard->lock, flags);
}

static void take_hint(struct reca_store *store, u64 start, u64 end, bool write,
		      enum reca_hint_verdict verdict)
{
	struct reca_cache *cache = store->cache;
	enum reca_keep keep = RECA_KEEP_ALL;
	u32 score;

	/* Neighbours that were fetched because they pay are not the adviser's to judge. */
	if (!reca_evict_advise(&store->evictor, verdict, write, &score))
		keep = reca_cache_adapts(cache) ? RECA_KEEP_UNASKED : RECA_KEEP_NONE;
	for (; start < end; start = reca_region_end(start))
		apply(store, start, min(end, reca_region_end(start)), score, keep);
	atomic_set(&cache->hint_credit, RECA_HINT_PATIENCE);
}

void reca_hint(struct reca_cache *cache, u64 start, u64 end, bool write,
	       enum reca_hint_verdict verdict)
{
	if (READ_ONCE(cache->analyzer.knobs.policy) != &reca_rnn)
		return;
	spin_lock(&cache->lock);
	if (cache->store && !cache->store->tier)
		take_hint(cache->store, start, end, write, verdict);
	spin_unlock(&cache->lock);
}

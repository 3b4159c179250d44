// SPDX-License-Identifier: GPL-2.0
/*
 * Advice on a request comes after it has started, as nothing waits for advice. It
 * changes what becomes of the fills under way, and the scores of cached pages.
 */
#include "volume.h"

static void apply(struct reca_map *map, sector_t start, sector_t end, u32 score, enum reca_keep keep)
{
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(map, reca_page_of(start), &region);
	reca_region_lock(&region, flags);
	reca_fills_hint(&region, start, end, score, keep);
	reca_for_each_page(page, start, end) {
		struct reca_entry entry = reca_map_lookup(&region, page);

		if (reca_entry_mapped(entry))
			reca_map_set_score(map, entry.slot, score);
	}
	reca_region_unlock(&region, flags);
}

void reca_volume_hint(struct reca_volume *volume, sector_t start, sector_t end, bool write,
		      enum reca_hint_verdict verdict)
{
	struct reca_steering *steering = volume->steering;
	enum reca_keep keep = RECA_KEEP_ALL;
	u32 score;

	if (READ_ONCE(steering->analyzer.knobs.policy) != &reca_rnn)
		return;
	/* Pages that were prefetched because they pay are not the adviser's to judge. */
	if (!reca_evict_advise(&volume->pool->evictor, volume->stake, verdict, write, &score))
		keep = reca_steering_adapts(steering) ? RECA_KEEP_UNUSED : RECA_KEEP_NONE;
	end += volume->share->base;
	for (start += volume->share->base; start < end; start = reca_region_end(start))
		apply(volume->pool->map, start, min(end, reca_region_end(start)), score, keep);
	atomic_set(&steering->hint_credit, RECA_HINT_PATIENCE);
}

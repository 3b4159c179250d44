// SPDX-License-Identifier: GPL-2.0
/* Settles how a request is to be treated. This is the one place that decides to bypass. */
#include "store.h"

/* For endurance: a write this long gains the least for the wear that it causes. */
#define ENDURING_WRITE_SECTORS	512

static bool longer_than(const struct reca_store *store, u32 sectors, u32 cache_fraction)
{
	return reca_page_of(sectors) > store->map.nr_slots / cache_fraction;
}

/* Dirty pages cannot be evicted, so a long scan may make only half of them so. */
static bool can_absorb(struct reca_store *store, struct reca_scan scan)
{
	if (longer_than(store, scan.sectors, 2))
		return READ_ONCE(store->ledger.nr_dirty) < store->map.nr_slots / 2;
	return !reca_pace_full(&store->pace);
}

/*
 * A scan of writes is absorbed for as long as destaging keeps up with it. Any
 * other is worth caching if it has been made before, and is not so long that it
 * would push everything else out. A scan that is bypassed stays bypassed.
 */
static enum reca_verdict judge_scan(struct reca_store *store, const struct reca_request *req,
				    struct reca_scan scan)
{
	bool cache;

	if (READ_ONCE(req->cache->tunables.endurance))
		cache = false;
	else if (req->op == RECA_WRITE && req->plan.mode == RECA_MODE_WB)
		cache = can_absorb(store, scan);
	else if (scan.verdict == RECA_UNDECIDED)
		cache = reca_evict_seen_before(&store->evictor, RECA_MEMO_SCAN,
					       req->start / RECA_REGION_SECTORS);
	else
		cache = !longer_than(store, scan.sectors, 2);
	return cache ? RECA_CACHED : RECA_BYPASSED;
}

static bool scan_bypasses(struct reca_store *store, struct reca_request *req)
{
	u32 cutoff = READ_ONCE(req->cache->tunables.sequential_cutoff) >> SECTOR_SHIFT;
	bool write = req->op != RECA_READ;
	struct reca_scan scan = reca_scans_take(&store->scans, req->start, write);

	req->plan.scanned = scan.sectors;
	if (!scan.sectors && req->plan.pattern != RECA_SEQUENTIAL)
		return false;
	req->plan.transient = scan.verdict == RECA_CACHED && longer_than(store, scan.sectors, 8);
	scan.sectors += req->end - req->start;
	if (!cutoff)
		scan.verdict = RECA_UNDECIDED;
	else if (scan.sectors > cutoff && scan.verdict != RECA_BYPASSED)
		scan.verdict = judge_scan(store, req, scan);
	reca_scans_put(&store->scans, req->end, write, scan);
	return scan.verdict == RECA_BYPASSED;
}

static void spare_ssd(struct reca_store *store, struct reca_request *req)
{
	struct reca_plan *plan = &req->plan;

	if (reca_wear_exhausted(&store->wear) ||
	    (READ_ONCE(req->cache->tunables.endurance) && req->op == RECA_WRITE &&
	     plan->scanned + (req->end - req->start) >= ENDURING_WRITE_SECTORS)) {
		plan->mode = max_t(u32, plan->mode, RECA_MODE_RO);
		plan->bypass = true;
	}
}

static enum reca_mode mode_in_force(struct reca_store *store, enum reca_mode mode)
{
	if (unlikely(reca_health_retired(&store->health)))
		return RECA_MODE_NONE;
	if (mode != RECA_MODE_WB)
		return mode;
	if (unlikely(READ_ONCE(store->cache->held)))
		return RECA_MODE_WT;
	/* Cleaning would never end if writes kept making pages dirty, and those need two SSDs. */
	if (unlikely(reca_cache_cleaning(store->cache) || reca_pair_degraded(store->pair)))
		return RECA_MODE_WT;
	return mode;
}

enum reca_mode reca_cache_mode_in_force(struct reca_cache *cache, enum reca_mode mode)
{
	spin_lock(&cache->lock);
	mode = cache->store ? mode_in_force(cache->store, mode) : RECA_MODE_NONE;
	if (cache->store && reca_wear_exhausted(&cache->store->wear))
		mode = max_t(u32, mode, RECA_MODE_RO);
	spin_unlock(&cache->lock);
	return mode;
}

void reca_make_plan(struct reca_request *req)
{
	const struct reca_tunables *tunables = &req->cache->tunables;
	struct reca_analyzer *an = &req->cache->analyzer;
	struct reca_store *store = req->io.store;
	struct reca_plan *plan = &req->plan;
	struct reca_type type = {
		.write = req->op != RECA_READ,
		.metadata = req->flags & RECA_META,
	};
	const struct reca_advice *advice =
		reca_analyze(an, READ_ONCE(tunables->per_stream) ? req->stream : 0, req->start,
			     req->end - req->start, &type);

	plan->mode = mode_in_force(store, READ_ONCE(advice->settings.mode));
	plan->policy = READ_ONCE(advice->settings.policy);
	if (unlikely(plan->policy->advised) && !reca_hints_timely(req->cache))
		plan->policy = READ_ONCE(advice->class_policy);
	plan->order = ilog2(READ_ONCE(advice->settings.line_size) / RECA_PAGE_BYTES);
	plan->priority = reca_type_priority(&type, advice->weights);
	plan->pattern = type.pattern;
	plan->adapt = reca_cache_adapts(req->cache);
	plan->transient = false;
	plan->bypass = scan_bypasses(store, req);
	spare_ssd(store, req);
	reca_pace_note_request(&store->pace);
}

// SPDX-License-Identifier: GPL-2.0
/* Settles how a request is to be treated. This is the one place that decides to bypass. */
#include "request.h"

/* What a page of a long transfer saves on the SSD, as a price: its own time, and a read's. */
#define TRANSFER_WORTH		200
/* Above that price only a write's seek can pay for it. For endurance it does up to this length. */
#define ENDURING_WRITE_SECTORS	512

static bool longer_than(const struct reca_volume *volume, u64 sectors, u32 cache_fraction)
{
	u32 size = min(reca_map_size(volume->pool->map), READ_ONCE(volume->stake->quotas[0].limit));

	return sectors_to_pages(sectors) > size / cache_fraction;
}

/* Dirty pages cannot be evicted, so a long scan may make only half of them so. */
static bool can_absorb(struct reca_volume *volume, struct reca_scan scan)
{
	if (longer_than(volume, scan.sectors, 2))
		return reca_share_nr_dirty(volume->share) <
		       reca_pace_room(&volume->destager.pace) / 2;
	return !reca_pace_full(&volume->destager.pace);
}

/*
 * A scan of writes is absorbed for as long as destaging keeps up with it. Any
 * other is worth caching if it has been made before, and is not so long that it
 * would push everything else out. A scan that is bypassed stays bypassed.
 */
static enum reca_verdict judge_scan(struct reca_volume *volume, const struct reca_cache_request *rq,
				    struct reca_scan scan)
{
	bool cache;

	if (rq->plan.wear_price > TRANSFER_WORTH)
		cache = false;
	else if (rq->req.op == RECA_WRITE && rq->plan.mode == RECA_MODE_WB)
		cache = can_absorb(volume, scan);
	else if (scan.verdict == RECA_UNDECIDED)
		cache = reca_evict_scanned_before(&volume->pool->evictor,
						  rq->req.start / RECA_REGION_SECTORS);
	else
		cache = !longer_than(volume, scan.sectors, 2);
	return cache ? RECA_CACHED : RECA_BYPASSED;
}

static bool scan_bypasses(struct reca_volume *volume, struct reca_cache_request *rq)
{
	u32 cutoff = READ_ONCE(volume->steering->knobs->sequential_cutoff) >> SECTOR_SHIFT;
	bool write = rq->req.op != RECA_READ;
	struct reca_scan scan = reca_scans_take(&volume->scans, rq->req.start, write);

	rq->plan.scanned = min_t(u64, scan.sectors, U32_MAX / 2);
	if (!scan.sectors && rq->plan.pattern != RECA_SEQUENTIAL)
		return false;
	rq->plan.transient = scan.verdict == RECA_CACHED && longer_than(volume, scan.sectors, 8);
	scan.sectors += rq->req.end - rq->req.start;
	/* Writes go around anyway under ro, and the scan is judged if that ends. */
	if (!cutoff || (write && rq->plan.mode == RECA_MODE_RO))
		scan.verdict = RECA_UNDECIDED;
	else if (scan.sectors > cutoff && scan.verdict != RECA_BYPASSED)
		scan.verdict = judge_scan(volume, rq, scan);
	reca_scans_put(&volume->scans, rq->req.end, write, scan);
	return scan.verdict == RECA_BYPASSED ||
	       (scan.verdict == RECA_UNDECIDED && cutoff && scan.sectors > cutoff);
}

static bool too_long_to_pay(const struct reca_cache_request *rq)
{
	u64 sectors = rq->plan.scanned + (rq->req.end - rq->req.start);

	return rq->plan.wear_price > TRANSFER_WORTH && rq->req.op == RECA_WRITE &&
	       sectors * (rq->plan.wear_price - TRANSFER_WORTH) >=
	       (u64)ENDURING_WRITE_SECTORS * (RECA_ENDURING_PRICE - TRANSFER_WORTH);
}

static void spare_ssd(struct reca_volume *volume, struct reca_cache_request *rq)
{
	struct reca_plan *plan = &rq->plan;

	if (reca_ssd_over_limit(volume->pool->ssd) || too_long_to_pay(rq)) {
		plan->mode = max_t(u32, plan->mode, RECA_MODE_RO);
		plan->bypass = true;
	}
}

/* Nor do its hits count, or a backup would make all pages look alike. */
static void keep_out(struct reca_plan *plan)
{
	plan->bypass = true;
	plan->use.policy = &reca_fifo;
}

static bool is_pinned(struct reca_cache_request *rq)
{
	struct reca_region region;
	unsigned long flags;
	bool pinned;

	reca_map_locate(rq->pool->map, reca_page_of(rq->req.start), &region);
	reca_region_lock(&region, flags);
	pinned = reca_stake_pins(rq->volume->stake,
				 (struct reca_span){ rq->req.start, rq->req.end });
	reca_region_unlock(&region, flags);
	return pinned;
}

/* Only the limit on wear outranks a pin. */
static void keep_in(struct reca_plan *plan)
{
	plan->pinned = true;
	plan->bypass = false;
	plan->transient = false;
	plan->owner.tenant = 0;
	if (plan->mode == RECA_MODE_RO)
		plan->mode = RECA_MODE_WT;
}

static enum reca_mode mode_in_force(struct reca_volume *volume, enum reca_mode mode)
{
	if (unlikely(reca_ssd_retired(volume->pool->ssd)))
		return RECA_MODE_NONE;
	if (mode != RECA_MODE_WB)
		return mode;
	if (unlikely(READ_ONCE(volume->steering->held)))
		return RECA_MODE_WT;
	/* New dirty pages would keep a cleaning from ending, or have too few copies. */
	if (unlikely(reca_cleaning_asked(&volume->steering->cleaning) ||
		     READ_ONCE(volume->pool->ssd->degraded)))
		return RECA_MODE_WT;
	return mode;
}

enum reca_mode reca_volume_mode(struct reca_volume *volume, enum reca_mode mode)
{
	mode = mode_in_force(volume, mode);
	return reca_ssd_over_limit(volume->pool->ssd) ? max_t(u32, mode, RECA_MODE_RO) : mode;
}

static enum reca_hints hints_now(struct reca_steering *steering, struct reca_env *env)
{
	bool timely = atomic_read(&steering->hint_credit) > 0;

	if (timely)
		atomic_dec(&steering->hint_credit);
	reca_env_count(env, timely ? RECA_STAT_ADVISED : RECA_STAT_UNADVISED, 1);
	return timely ? READ_ONCE(steering->hints) : RECA_HINTS_NONE;
}

static void heed_hints(struct reca_cache_request *rq, const struct reca_advice *advice)
{
	rq->plan.hints = hints_now(rq->volume->steering, rq->req.io.env);
	if (rq->plan.hints != RECA_HINTS_RANK)
		rq->plan.use.policy = READ_ONCE(advice->class_policy);
}

void reca_plan_follow(struct reca_plan *plan, const struct reca_volume *volume,
		      const struct reca_advice *advice)
{
	const struct reca_steering *steering = volume->steering;
	const struct reca_volume_knobs *knobs = steering->knobs;

	plan->owner = reca_whole_disk(volume->stake);
	plan->use.policy = READ_ONCE(advice->settings.policy);
	plan->hints = RECA_HINTS_NONE;
	plan->admit = READ_ONCE(advice->admit);
	plan->workload.index = READ_ONCE(advice->workload.index);
	plan->workload.generation = READ_ONCE(advice->workload.generation);
	plan->wear_price = max_t(u32, READ_ONCE(knobs->wear_price),
				 READ_ONCE(knobs->endurance) * RECA_ENDURING_PRICE);
	plan->adapt = reca_steering_adapts(steering);
	plan->filter_writes = READ_ONCE(knobs->filter_writes);
}

void reca_make_plan(struct reca_cache_request *rq)
{
	struct reca_volume *volume = rq->volume;
	struct reca_steering *steering = volume->steering;
	const struct reca_request *req = &rq->req;
	struct reca_plan *plan = &rq->plan;
	struct reca_type type = { .write = req->op != RECA_READ,
				  .metadata = req->flags & RECA_META };
	const struct reca_advice *advice =
		reca_analyze(&steering->analyzer, volume->lanes,
			     READ_ONCE(steering->knobs->per_stream) ? req->stream : 0,
			     req->start, req->end - req->start, &type);

	plan->mode = mode_in_force(volume, READ_ONCE(advice->settings.mode));
	reca_plan_follow(plan, volume, advice);
	plan->owner.tenant = req->tenant;
	if (unlikely(plan->use.policy->advised))
		heed_hints(rq, advice);
	plan->use.state = &volume->pool->evictor.state;
	plan->use.access = (struct reca_access){
		.page = sectors_to_pages(req->start),
		.pages = reca_pages_in(req->start, req->end),
		.order = ilog2(READ_ONCE(advice->settings.line_size) / RECA_PAGE_BYTES),
		.priority = reca_type_priority(&type, advice->weights),
		.write = type.write,
	};
	plan->pattern = type.pattern;
	plan->timed = type.sampled;
	plan->transient = false;
	plan->pinned = false;
	plan->bypass = scan_bypasses(volume, rq);
	spare_ssd(volume, rq);
	if (unlikely((req->flags & RECA_IDLE) ||
		     (req->tenant && READ_ONCE(steering->tenants[req->tenant].bypass))))
		keep_out(plan);
	if (unlikely(READ_ONCE(volume->stake->pinned)) && is_pinned(rq) &&
	    !reca_ssd_over_limit(rq->pool->ssd))
		keep_in(plan);
	reca_pace_note_request(&volume->destager.pace);
}

// SPDX-License-Identifier: GPL-2.0
/* A request's way in, its plan, and what the paths for each kind of request share. */
#include "fill.h"
#include "store.h"

/* A scan is worth caching if it has been made before, or if it is a write that can be absorbed. */
static enum reca_verdict judge_scan(struct reca_store *store, const struct reca_request *req)
{
	if (req->op == RECA_WRITE && req->plan.mode == RECA_MODE_WB)
		return reca_pace_has_room(&store->pace) ? RECA_CACHED : RECA_BYPASSED;
	return reca_evict_seen_before(&store->evictor, req->start) ? RECA_CACHED : RECA_BYPASSED;
}

/* The one place that decides to bypass. */
static bool should_bypass(struct reca_store *store, const struct reca_request *req,
			  const struct reca_type *type)
{
	u32 cutoff = READ_ONCE(req->cache->tunables.sequential_cutoff) >> SECTOR_SHIFT;
	struct reca_scan scan = reca_scans_take(&store->scans, req->start, type->write);

	if (!cutoff || (!scan.sectors && type->pattern != RECA_SEQUENTIAL))
		return false;
	scan.sectors += req->end - req->start;
	if (scan.verdict == RECA_UNDECIDED && scan.sectors > cutoff)
		scan.verdict = judge_scan(store, req);
	/* One that goes on and on would push everything else out. */
	if (scan.verdict == RECA_CACHED && reca_page_of(scan.sectors) > store->map.nr_slots / 2)
		scan.verdict = RECA_BYPASSED;
	reca_scans_put(&store->scans, req->end, type->write, scan);
	return scan.verdict == RECA_BYPASSED;
}

static enum reca_mode mode_in_force(struct reca_store *store)
{
	enum reca_mode mode = READ_ONCE(store->cache->analyzer.active.mode);

	if (unlikely(reca_health_retired(&store->health)))
		return RECA_MODE_NONE;
	/* Cleaning would never end if writes kept making pages dirty. */
	if (mode == RECA_MODE_WB && unlikely(reca_pace_cleaning(&store->pace)))
		return RECA_MODE_WT;
	return mode;
}

static void make_plan(struct reca_store *store, struct reca_request *req)
{
	struct reca_analyzer *an = &req->cache->analyzer;
	struct reca_plan *plan = &req->plan;
	struct reca_type type = {
		.write = req->op != RECA_READ,
		.metadata = req->flags & RECA_META,
	};

	reca_analyze(an, req->start, req->end - req->start, &type);
	plan->mode = mode_in_force(store);
	plan->policy = READ_ONCE(an->active.policy);
	plan->order = ilog2(READ_ONCE(an->active.line_size) / RECA_PAGE_BYTES);
	plan->priority = reca_type_priority(&type, an->weights);
	plan->bypass = should_bypass(store, req, &type);
	reca_pace_note_request(&store->pace);
}

void reca_request_finish(struct reca_io *io)
{
	reca_env_complete(io->env, reca_request_of(io), reca_io_error(io));
}

void reca_dispatch(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	if (unlikely(!io->store)) {
		reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
		reca_request_to_disk(req, req->start, req->end);
		reca_io_end(io);
		return;
	}
	if (unlikely(req->op == RECA_DISCARD)) {
		reca_discard(req);
		return;
	}
	make_plan(io->store, req);
	reca_claim_init(&req->claim, io, req->start, req->end);
	if (req->op == RECA_READ)
		reca_read(req);
	else
		reca_write(req);
}

void reca_submit(struct reca_cache *cache, struct reca_request *req)
{
	req->cache = cache;
	reca_io_init(&req->io, cache->env, cache->store, false);
	if (req->op == RECA_FLUSH || (req->flags & RECA_PREFLUSH))
		reca_flush(req);
	else
		reca_dispatch(&req->io);
}

void reca_request_to_disk(struct reca_request *req, u64 start, u64 end)
{
	reca_io_submit(&req->io, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = req->op,
		.flags = req->flags & RECA_FUA,
		.sector = start,
		.sectors = end - start,
		.req = req,
		.offset = start - req->start,
	});
}

void reca_request_to_ssd(struct reca_request *req, u64 start, const struct reca_run *run,
			 u32 flags)
{
	reca_io_submit(&req->io, &(struct reca_transfer){
		.dev = RECA_SSD,
		.op = req->op,
		.flags = flags,
		.sector = run->ssd_sector,
		.sectors = run->sectors,
		.req = req,
		.offset = start - req->start,
	});
}

struct reca_survey reca_request_survey(struct reca_request *req)
{
	struct reca_evictor *evictor = &req->io.store->evictor;
	struct reca_survey survey = { .all_valid = true };

	reca_for_each_page(page, req->start, req->end) {
		struct reca_slot *slot = reca_map_find(&req->claim.region, page);

		if (!slot || (reca_page_mask(page, req->start, req->end) & ~slot->valid))
			survey.all_valid = false;
		survey.unmapped += !slot;
		survey.not_dirty += !slot || !slot->dirty;
		if (slot)
			reca_evict_note_use(evictor, &req->plan, slot);
	}
	return survey;
}

void reca_invalidate(struct reca_claim *claim, u64 start, u64 end, const struct reca_pages *keep)
{
	const struct reca_region *region = &claim->region;

	/* Or a fill that read the disk earlier would put old data in their place. */
	reca_fills_spoil(region, start, end);
	if (!reca_map_may_hold(region))
		return;
	reca_for_each_page(page, start, end) {
		struct reca_slot *slot = reca_map_find(region, page);

		if (!slot || (keep && reca_pages_has(keep, page)))
			continue;
		slot->valid &= ~reca_page_mask(page, start, end) | slot->dirty;
		slot->flags &= ~RECA_SLOT_DESTAGING;
		if (!slot->valid && !reca_slot_held(slot) &&
		    !reca_page_claimed(region, page, RECA_CLAIMS_ANY, claim))
			reca_map_remove(region, slot);
	}
}

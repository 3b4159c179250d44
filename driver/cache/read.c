// SPDX-License-Identifier: GPL-2.0
/*
 * A read takes each run of sectors from the highest level that has it, else
 * from a fill that is fetching it, else from the disk.
 */
#include "request.h"

/* More pages than these are not verified in an interrupt. */
#define ATOMIC_PAGES	8

static void read_done(struct reca_io *io);

static bool from_ssd(const struct reca_cache_request *rq, sector_t sector)
{
	return rq->read.wanted[sectors_to_pages(sector) - rq->plan.use.access.page] &
	       BIT(sector % RECA_PAGE_SECTORS);
}

/* The end of the sectors from @at on that all come from the SSD, or all do not. */
static sector_t end_of_alike(const struct reca_cache_request *rq, sector_t at)
{
	bool ssd = from_ssd(rq, at);

	while (at < rq->req.end && from_ssd(rq, at) == ssd) {
		u8 wanted = rq->read.wanted[sectors_to_pages(at) - rq->plan.use.access.page];

		at = wanted == (ssd ? RECA_WHOLE_PAGE : 0) ? reca_page_end(reca_page_of(at)) :
							     at + 1;
	}
	return min(at, rq->req.end);
}

/*
 * The level above the SSD that has the reader's next sectors, or NULL. @run says how many, or
 * fewer.
 */
static struct reca_level *find_run(struct reca_cache_request *rq, struct reca_run *run)
{
	sector_t at = rq->read.reader.at;

	for (struct reca_level *level = rq->pool->top; level->lower && rq->read.use_clean;
	     level = level->lower) {
		struct reca_region region = reca_level_region(level, &rq->claim);

		*run = reca_map_run(&region, at, at + run->sectors, RECA_PICK_VALID, NULL);
		if (run->picked)
			return level;
	}
	return NULL;
}

static void read_from_fill(struct reca_fill *fill, struct reca_reader *reader)
{
	reca_fill_copy(fill, reader);
	reca_buffer_touch(fill->buffer, fill);
	reca_fill_put(fill);
}

/* Goes on from where the reader is, within the step under way. */
static void read_runs(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	struct reca_reader *reader = &rq->read.reader;
	struct reca_run run = {};

	for (; reader->at < rq->req.end; reader->at += run.sectors) {
		struct reca_fill *fill = NULL;
		struct reca_level *level;
		unsigned long flags;
		bool waits;

		run.sectors = end_of_alike(rq, reader->at) - reader->at;
		if (from_ssd(rq, reader->at))
			continue;
		reca_claim_lock(&rq->claim, flags);
		level = find_run(rq, &run);
		if (!level && rq->read.use_clean)
			fill = reca_fill_find(&rq->claim.region, &rq->req, reader->at,
					      &run.sectors);
		if (fill && !fill->fetched && !rq->read.covered)
			fill = NULL;
		waits = fill && !reca_fill_get_or_wait(fill, reader, run.sectors);
		reca_claim_unlock(&rq->claim, flags);
		if (waits)
			return;

		if (level)
			level->ops->transfer(level, io, &(struct reca_transfer){
				.dev = RECA_SSD,
				.op = RECA_READ,
				.sector = run.sector,
				.sectors = run.sectors,
				.req = &rq->req,
				.offset = reader->at - rq->req.start,
			});
		else if (fill)
			read_from_fill(fill, reader);
		else
			reca_request_to_disk(&rq->req, reader->at, reader->at + run.sectors);
	}
	reca_io_end(io);
}

static void read_staged(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	bool atomic = !rq->req.buf || reca_request_pages(rq) <= ATOMIC_PAGES;

	reca_io_begin(io, read_done, RECA_IO_DATA | (atomic ? RECA_IO_ATOMIC : 0));
	if (likely(!rq->read.lost))
		reca_request_to_slots(rq, 0);
	if (likely(rq->read.all_on_ssd)) {
		reca_io_end(io);
		return;
	}
	rq->read.reader = (struct reca_reader){ &rq->req, rq->req.start, .resume = read_runs };
	read_runs(io);
}

/* A checksum covers all that a slot has, so all of that is read. */
static void take_from_slot(struct reca_cache_request *rq, u32 index, reca_slot_t slot, u8 wanted,
			   u8 valid)
{
	rq->read.wanted[index] = wanted;
	rq->masks[index] = wanted && reca_pool_copies(rq->pool) ? valid : wanted;
	rq->slots[index] = slot;
	rq->read.sums[index] = wanted ? reca_map_sum(rq->pool->map, slot) : RECA_NO_SUM;
}

static void read_chosen(struct reca_cache_request *rq)
{
	if (!rq->read.uses_ssd || !reca_pool_copies(rq->pool) || rq->req.buf ||
	    reca_stage(&rq->pool->staging, &rq->req, read_staged))
		read_staged(&rq->req.io);
}

/* What the levels above the SSD have of a page. Needs the shard's lock. */
static u8 valid_above(struct reca_cache_request *rq, reca_page_t page)
{
	u8 valid = 0;

	for (struct reca_level *level = rq->pool->top; level->lower; level = level->lower) {
		struct reca_region region = reca_level_region(level, &rq->claim);

		valid |= reca_map_lookup(&region, page).valid;
	}
	return valid;
}

static void read_start(struct reca_cache_request *rq, bool use_clean)
{
	unsigned long flags;

	rq->read.use_clean = use_clean;
	rq->read.uses_ssd = false;
	rq->read.all_on_ssd = true;
	reca_claim_lock(&rq->claim, flags);
	for (u32 i = 0; i < reca_request_pages(rq); i++) {
		struct reca_entry entry = reca_map_lookup(&rq->claim.region,
							  reca_request_page(rq, i));
		u8 wanted = reca_request_mask(rq, i) &
			    (use_clean ? entry.valid & ~valid_above(rq, reca_request_page(rq, i)) :
					 entry.dirty);

		take_from_slot(rq, i, entry.slot, wanted, entry.valid);
		rq->read.uses_ssd |= wanted;
		rq->read.all_on_ssd &= wanted == reca_request_mask(rq, i);
		rq->read.lost |= wanted && entry.health >= RECA_DAMAGED;
	}
	rq->claim.slots = rq->slots;
	reca_claim_unlock(&rq->claim, flags);
	read_chosen(rq);
}

static void note_time(struct reca_cache_request *rq)
{
	struct reca_offload *offload = &rq->volume->offload;
	u32 pages = rq->plan.use.access.pages;
	u64 ns;

	if (likely(!rq->read.began) || reca_io_error(&rq->req.io))
		return;
	ns = reca_env_now(rq->req.io.env) - rq->read.began;
	if (rq->read.source == RECA_SOURCE_SSD)
		reca_offload_note_ssd(offload, rq->req.io.disk, ns, pages);
	else if (rq->read.source == RECA_SOURCE_DISK)
		reca_offload_note_disk(offload, ns, pages);
}

/* The disk failed a read that it was only given for speed. */
static void read_ssd_after_all(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	rq->read.offloaded = false;
	rq->read.began = 0;
	read_start(rq, true);
}

static void read_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	if (unlikely(io->error[RECA_DISK]) && rq->read.offloaded) {
		reca_io_defer(io, read_ssd_after_all);
		return;
	}
	note_time(rq);
	if (likely(rq->read.lease))
		reca_map_end_lease(rq->read.lease);
	else
		reca_claim_drop(&rq->claim);
	if (unlikely(rq->read.uses_ssd && !io->error[RECA_DISK] && !reca_read_deliver(rq))) {
		reca_io_defer(io, reca_reread);
		return;
	}
	io->error[RECA_SSD] = 0;
	reca_request_end(io);
}

static void count_hit(struct reca_request *req)
{
	req->hit = true;
	reca_env_count(req->io.env, RECA_STAT_READ_HITS, 1);
	reca_request_trace(hit, req, false);
}

/* Serves the usual hit with no lock. False leaves the request as it was. */
static bool read_leased(struct reca_cache_request *rq)
{
	struct reca_map *map = rq->pool->map;
	reca_slot_t first;

	rq->read.lease = reca_map_lease(&rq->claim.region, rq->req.start, rq->req.end, &first);
	if (!rq->read.lease)
		return false;
	for (u32 i = 0; i < reca_request_pages(rq); i++) {
		reca_score_hit(map, reca_map_entry(map, slot_plus(first, i)), &rq->plan.use);
		take_from_slot(rq, i, slot_plus(first, i), reca_request_mask(rq, i),
			       RECA_WHOLE_PAGE);
	}
	rq->read.source = RECA_SOURCE_SSD;
	rq->read.uses_ssd = true;
	rq->read.all_on_ssd = true;
	count_hit(&rq->req);
	read_chosen(rq);
	return true;
}

static void read_miss(struct reca_cache_request *rq)
{
	struct reca_request *req = &rq->req;
	struct reca_env *env = req->io.env;

	reca_env_count(env, RECA_STAT_READ_MISSES, 1);
	if (rq->plan.bypass || rq->plan.mode == RECA_MODE_NONE) {
		reca_env_count(env, RECA_STAT_BYPASSED, 1);
		reca_request_trace(bypass, req, false);
		if (rq->plan.mode != RECA_MODE_NONE)
			reca_prefetch_scan(&rq->volume->prefetcher, req, &rq->plan);
		return;
	}
	reca_request_trace(miss, req, false);
	if (rq->plan.pinned)
		reca_prefetch_pinned(&rq->volume->prefetcher, req, &rq->plan);
	else
		reca_prefetch_miss(&rq->volume->prefetcher, req, &rq->plan);
}

/* What the levels lack is in the prefetch buffer, or on its way there. */
static void read_prefetched(struct reca_cache_request *rq)
{
	count_hit(&rq->req);
	reca_env_count(rq->req.io.env, RECA_STAT_BUFFER_HITS, 1);
	/* Its time is that of neither device. */
	rq->read.began = 0;
	rq->read.covered = true;
	if (rq->plan.bypass)
		reca_prefetch_scan(&rq->volume->prefetcher, &rq->req, &rq->plan);
	else if (rq->plan.adapt)
		reca_prefetch_hit(&rq->volume->prefetcher, &rq->req, &rq->plan);
}

/* The pages are all on the SSD, and some of them are on the disk too. */
static bool offloads(struct reca_cache_request *rq, const struct reca_survey *survey)
{
	if (survey->source != RECA_SOURCE_SSD || !survey->not_dirty ||
	    !reca_offload_takes(&rq->volume->offload, rq->req.io.disk, rq->read.began))
		return false;
	reca_env_count(rq->req.io.env, RECA_STAT_OFFLOADED, 1);
	rq->read.offloaded = true;
	rq->read.source = RECA_SOURCE_DISK;
	return true;
}

static void read_claimed(struct reca_cache_request *rq, bool ssd_slow)
{
	struct reca_survey survey = { .source = RECA_SOURCE_DISK };
	bool use_clean = rq->plan.mode != RECA_MODE_NONE;
	struct reca_level *top = rq->pool->top;
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	reca_claim_acquire(&rq->claim, RECA_CLAIM_READ, NULL);
	if (use_clean)
		top->ops->lookup(top, &rq->claim, &rq->plan.use, &survey);
	reca_claim_unlock(&rq->claim, flags);

	rq->read.source = survey.source;
	if (top->ops->note)
		top->ops->note(top, &rq->plan.use.access, survey.source);
	if (survey.source == RECA_SOURCE_DISK && use_clean &&
	    reca_fetch_coming(rq->pool, &rq->req)) {
		read_prefetched(rq);
	} else if (survey.source == RECA_SOURCE_DISK) {
		read_miss(rq);
		rq->read.covered = reca_fetch_coming(rq->pool, &rq->req);
	} else {
		count_hit(&rq->req);
		if (survey.prefetched && rq->plan.adapt && !rq->plan.bypass)
			reca_prefetch_hit(&rq->volume->prefetcher, &rq->req, &rq->plan);
	}
	read_start(rq, use_clean && !(ssd_slow && offloads(rq, &survey)));
}

/* A reserve is for what its tenant uses, whoever has brought that in, and whenever. */
static void adopt_pages(struct reca_cache_request *rq)
{
	struct reca_ledger *ledger = &rq->pool->meta->ledger;
	struct reca_owner owner = rq->plan.owner;
	unsigned long flags;

	if (!READ_ONCE(owner.stake->quotas[owner.tenant].reserve))
		return;
	reca_claim_lock(&rq->claim, flags);
	reca_for_each_page(page, rq->req.start, rq->req.end) {
		struct reca_entry entry = reca_map_lookup(&rq->claim.region, page);
		u8 tenant = reca_slot_tag(ledger, entry.slot);

		if (reca_entry_mapped(entry) &&
		    (!tenant || !READ_ONCE(owner.stake->quotas[tenant].reserve)) &&
		    reca_owner_slack(&rq->pool->evictor.stakes, owner) > 0)
			reca_ledger_retag(ledger, &rq->claim.region, entry.slot, owner.tenant);
	}
	reca_claim_unlock(&rq->claim, flags);
}

void reca_read(struct reca_cache_request *rq)
{
	bool ssd_slow = reca_offload_alert(&rq->volume->offload) &&
			READ_ONCE(rq->volume->steering->knobs->offload);

	rq->read.began = ssd_slow || rq->plan.timed ? reca_env_now(rq->req.io.env) : 0;
	rq->read.offloaded = false;
	rq->read.covered = false;
	rq->read.lost = false;
	rq->read.lease = NULL;
	if (unlikely(rq->plan.owner.tenant) && !rq->plan.bypass)
		adopt_pages(rq);
	reca_admission_note_read(&rq->volume->admission, &rq->plan.use.access);
	if (unlikely(ssd_slow || rq->plan.mode == RECA_MODE_NONE || rq->pool->top->lower) ||
	    !read_leased(rq))
		read_claimed(rq, ssd_slow);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * A read takes each run of sectors from the highest level that has it, else
 * from a fill that is fetching it, else from the disk.
 */
#include "request.h"

static void read_done(struct reca_io *io);

/* The level that has the reader's next sectors, or NULL. Either way @run says how many. */
static struct reca_level *find_run(struct reca_cache_request *rq, struct reca_run *run)
{
	sector_t at = rq->read.reader.at, end = rq->req.end;
	bool only_ssd = rq->read.pick == RECA_PICK_DIRTY;

	reca_for_each_level(level, only_ssd ? &rq->pool->bottom : rq->pool->top) {
		struct reca_region region = reca_level_region(level, &rq->claim);

		*run = reca_map_run(&region, at, end, rq->read.pick, NULL);
		if (run->picked)
			return level;
		end = at + run->sectors;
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

		reca_claim_lock(&rq->claim, flags);
		level = find_run(rq, &run);
		if (!level && rq->read.pick == RECA_PICK_VALID)
			fill = reca_fill_find(&rq->claim.region, &rq->req, reader->at, &run.sectors);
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

static void read_start(struct reca_cache_request *rq, enum reca_pick pick)
{
	rq->read.reader = (struct reca_reader){ &rq->req, rq->req.start, .resume = read_runs };
	rq->read.pick = pick;
	reca_io_begin(&rq->req.io, read_done, RECA_IO_ATOMIC);
	read_runs(&rq->req.io);
}

static void read_row(struct reca_cache_request *rq, reca_slot_t first, reca_step_fn done)
{
	rq->read.pick = RECA_PICK_VALID;
	reca_io_begin(&rq->req.io, done, RECA_IO_ATOMIC);
	reca_request_to_row(rq, first);
	reca_io_end(&rq->req.io);
}

/* The SSD failed the read. What is clean is on the disk as well, so forget it and go there. */
static void read_again(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	reca_request_invalidate(rq, NULL);
	reca_claim_release(&rq->claim);
	reca_claim_acquire(&rq->claim, RECA_CLAIM_READ, NULL);
	reca_claim_unlock(&rq->claim, flags);
	rq->read.offloaded = false;
	rq->read.began = 0;
	read_start(rq, RECA_PICK_DIRTY);
}

/* Needs the shard's lock. */
static void claim_to_read_again(struct reca_cache_request *rq)
{
	if (reca_claim_acquire(&rq->claim, RECA_CLAIM_THROUGH, read_again))
		reca_io_defer(&rq->req.io, read_again);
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
	read_start(rq, RECA_PICK_VALID);
}

static void read_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	int error = io->error[RECA_SSD];
	bool again = error && (rq->read.pick == RECA_PICK_VALID || error == -RECA_EOTHER);
	unsigned long flags;

	if (unlikely(io->error[RECA_DISK]) && rq->read.offloaded) {
		reca_io_defer(io, read_ssd_after_all);
		return;
	}
	note_time(rq);
	reca_claim_lock(&rq->claim, flags);
	reca_claim_release(&rq->claim);
	if (unlikely(again))
		claim_to_read_again(rq);
	reca_claim_unlock(&rq->claim, flags);
	if (likely(!again))
		reca_request_finish(io);
}

static void pinned_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	unsigned long flags;

	reca_map_unpin(rq->read.pin);
	note_time(rq);
	if (likely(!io->error[RECA_SSD])) {
		reca_request_finish(io);
		return;
	}
	reca_claim_lock(&rq->claim, flags);
	claim_to_read_again(rq);
	reca_claim_unlock(&rq->claim, flags);
}

static void count_hit(struct reca_request *req)
{
	reca_env_count(req->io.env, RECA_STAT_READ_HITS, 1);
	reca_env_trace(hit, req->io.env, req->start, req->end, false);
}

/* Serves the usual hit with no lock. False leaves the request as it was. */
static bool read_pinned(struct reca_cache_request *rq)
{
	struct reca_map *map = rq->pool->map;
	reca_slot_t first;

	rq->read.pin = reca_map_pin(&rq->claim.region, rq->req.start, rq->req.end, &first);
	if (!rq->read.pin)
		return false;
	for (u32 i = 0; i < rq->plan.use.access.pages; i++)
		reca_score_hit(map, reca_map_entry(map, slot_plus(first, i)), &rq->plan.use);
	rq->read.source = RECA_SOURCE_SSD;
	count_hit(&rq->req);
	read_row(rq, first, pinned_done);
	return true;
}

static void read_miss(struct reca_cache_request *rq)
{
	struct reca_request *req = &rq->req;
	struct reca_env *env = req->io.env;

	reca_env_count(env, RECA_STAT_READ_MISSES, 1);
	if (rq->plan.bypass || rq->plan.mode == RECA_MODE_NONE) {
		reca_env_count(env, RECA_STAT_BYPASSED, 1);
		reca_env_trace(bypass, env, req->start, req->end, false);
		if (rq->plan.mode != RECA_MODE_NONE)
			reca_prefetch_scan(&rq->volume->prefetcher, req, &rq->plan);
		return;
	}
	reca_env_trace(miss, env, req->start, req->end, false);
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
	if (survey.source == RECA_SOURCE_DISK && use_clean && reca_fetch_coming(rq->pool, &rq->req)) {
		read_prefetched(rq);
	} else if (survey.source == RECA_SOURCE_DISK) {
		read_miss(rq);
		rq->read.covered = reca_fetch_coming(rq->pool, &rq->req);
	} else {
		count_hit(&rq->req);
		if (survey.prefetched && rq->plan.adapt && !rq->plan.bypass)
			reca_prefetch_hit(&rq->volume->prefetcher, &rq->req, &rq->plan);
	}
	if (!use_clean || (ssd_slow && offloads(rq, &survey)))
		read_start(rq, RECA_PICK_DIRTY);
	else if (survey.source == RECA_SOURCE_SSD && survey.in_a_row && !top->lower)
		read_row(rq, survey.first_slot, read_done);
	else
		read_start(rq, RECA_PICK_VALID);
}

void reca_read(struct reca_cache_request *rq)
{
	bool ssd_slow = reca_offload_alert(&rq->volume->offload) &&
			READ_ONCE(rq->volume->steering->knobs->offload);

	rq->read.began = ssd_slow || rq->plan.timed ? reca_env_now(rq->req.io.env) : 0;
	rq->read.offloaded = false;
	rq->read.covered = false;
	reca_admission_note_read(&rq->volume->admission, &rq->plan.use.access);
	if (unlikely(ssd_slow || rq->plan.mode == RECA_MODE_NONE || rq->pool->top->lower) ||
	    !read_pinned(rq))
		read_claimed(rq, ssd_slow);
}

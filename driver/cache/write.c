// SPDX-License-Identifier: GPL-2.0
/*
 * A write goes back, to the SSD alone, or through, to the disk and maybe to the SSD as
 * well. Either way the map changes only once the data has landed, and neither reads the disk.
 *
 * It takes room for the SSD's writes, then a buffer, then its claim. One that has to wait for
 * a commit gives them all back and starts over, since the commit needs room too.
 *
 * In a pool one disk may hang, and must not hold up the others. So no commit flushes a disk,
 * and a write holds none of that room while it waits for its disk.
 */
#include "request.h"

/* After so many commits that have not freed its slots, it goes to the disk. */
#define MAX_SLOT_WAITS	3

static void write_begin(struct reca_io *io);
static void write_stage(struct reca_io *io);
static void merge_edges(struct reca_cache_request *rq, u32 from);

static struct reca_journal *journal_of(struct reca_cache_request *rq)
{
	return &rq->pool->meta->journal;
}

static bool in_pool(struct reca_cache_request *rq)
{
	return unlikely(rq->pool->meta->ledger.shared);
}

/* One copy will do for what the disk gets too, and that takes no room. */
static bool writes_one_copy(struct reca_cache_request *rq)
{
	return rq->write.through && in_pool(rq);
}

static void waited(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	enum reca_wait wait = rq->write.wait;

	if (wait == RECA_WAIT_FOR_SSD ? reca_io_error(io) :
	    wait == RECA_WAIT_FOR_WITHDRAWAL && reca_withdrawal_error(&rq->volume->withdrawal, io))
		reca_request_finish(io);
	else
		write_begin(io);
}

static void wait_for_commit(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	reca_io_begin(io, waited, 0);
	if (rq->write.wait == RECA_WAIT_FOR_SSD)
		reca_journal_note_write(journal_of(rq));
	if (rq->write.wait == RECA_WAIT_FOR_WITHDRAWAL)
		reca_withdrawal_wait(&rq->volume->withdrawal, io);
	else
		reca_journal_insist(journal_of(rq), io);
	reca_io_end(io);
}

/* The end of a step gives back the room for the SSD's writes. */
static void let_go(struct reca_cache_request *rq, reca_step_fn next, int error)
{
	reca_claim_drop(&rq->claim);
	reca_unstage(&rq->pool->staging, &rq->req);
	reca_io_begin(&rq->req.io, next, 0);
	rq->req.io.error[RECA_DISK] = error;
	reca_io_end(&rq->req.io);
}

static void start_over(struct reca_cache_request *rq, enum reca_wait wait)
{
	rq->write.wait = wait;
	let_go(rq, wait_for_commit, 0);
}

static void claim_again(struct reca_cache_request *rq)
{
	reca_claim_drop(&rq->claim);
	write_stage(&rq->req.io);
}

/* For a write that could not go back after all. */
static void go_through(struct reca_cache_request *rq, bool updates)
{
	rq->write.through = true;
	rq->write.updates = updates;
	rq->write.admits_new = false;
	if (writes_one_copy(rq) && rq->req.io.ssd_flags)
		let_go(rq, write_stage, 0);
	else
		claim_again(rq);
}

static void blame_ssd(struct reca_cache_request *rq)
{
	/* Where the SSD keeps several copies, only the first has been written yet. */
	reca_ssd_strike(rq->pool->ssd, RECA_SSD);
	rq->write.ssd_failed = true;
}

static void finish(struct reca_cache_request *rq, bool commits)
{
	struct reca_io *io = &rq->req.io;

	reca_unstage(&rq->pool->staging, &rq->req);
	if (likely(!commits)) {
		reca_request_finish(io);
		return;
	}
	reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
	reca_journal_commit(journal_of(rq), io);
	reca_io_end(io);
}

static void back_failed(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	reca_place_abandon(rq, true);
	/* A page that was written in place may be neither as it was nor as the disk has it. */
	reca_place_commit(rq, false);
	reca_request_invalidate(rq, &rq->pool->bottom);
	reca_claim_unlock(&rq->claim, flags);
	blame_ssd(rq);
	go_through(rq, false);
}

static void back_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	if (unlikely(io->error[RECA_SSD] || READ_ONCE(io->ssd->lost_writes))) {
		reca_claim_unlock(&rq->claim, flags);
		reca_io_defer(io, back_failed);
		return;
	}
	reca_journal_note_write(journal_of(rq));
	reca_route_add(&rq->volume->destager.route, rq->req.start, rq->req.end);
	reca_place_commit(rq, false);
	/* A read would find the older data in an upper level first. */
	for (struct reca_level *level = rq->pool->top; level->lower; level = level->lower)
		if (RECA_RULE(back_drops_upper_levels))
			level->ops->drop(level, &rq->claim);
	reca_claim_release(&rq->claim);
	reca_claim_unlock(&rq->claim, flags);
	/* Without a commit, a crash would leave the data in a slot that nothing maps. */
	finish(rq, (rq->req.flags & RECA_FUA) && RECA_RULE(fua_commits));
}

/* Could a crash bring back older dirty data of any of its pages? Needs the shard's lock. */
static bool over_logged(struct reca_cache_request *rq)
{
	reca_for_each_page(page, rq->req.start,
			   reca_map_may_hold(&rq->claim.region) ? rq->req.end : 0)
		if (reca_map_flags_of(&rq->claim.region, page) & RECA_ENTRY_LOGGED)
			return true;
	return false;
}

static void through_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	bool on_disk = !io->error[RECA_DISK], logged;
	unsigned long flags;

	if (RECA_RULE(disk_write_needs_flush))
		reca_disk_note_write(io->disk);
	reca_claim_lock(&rq->claim, flags);
	logged = over_logged(rq);
	/*
	 * A commit must not drop dirty data, or pass over it, while a crash could lose what took
	 * its place.
	 */
	if ((logged || rq->write.over_dirty) && !in_pool(rq) &&
	    RECA_RULE(through_flushed_before_record))
		WRITE_ONCE(journal_of(rq)->disk_unflushed, true);
	if (reca_io_error(io))
		reca_place_abandon(rq, io->error[RECA_SSD]);
	reca_place_commit(rq, on_disk);
	reca_request_invalidate(rq, &rq->pool->bottom);
	reca_claim_release(&rq->claim);
	reca_claim_unlock(&rq->claim, flags);

	/* A page that missed the write has been dropped, so only the disk matters. */
	if (io->error[RECA_SSD])
		blame_ssd(rq);
	io->error[RECA_SSD] = 0;
	finish(rq, on_disk && logged && (rq->req.flags & RECA_FUA) && RECA_RULE(fua_commits_drop));
}

static u32 disk_flags(struct reca_cache_request *rq)
{
	if (in_pool(rq) && rq->write.over_dirty && RECA_RULE(pool_writes_over_dirty_with_fua))
		return RECA_FUA;
	return RECA_RULE(fua_reaches_disk) ? rq->req.flags & RECA_FUA : 0;
}

static void write_buffer_to_disk(struct reca_cache_request *rq, u32 offset, u32 sectors)
{
	reca_io_issue(&rq->req.io, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = RECA_WRITE,
		.flags = disk_flags(rq),
		.sector = reca_sector_of(reca_request_page(rq, 0)) + offset,
		.sectors = sectors,
		.req = &rq->req,
		.buf = rq->req.buf,
		.offset = offset,
	});
}

/* Both devices get the same copy, whatever the caller does to its own. A dirty page goes whole. */
static void write_disk(struct reca_cache_request *rq)
{
	struct reca_request *req = &rq->req;

	if (req->buf && req->op == RECA_WRITE)
		write_buffer_to_disk(rq, req->start % RECA_PAGE_SECTORS, req->end - req->start);
	else
		reca_request_to_disk_with(req, req->start, req->end, disk_flags(rq));
	for (u32 i = 0; i < ARRAY_SIZE(rq->write.edges); i++) {
		u32 mask = rq->write.edges[i].dirty && RECA_RULE(dirty_rest_reaches_disk) ?
			   rq->write.edges[i].rest : 0;

		for (u32 first, sectors; (sectors = reca_mask_take_run(&mask, &first));)
			write_buffer_to_disk(rq,
					     pages_to_sectors(i * (reca_request_pages(rq) - 1)) +
						     first,
					     sectors);
	}
}

static void submit_data(struct reca_cache_request *rq)
{
	struct reca_io *io = &rq->req.io;
	unsigned long flags;

	if (unlikely(!reca_place_take(rq))) {
		reca_claim_lock(&rq->claim, flags);
		reca_place_abandon(rq, false);
		reca_claim_unlock(&rq->claim, flags);
		go_through(rq, false);
		return;
	}
	if (rq->write.through && !rq->write.needs_buf &&
	    !memchr_inv(rq->masks, 0, reca_request_pages(rq)))
		reca_unstage(&rq->pool->staging, &rq->req);
	reca_place_seal(rq);
	reca_io_begin(io, rq->write.through ? through_done : back_done,
		      RECA_IO_ATOMIC | RECA_IO_DATA);
	if (rq->write.through)
		write_disk(rq);
	reca_request_to_slots(rq, writes_one_copy(rq) ? RECA_CLEAN : 0);
	reca_io_end(io);
}

static void edge_read(struct reca_verify *v)
{
	struct reca_cache_request *rq = container_of(v, struct reca_cache_request, verify);
	struct reca_edge *edge = reca_edge_of(rq, v->data.block);

	if (v->error && v->dirty) {
		reca_place_unreserve(rq);
		let_go(rq, reca_request_finish, -EIO);
		return;
	}
	if (v->error)
		reca_pool_drop_page(rq->pool, &rq->claim, v->page);
	else
		edge->known = v->data.mask;
	/*
	 * It may have become clean since it was looked up, and then the disk has what the buffer
	 * lacks.
	 */
	edge->rest &= edge->known;
	merge_edges(rq, edge - rq->write.edges + 1);
}

/* Puts what a partly covered page had before in the buffer, if that has to go along. */
static void merge_edges(struct reca_cache_request *rq, u32 from)
{
	u32 last = reca_request_pages(rq) - 1;

	for (u32 i = from; rq->req.buf && i <= !!last; i++) {
		struct reca_edge *edge = &rq->write.edges[i];
		u32 index = i * last;
		struct reca_edge_key key = { .page = reca_request_page(rq, index),
					     .slot = rq->slots[index] };

		if (likely(!edge->valid) || (!rq->masks[index] && !(edge->rest && edge->dirty)))
			continue;
		key.sum = reca_map_sum(rq->pool->map, key.slot);
		if (reca_edges_get(&rq->pool->edges, key, rq->req.buf, index)) {
			edge->known = edge->valid;
		} else if (edge->rest) {
			reca_verify_init(&rq->verify, rq->req.io.env, journal_of(rq), edge_read);
			reca_verify(&rq->verify, &rq->claim.region, key.page, rq->req.buf, index);
			return;
		}
	}
	submit_data(rq);
}

static void count_write(struct reca_cache_request *rq, const struct reca_survey *survey)
{
	bool hit = !survey->unmapped && rq->plan.mode < RECA_MODE_RO;
	struct reca_env *env = rq->req.io.env;

	rq->write.counted = true;
	rq->req.hit = hit;
	reca_env_count(env, hit ? RECA_STAT_WRITE_HITS : RECA_STAT_WRITE_MISSES, 1);
	if (hit) {
		reca_request_trace(hit, &rq->req, true);
	} else if (rq->plan.bypass || rq->plan.mode >= RECA_MODE_RO) {
		reca_env_count(env, RECA_STAT_BYPASSED, 1);
		reca_request_trace(bypass, &rq->req, true);
	} else {
		reca_request_trace(miss, &rq->req, true);
	}
	if (rq->plan.mode != RECA_MODE_NONE)
		reca_admission_note_write(&rq->volume->admission, &rq->plan, hit,
					  reca_pace_behind(&rq->volume->destager.pace));
}

static bool takes_more_dirty(struct reca_volume *volume, sector_t sector)
{
	if (unlikely(READ_ONCE(volume->bounded)) &&
	    reca_share_nr_dirty(volume->share) + atomic_read(&volume->stake->quotas[0].pending) >=
	    READ_ONCE(volume->dirty_limit))
		return false;
	return !reca_pace_full(&volume->destager.pace) &&
	       reca_route_prepare(&volume->destager.route, sector);
}

static void write_planned(struct reca_cache_request *rq, const struct reca_survey *survey)
{
	struct reca_write_state *w = &rq->write;
	int error = -ENOSPC;

	if (!w->counted)
		count_write(rq, survey);
	if (unlikely(w->wait)) {
		start_over(rq, w->wait);
		return;
	}
	if (unlikely(w->needs_pages != w->has_pages || (w->needs_buf && !rq->req.buf))) {
		claim_again(rq);
		return;
	}
	/*
	 * A record could no longer drop the dirty data, and a crash would bring it back over this
	 * write.
	 */
	if (unlikely(w->through && w->over_dirty && !w->ssd_tried &&
		     (w->ssd_failed || reca_ssd_retired(rq->pool->ssd)))) {
		w->ssd_tried = true;
		start_over(rq, RECA_WAIT_FOR_SSD);
		return;
	}
	if (w->through || !survey->not_dirty || takes_more_dirty(rq->volume, rq->req.start))
		error = reca_place_reserve(rq);
	if (likely(!error)) {
		merge_edges(rq, 0);
	} else if (error == -EAGAIN && w->slot_waits) {
		w->slot_waits--;
		start_over(rq, RECA_WAIT_FOR_SLOTS);
	} else {
		go_through(rq, true);
	}
}

/* A run of writes takes the rest of its region along, and so waits once. Needs the shard's lock. */
static bool must_withdraw(struct reca_cache_request *rq)
{
	struct reca_span span = { rq->claim.start, rq->claim.end };
	struct reca_ledger_changes changes;
	bool saved;

	reca_ledger_begin(&changes, &rq->pool->meta->ledger, &rq->claim.region);
	saved = reca_ledger_withdraw(&changes, span);
	if (saved && rq->plan.pattern == RECA_SEQUENTIAL)
		reca_ledger_withdraw(&changes,
				     (struct reca_span){ span.start, reca_region_end(span.start) });
	reca_ledger_end(&changes);
	return saved;
}

/* Needs the shard's lock. */
static void look_up(struct reca_cache_request *rq, struct reca_survey *survey)
{
	struct reca_level *ssd = &rq->pool->bottom;

	ssd->ops->lookup(ssd, &rq->claim, rq->write.counted ? NULL : &rq->plan.use, survey);
	reca_place_plan(rq);
	/* After a crash the page would be served, though the disk has newer data. */
	rq->write.wait = rq->write.through && RECA_RULE(write_withdraws_saved) &&
					 must_withdraw(rq) ?
				 RECA_WAIT_FOR_WITHDRAWAL :
				 RECA_WAIT_NOT;
}

static void write_granted(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	struct reca_survey survey;
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	look_up(rq, &survey);
	reca_claim_unlock(&rq->claim, flags);
	write_planned(rq, &survey);
}

/*
 * A page that goes to the SSD is claimed whole. Writes that share one would then go to the disk
 * one after the other, so the later one rather leaves that page out. Needs the shard's lock.
 */
static bool claims_whole(struct reca_cache_request *rq, sector_t sector)
{
	const struct reca_write_state *w = &rq->write;

	return !w->through || w->has_pages ||
	       (w->updates && !reca_page_claimed(&rq->claim.region, reca_page_of(sector),
						 RECA_CLAIMS_WRITING, NULL));
}

static void had_turn(struct reca_io *io)
{
	reca_claim_drop(&reca_cache_request_of(io)->claim);
	write_begin(io);
}

static void await_turn(struct reca_io *io)
{
	reca_claim_then(&reca_cache_request_of(io)->claim, RECA_CLAIM_TURN, had_turn);
}

/* Would it wait, with room in hand, for a write that is with the disk? Needs the shard's lock. */
static bool would_hoard(struct reca_cache_request *rq)
{
	if (!in_pool(rq) || !rq->req.io.ssd_flags)
		return false;
	reca_for_each_page(page, rq->claim.start, rq->claim.end)
		if (reca_page_claimed(&rq->claim.region, page, BIT(RECA_CLAIM_THROUGH), NULL))
			return true;
	return false;
}

static void write_claim(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	sector_t start = rq->req.start, end = rq->req.end;
	struct reca_survey survey;
	unsigned long flags;
	bool granted;

	rq->write.has_pages = rq->write.needs_pages;
	reca_claim_lock(&rq->claim, flags);
	rq->claim.start = start % RECA_PAGE_SECTORS && claims_whole(rq, start) ?
			  round_down(start, RECA_PAGE_SECTORS) : start;
	rq->claim.end = end % RECA_PAGE_SECTORS && claims_whole(rq, end) ?
			round_up(end, RECA_PAGE_SECTORS) : end;
	if (would_hoard(rq)) {
		reca_claim_unlock(&rq->claim, flags);
		reca_unstage(&rq->pool->staging, &rq->req);
		reca_io_begin(io, await_turn, 0);
		reca_io_end(io);
		return;
	}
	granted = reca_claim_acquire(&rq->claim,
				     rq->write.through ? RECA_CLAIM_THROUGH : RECA_CLAIM_BACK,
				     write_granted);
	if (granted)
		look_up(rq, &survey);
	reca_claim_unlock(&rq->claim, flags);
	if (granted)
		write_planned(rq, &survey);
}

static void write_stage(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	const struct reca_write_state *w = &rq->write;
	bool copies = w->through ? w->updates : reca_pool_copies(rq->pool);

	if (rq->req.buf || !(w->needs_buf || (copies && RECA_RULE(write_is_copied))) ||
	    reca_stage(&rq->pool->staging, &rq->req, write_claim))
		write_claim(io);
}

static void write_begin(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	reca_io_make_room(io, writes_one_copy(rq) ? 0 : reca_request_pages(rq), write_stage);
}

void reca_write(struct reca_cache_request *rq)
{
	struct reca_level *top = rq->pool->top;

	if (top->ops->note)
		top->ops->note(top, &rq->plan.use.access, RECA_SOURCE_WRITE);
	/* Zeroes are cheap on the disk and not worth a slot. */
	if (rq->req.op == RECA_ZERO)
		rq->plan.mode = RECA_MODE_NONE;
	rq->write = (struct reca_write_state){
		.through = rq->plan.mode != RECA_MODE_WB,
		.updates = rq->plan.mode == RECA_MODE_WT,
		.admits_new = true,
		.slot_waits = MAX_SLOT_WAITS,
	};
	write_begin(&rq->req.io);
}

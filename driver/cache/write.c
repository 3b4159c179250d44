// SPDX-License-Identifier: GPL-2.0
/*
 * A write goes back, to the SSD alone, or through, to the disk and to some of
 * its cached pages. Either way the masks change only once the data has landed,
 * and neither reads the disk.
 */
#include "request.h"

static void go_through(struct reca_cache_request *rq);

static void count_write(struct reca_cache_request *rq, bool hit)
{
	struct reca_env *env = rq->req.io.env;

	reca_env_count(env, hit ? RECA_STAT_WRITE_HITS : RECA_STAT_WRITE_MISSES, 1);
	if (hit) {
		reca_env_trace(hit, env, rq->req.start, rq->req.end, true);
	} else if (rq->plan.bypass || rq->plan.mode >= RECA_MODE_RO) {
		reca_env_count(env, RECA_STAT_BYPASSED, 1);
		reca_env_trace(bypass, env, rq->req.start, rq->req.end, true);
	} else {
		reca_env_trace(miss, env, rq->req.start, rq->req.end, true);
	}
}

/* A write that is absorbed saves a seek at once, whatever its future. */
static bool heeds_policy(const struct reca_plan *plan)
{
	return plan->use.policy->filters ? plan->filter_writes : plan->mode != RECA_MODE_WB;
}

/* Gives every page of the request a slot, if the policy and the space allow. */
static bool place(struct reca_cache_request *rq, u32 unmapped)
{
	struct reca_pool *pool = rq->pool;
	unsigned long flags;
	u32 score;

	if (rq->plan.bypass)
		return false;
	if (!reca_evict_admits(&pool->evictor, rq->plan.use.policy, &rq->plan.use.access, &score) &&
	    heeds_policy(&rq->plan))
		return false;
	if (rq->plan.transient && !rq->plan.use.policy->filters)
		score = reca_score_forgotten(READ_ONCE(pool->evictor.state.clock));
	if (!reca_evict_reserve(&pool->evictor, rq->plan.use.policy, unmapped))
		return false;

	reca_claim_lock(&rq->claim, flags);
	reca_for_each_page(page, rq->req.start, rq->req.end) {
		if (reca_entry_mapped(reca_map_lookup(&rq->claim.region, page)))
			continue;
		reca_map_add(&rq->claim.region, page, rq->plan.use.access.order, score);
		unmapped--;
	}
	reca_claim_unlock(&rq->claim, flags);
	reca_freelist_unreserve(reca_map_freelist(pool->map), unmapped);
	return true;
}

static void write_ssd(struct reca_cache_request *rq, const struct reca_page_set *pages, u32 fua)
{
	struct reca_request *req = &rq->req;

	reca_claim_submit(&rq->claim, (struct reca_span){ req->start, req->end }, RECA_PICK_ALL, pages,
			  (struct reca_transfer){ .op = req->op, .flags = fua, .req = req });
}

static void retry_through(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	reca_request_invalidate(rq, NULL);
	reca_claim_unlock(&rq->claim, flags);
	rq->plan.mode = RECA_MODE_NONE;
	go_through(rq);
}

/* Returns the page's entry as it was. */
static struct reca_entry make_valid(struct reca_cache_request *rq, reca_page_t page)
{
	struct reca_entry entry = reca_map_lookup(&rq->claim.region, page);
	u8 valid = entry.valid | reca_page_mask(page, rq->req.start, rq->req.end);

	/* Only a change is stored, so that CPUs can share a hot slot. */
	if (valid != entry.valid)
		reca_map_set_valid(&rq->claim.region, entry.slot, valid);
	return entry;
}

/* Needs the shard's lock. */
static void make_dirty(struct reca_cache_request *rq)
{
	const struct reca_region *region = &rq->claim.region;
	struct reca_ledger_changes changes;

	reca_route_add(&rq->volume->destager.route, rq->req.start, rq->req.end);
	reca_ledger_begin(&changes, &rq->pool->meta->ledger, region);
	reca_for_each_page(page, rq->req.start, rq->req.end) {
		struct reca_entry entry = make_valid(rq, page);
		u8 dirty = entry.dirty | reca_page_mask(page, rq->req.start, rq->req.end);

		/* A destage of the older data must not pass this off as clean. */
		if (RECA_RULE(rewritten_page_stays_dirty) && (entry.flags & RECA_ENTRY_DESTAGING))
			reca_map_set_flag(region, entry.slot, RECA_ENTRY_DESTAGING, false);
		reca_ledger_change(&changes, entry, dirty);
	}
	reca_ledger_end(&changes);
}

static void back_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	struct reca_meta *meta = rq->pool->meta;
	unsigned long flags;

	if (unlikely(io->error[RECA_SSD])) {
		reca_io_defer(io, retry_through);
		return;
	}
	reca_claim_lock(&rq->claim, flags);
	reca_journal_note_write(&meta->journal);
	make_dirty(rq);
	/* A read would find the older data in an upper level first. */
	for (struct reca_level *level = rq->pool->top; level->lower; level = level->lower)
		if (RECA_RULE(back_drops_upper_levels))
			level->ops->drop(level, &rq->claim, NULL);
	reca_claim_release(&rq->claim);
	reca_claim_unlock(&rq->claim, flags);

	if (likely(!(rq->req.flags & RECA_FUA))) {
		reca_request_finish(io);
		return;
	}
	reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
	/* Without a commit, a crash would leave the data in a slot that nothing maps. */
	if (RECA_RULE(fua_commits))
		reca_journal_commit(&meta->journal, io);
	reca_io_end(io);
}

static bool takes_more_dirty(struct reca_destager *destager, sector_t sector)
{
	return !reca_pace_full(&destager->pace) && reca_route_prepare(&destager->route, sector);
}

static void write_back(struct reca_cache_request *rq, struct reca_survey survey)
{
	if ((survey.not_dirty && !takes_more_dirty(&rq->volume->destager, rq->req.start)) ||
	    (survey.unmapped && !place(rq, survey.unmapped))) {
		go_through(rq);
		return;
	}
	reca_io_begin(&rq->req.io, back_done, RECA_IO_ATOMIC);
	if (survey.in_a_row)
		reca_request_to_row(rq, survey.first_slot);
	else
		write_ssd(rq, NULL, 0);
	reca_io_end(&rq->req.io);
}

static void through_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	struct reca_meta *meta = rq->pool->meta;
	unsigned long flags;

	if (reca_io_error(io))
		reca_pages_clear(&rq->write.on_ssd);
	if (RECA_RULE(disk_write_needs_flush))
		reca_disk_note_write(io->disk);

	reca_claim_lock(&rq->claim, flags);
	/* The next flush must reach the SSD, or a crash could bring back the slot's old data. */
	if (rq->write.held && RECA_RULE(held_write_needs_flush))
		reca_journal_note_write(&meta->journal);
	reca_for_each_page(page, rq->req.start, rq->req.end)
		if (reca_pages_has(&rq->write.on_ssd, page))
			make_valid(rq, page);
	reca_request_invalidate(rq, &rq->write.on_ssd);
	reca_claim_release(&rq->claim);
	reca_claim_unlock(&rq->claim, flags);

	/* A clean page that missed the write has been dropped, so only the disk matters. */
	if (!rq->write.held)
		io->error[RECA_SSD] = 0;
	reca_request_finish(io);
}

static void write_through(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	bool update = rq->plan.mode == RECA_MODE_WB || rq->plan.mode == RECA_MODE_WT;
	unsigned long flags;

	rq->write.held = false;
	reca_pages_clear(&rq->write.on_ssd);
	reca_claim_lock(&rq->claim, flags);
	reca_for_each_page(page, rq->req.start, rq->req.end) {
		struct reca_entry entry = reca_map_lookup(&rq->claim.region, page);
		/* Going around a held slot would let a destage or a crash undo the write. */
		bool held = RECA_RULE(write_reaches_logged_slot) ? reca_entry_held(entry) :
			    entry.dirty;

		if (held || (reca_entry_mapped(entry) && update))
			reca_pages_add(&rq->write.on_ssd, page);
		rq->write.held |= held;
	}
	reca_claim_unlock(&rq->claim, flags);

	reca_io_begin(io, through_done, RECA_IO_ATOMIC);
	reca_request_to_disk(&rq->req, rq->req.start, rq->req.end);
	write_ssd(rq, &rq->write.on_ssd,
		  rq->write.held && RECA_RULE(fua_reaches_held_slot) ? rq->req.flags & RECA_FUA : 0);
	reca_io_end(io);
}

/* For a write that could not go back after all. */
static void go_through(struct reca_cache_request *rq)
{
	unsigned long flags;
	bool granted;

	reca_claim_lock(&rq->claim, flags);
	reca_claim_release(&rq->claim);
	granted = reca_claim_acquire(&rq->claim, RECA_CLAIM_THROUGH, write_through);
	reca_claim_unlock(&rq->claim, flags);
	if (granted)
		write_through(&rq->req.io);
}

static void write_surveyed(struct reca_cache_request *rq, struct reca_survey survey)
{
	bool hit = !survey.unmapped && rq->plan.mode < RECA_MODE_RO;

	count_write(rq, hit);
	if (rq->plan.mode != RECA_MODE_NONE)
		reca_admission_note_write(&rq->volume->admission, &rq->plan, hit,
					  reca_pace_behind(&rq->volume->destager.pace));
	if (rq->plan.mode == RECA_MODE_WB) {
		write_back(rq, survey);
		return;
	}
	if (rq->plan.mode == RECA_MODE_WT && survey.unmapped)
		place(rq, survey.unmapped);
	write_through(&rq->req.io);
}

static void look_up(struct reca_cache_request *rq, struct reca_survey *survey)
{
	struct reca_level *ssd = &rq->pool->bottom;

	ssd->ops->lookup(ssd, &rq->claim, &rq->plan.use, survey);
}

static void write_granted(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	struct reca_survey survey;
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	look_up(rq, &survey);
	reca_claim_unlock(&rq->claim, flags);
	write_surveyed(rq, survey);
}

static void write_start(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	struct reca_survey survey;
	enum reca_claim_kind kind;
	unsigned long flags;
	bool granted;

	/* Zeroes are cheap on the disk and not worth a slot. */
	if (rq->req.op == RECA_ZERO)
		rq->plan.mode = RECA_MODE_NONE;
	kind = rq->plan.mode == RECA_MODE_WB ? RECA_CLAIM_BACK : RECA_CLAIM_THROUGH;

	reca_claim_lock(&rq->claim, flags);
	granted = reca_claim_acquire(&rq->claim, kind, write_granted);
	if (granted)
		look_up(rq, &survey);
	reca_claim_unlock(&rq->claim, flags);
	if (granted)
		write_surveyed(rq, survey);
}

void reca_write(struct reca_cache_request *rq)
{
	struct reca_level *top = rq->pool->top;

	if (top->ops->note)
		top->ops->note(top, &rq->plan.use.access, RECA_SOURCE_WRITE);
	/* Room comes first, or a claim's holder could wait for room that its waiters have. */
	reca_io_make_room(&rq->req.io, rq->plan.use.access.pages, write_start);
}

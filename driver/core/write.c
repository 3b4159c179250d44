// SPDX-License-Identifier: GPL-2.0
/*
 * A write goes back, to the SSD alone, or through, to the disk and to some of
 * its cached pages. Either way the masks change only once the data has landed,
 * and neither reads the disk.
 */
#include "store.h"

static void go_through(struct reca_request *req);

static void count_write(struct reca_request *req, bool hit)
{
	struct reca_env *env = req->io.env;

	reca_env_count(env, hit ? RECA_STAT_WRITE_HITS : RECA_STAT_WRITE_MISSES, 1);
	if (hit) {
		reca_env_trace(hit, env, req->start, req->end, true);
	} else if (req->plan.bypass) {
		reca_env_count(env, RECA_STAT_BYPASSED, 1);
		reca_env_trace(bypass, env, req->start, req->end, true);
	} else {
		reca_env_trace(miss, env, req->start, req->end, true);
	}
}

/* Gives every page of the request a slot, if the policy and the space allow. */
static bool place(struct reca_request *req, u32 unmapped)
{
	struct reca_store *store = req->io.store;
	unsigned long flags;
	u32 score;

	if (req->plan.bypass)
		return false;
	/* A write that is absorbed saves a seek at once, whatever its future. */
	if (!reca_evict_admits(&store->evictor, req, &score) &&
	    (req->plan.mode != RECA_MODE_WB || req->plan.policy->filters_writes))
		return false;
	if (req->plan.transient && !req->plan.policy->filters_writes)
		score = reca_score_forgotten(READ_ONCE(store->evictor.state.clock));
	if (!reca_evict_reserve(&store->evictor, req->plan.policy, unmapped))
		return false;

	reca_claim_lock(&req->claim, flags);
	reca_for_each_page(page, req->start, req->end) {
		if (reca_map_find(&req->claim.region, page))
			continue;
		reca_map_add(&req->claim.region, page, req->plan.order, score);
		unmapped--;
	}
	reca_claim_unlock(&req->claim, flags);
	reca_map_unreserve(&store->map, unmapped);
	return true;
}

static void write_ssd(struct reca_request *req, const struct reca_pages *pages, u32 fua)
{
	struct reca_run run;
	unsigned long flags;

	for (u64 at = req->start; at < req->end; at += run.sectors) {
		reca_claim_lock(&req->claim, flags);
		run = reca_map_run(&req->claim.region, at, req->end, RECA_PICK_ALL, pages);
		reca_claim_unlock(&req->claim, flags);
		if (run.picked)
			reca_request_to_ssd(req, at, &run, fua);
	}
}

static void retry_through(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	unsigned long flags;

	reca_claim_lock(&req->claim, flags);
	reca_invalidate(&req->claim, req->start, req->end, NULL);
	reca_claim_unlock(&req->claim, flags);
	req->plan.mode = RECA_MODE_NONE;
	go_through(req);
}

static void back_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_store *store = io->store;
	unsigned long flags;

	if (unlikely(io->error[RECA_SSD])) {
		reca_io_defer(io, retry_through);
		return;
	}
	reca_claim_lock(&req->claim, flags);
	reca_journal_note_write(&store->journal);
	reca_for_each_page(page, req->start, req->end) {
		struct reca_slot *slot = reca_map_find(&req->claim.region, page);
		u8 mask = reca_page_mask(page, req->start, req->end);

		reca_slot_add_valid(slot, mask);
		/* Or a destage of the older data would pass this off as clean. */
		slot->flags &= ~RECA_SLOT_DESTAGING;
		if (mask & ~slot->dirty)
			reca_ledger_set_dirty(&store->ledger, slot, slot->dirty | mask);
	}
	/* Or a read would find the older data there first. */
	if (unlikely(store->ram))
		reca_ram_forget(store->ram, &req->claim, req->start, req->end);
	reca_claim_release(&req->claim);
	reca_claim_unlock(&req->claim, flags);

	if (likely(!(req->flags & RECA_FUA))) {
		reca_request_finish(io);
		return;
	}
	reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
	/* Or a crash would leave the data in a slot that nothing maps. */
	reca_journal_commit(&store->journal, io);
	reca_io_end(io);
}

static void write_back(struct reca_request *req, struct reca_survey survey)
{
	if ((survey.not_dirty && reca_pace_full(&req->io.store->pace)) ||
	    (survey.unmapped && !place(req, survey.unmapped))) {
		go_through(req);
		return;
	}
	reca_io_begin(&req->io, back_done, RECA_IO_ATOMIC);
	if (survey.in_a_row)
		reca_request_to_row(req, survey.first_slot);
	else
		write_ssd(req, NULL, 0);
	reca_io_end(&req->io);
}

static void through_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_store *store = io->store;
	unsigned long flags;

	if (reca_io_error(io))
		reca_pages_clear(&req->write.on_ssd);
	reca_flush_note_disk_write(store);

	reca_claim_lock(&req->claim, flags);
	/* Or the next flush would skip the SSD, and a crash bring back the slot's old data. */
	if (req->write.held)
		reca_journal_note_write(&store->journal);
	reca_for_each_page(page, req->start, req->end)
		if (reca_pages_has(&req->write.on_ssd, page))
			reca_slot_add_valid(reca_map_find(&req->claim.region, page),
					    reca_page_mask(page, req->start, req->end));
	reca_invalidate(&req->claim, req->start, req->end, &req->write.on_ssd);
	reca_claim_release(&req->claim);
	reca_claim_unlock(&req->claim, flags);

	/* A clean page that missed the write has been dropped, so only the disk matters. */
	if (!req->write.held)
		io->error[RECA_SSD] = 0;
	reca_request_finish(io);
}

static void write_through(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	bool update = req->plan.mode == RECA_MODE_WB || req->plan.mode == RECA_MODE_WT;
	unsigned long flags;

	req->write.held = false;
	reca_pages_clear(&req->write.on_ssd);
	reca_claim_lock(&req->claim, flags);
	reca_for_each_page(page, req->start, req->end) {
		struct reca_slot *slot = reca_map_find(&req->claim.region, page);
		/* Going around a held slot would let a destage or a crash undo the write. */
		bool held = slot && reca_slot_held(slot);

		if (held || (slot && update))
			reca_pages_add(&req->write.on_ssd, page);
		req->write.held |= held;
	}
	reca_claim_unlock(&req->claim, flags);

	reca_io_begin(io, through_done, RECA_IO_ATOMIC);
	reca_request_to_disk(req, req->start, req->end);
	write_ssd(req, &req->write.on_ssd, req->write.held ? req->flags & RECA_FUA : 0);
	reca_io_end(io);
}

/* For a write that could not go back after all. */
static void go_through(struct reca_request *req)
{
	unsigned long flags;
	bool granted;

	reca_claim_lock(&req->claim, flags);
	reca_claim_release(&req->claim);
	granted = reca_claim_acquire(&req->claim, RECA_CLAIM_THROUGH, write_through);
	reca_claim_unlock(&req->claim, flags);
	if (granted)
		write_through(&req->io);
}

static void write_surveyed(struct reca_request *req, struct reca_survey survey)
{
	count_write(req, !survey.unmapped && req->plan.mode < RECA_MODE_RO);
	if (req->plan.mode == RECA_MODE_WB) {
		write_back(req, survey);
		return;
	}
	if (req->plan.mode == RECA_MODE_WT && survey.unmapped)
		place(req, survey.unmapped);
	write_through(&req->io);
}

static void write_granted(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_survey survey;
	unsigned long flags;

	reca_claim_lock(&req->claim, flags);
	survey = reca_request_survey(req);
	reca_claim_unlock(&req->claim, flags);
	write_surveyed(req, survey);
}

static void write_start(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_survey survey;
	enum reca_claim_kind kind;
	unsigned long flags;
	bool granted;

	/* Zeroes are cheap on the disk and not worth a slot. */
	if (req->op == RECA_ZERO)
		req->plan.mode = RECA_MODE_NONE;
	req->plan.bypass |= req->plan.mode >= RECA_MODE_RO;
	kind = req->plan.mode == RECA_MODE_WB ? RECA_CLAIM_BACK : RECA_CLAIM_THROUGH;

	reca_claim_lock(&req->claim, flags);
	granted = reca_claim_acquire(&req->claim, kind, write_granted);
	if (granted)
		survey = reca_request_survey(req);
	reca_claim_unlock(&req->claim, flags);
	if (granted)
		write_surveyed(req, survey);
}

void reca_write(struct reca_request *req)
{
	if (likely(!req->io.store->ram)) {
		write_start(&req->io);
		return;
	}
	reca_ram_note(req, RECA_SOURCE_WRITE);
	/* Before the claim, whose holder could otherwise wait for room that its waiters have. */
	reca_io_make_room(&req->io, reca_pages_in(req->start, req->end), write_start);
}

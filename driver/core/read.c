// SPDX-License-Identifier: GPL-2.0
/*
 * A read takes each run of sectors from RAM or the SSD if it is there, else
 * from a fill that is fetching it, else from the disk.
 */
#include "store.h"

static void read_done(struct reca_io *io);

/* Goes on from read.at, within the step under way. */
void reca_read_resume(struct reca_request *req)
{
	struct reca_ram *ram = req->read.pick == RECA_PICK_VALID ? req->io.store->ram : NULL;
	unsigned long flags;

	while (req->read.at < req->end) {
		u64 end = unlikely(ram) ? reca_ram_read(ram, req) : req->end, at = req->read.at;
		struct reca_fill *fill = NULL;
		struct reca_run run;

		if (at == end)
			break;
		reca_claim_lock(&req->claim, flags);
		run = reca_map_run(&req->claim.region, at, end, req->read.pick, NULL);
		if (!run.picked && req->read.pick == RECA_PICK_VALID)
			fill = reca_fill_find(&req->claim.region, at, &run.sectors);
		if (fill && !reca_fill_get_or_wait(fill, req, run.sectors)) {
			reca_claim_unlock(&req->claim, flags);
			return;
		}
		reca_claim_unlock(&req->claim, flags);

		if (run.picked)
			reca_request_to_ssd(req, at, &run, 0);
		else if (fill)
			reca_fill_copy_and_put(fill, req, run.sectors);
		else
			reca_request_to_disk(req, at, at + run.sectors);
		req->read.at += run.sectors;
	}
	reca_io_end(&req->io);
}

static void read_start(struct reca_request *req, enum reca_pick pick)
{
	req->read.at = req->start;
	req->read.pick = pick;
	reca_io_begin(&req->io, read_done, RECA_IO_ATOMIC);
	reca_read_resume(req);
}

static void read_row(struct reca_request *req, u32 first_slot, reca_step_fn done)
{
	req->read.pick = RECA_PICK_VALID;
	reca_io_begin(&req->io, done, RECA_IO_ATOMIC);
	reca_request_to_row(req, first_slot);
	reca_io_end(&req->io);
}

/* The SSD failed the read. What is clean is on the disk as well, so forget it and go there. */
static void read_again(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	unsigned long flags;

	reca_claim_lock(&req->claim, flags);
	reca_invalidate(&req->claim, req->start, req->end, NULL);
	reca_claim_release(&req->claim);
	reca_claim_acquire(&req->claim, RECA_CLAIM_READ, NULL);
	reca_claim_unlock(&req->claim, flags);
	read_start(req, RECA_PICK_DIRTY);
}

/* Needs the shard's lock. */
static void claim_to_read_again(struct reca_request *req)
{
	if (reca_claim_acquire(&req->claim, RECA_CLAIM_THROUGH, read_again))
		reca_io_defer(&req->io, read_again);
}

static void read_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	int error = io->error[RECA_SSD];
	bool again = error && (req->read.pick == RECA_PICK_VALID || error == -RECA_EOTHER);
	unsigned long flags;

	reca_claim_lock(&req->claim, flags);
	reca_claim_release(&req->claim);
	if (unlikely(again))
		claim_to_read_again(req);
	reca_claim_unlock(&req->claim, flags);
	if (likely(!again))
		reca_request_finish(io);
}

static void pinned_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	unsigned long flags;

	reca_unpin(req->read.pin);
	if (likely(!io->error[RECA_SSD])) {
		reca_request_finish(io);
		return;
	}
	reca_claim_lock(&req->claim, flags);
	claim_to_read_again(req);
	reca_claim_unlock(&req->claim, flags);
}

static void count_hit(struct reca_request *req)
{
	reca_env_count(req->io.env, RECA_STAT_READ_HITS, 1);
	reca_env_trace(hit, req->io.env, req->start, req->end, false);
}

/* Serves the usual hit with no lock. False leaves the request as it was. */
static bool read_pinned(struct reca_request *req)
{
	struct reca_store *store = req->io.store;
	struct reca_access access = reca_access_of(req);
	u32 first_slot;

	req->read.pin = reca_map_pin(&req->claim.region, req->start, req->end, &first_slot);
	if (!req->read.pin)
		return false;
	for (u32 i = 0; i < access.pages; i++)
		reca_score_hit(&store->map.slots[first_slot + i], req->plan.policy,
			       &store->evictor.state, &access);
	count_hit(req);
	read_row(req, first_slot, pinned_done);
	return true;
}

static void read_miss(struct reca_request *req)
{
	struct reca_store *store = req->io.store;

	reca_env_count(store->env, RECA_STAT_READ_MISSES, 1);
	if (req->plan.bypass || req->plan.mode == RECA_MODE_NONE) {
		reca_env_count(store->env, RECA_STAT_BYPASSED, 1);
		reca_env_trace(bypass, store->env, req->start, req->end, false);
		if (req->plan.mode != RECA_MODE_NONE)
			reca_ahead_scan(req);
		return;
	}
	reca_env_trace(miss, store->env, req->start, req->end, false);
	reca_ahead_miss(req);
}

void reca_read(struct reca_request *req)
{
	bool use_clean = req->plan.mode != RECA_MODE_NONE;
	struct reca_ram *ram = req->io.store->ram;
	struct reca_survey survey = {};
	unsigned long flags;

	if (likely(use_clean && !ram) && read_pinned(req))
		return;

	reca_claim_lock(&req->claim, flags);
	reca_claim_acquire(&req->claim, RECA_CLAIM_READ, NULL);
	if (use_clean)
		survey = reca_request_survey(req);
	if (unlikely(ram) && use_clean)
		reca_ram_survey(ram, req, &survey);
	reca_claim_unlock(&req->claim, flags);

	if (unlikely(ram))
		reca_ram_note(req, survey.in_ram ? RECA_SOURCE_RAM :
				   survey.all_valid ? RECA_SOURCE_SSD : RECA_SOURCE_DISK);
	if (survey.all_valid) {
		count_hit(req);
		if (survey.unasked && req->plan.adapt && !req->plan.bypass)
			reca_ahead_hit(req);
	} else {
		read_miss(req);
	}
	if (survey.all_valid && survey.in_a_row && likely(!ram))
		read_row(req, survey.first_slot, read_done);
	else
		read_start(req, use_clean ? RECA_PICK_VALID : RECA_PICK_DIRTY);
}

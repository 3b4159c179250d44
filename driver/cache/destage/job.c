// SPDX-License-Identifier: GPL-2.0
#include "job.h"

/* After so many pages in a row, it is the disk that has failed, and not some of its sectors. */
#define MAX_REFUSALS	16

static void read_step(struct reca_job *job);
static void write_next_page(struct reca_job *job);
static void mark_pages(struct reca_io *io);

static struct reca_job *job_of(struct reca_io *io)
{
	return container_of(io, struct reca_job, io);
}

static void hand_back(struct reca_job *job, enum reca_job_state state)
{
	struct reca_work *on_change = job->on_change;
	struct reca_env *env = job->io.env;

	/* Pairs with the acquire in reca_job_state(). The job may be gone after this. */
	smp_store_release(&job->state, state);
	reca_work_queue(env, on_change);
}

static void finish(struct reca_job *job)
{
	reca_claim_drop(&job->claim);
	hand_back(job, RECA_JOB_DONE);
}

static u8 *dirty_mask(struct reca_job *job, reca_page_t page)
{
	return &job->dirty[reca_index_in_region(page)];
}

static u32 block_of(const struct reca_job *job, reca_page_t page)
{
	return from_page(page) - sectors_to_pages(job->claim.start);
}

/* The batch is not to make the page clean. */
static void leave_dirty(struct reca_job *job, reca_page_t page)
{
	struct reca_entry entry;
	unsigned long flags;

	reca_claim_lock(&job->claim, flags);
	entry = reca_map_lookup(&job->claim.region, page);
	if (entry.dirty && RECA_RULE(failed_destage_stays_dirty))
		reca_map_set_flag(&job->claim.region, entry.slot, RECA_ENTRY_DESTAGING, false);
	reca_claim_unlock(&job->claim, flags);
	job->failed = true;
}

/* A page that was written while we read it may have reached the buffer torn. */
static void choose_sectors(struct reca_job *job)
{
	const struct reca_region *region = &job->claim.region;
	bool believed = reca_may_believe(job->withdrawal->journal);
	unsigned long flags;

	reca_claim_lock(&job->claim, flags);
	reca_for_each_page(page, job->claim.start, job->claim.end) {
		struct reca_entry entry;

		if (!reca_pages_has(&job->marked, page))
			continue;
		entry = reca_map_lookup(region, page);
		if (*dirty_mask(job, page) && believed && (entry.flags & RECA_ENTRY_DESTAGING) &&
		    !(RECA_RULE(torn_page_not_destaged) &&
		      reca_page_claimed(region, page, BIT(RECA_CLAIM_BACK), NULL)))
			continue;
		if (entry.dirty)
			reca_map_set_flag(region, entry.slot, RECA_ENTRY_DESTAGING, false);
		*dirty_mask(job, page) = 0;
	}
	reca_claim_unlock(&job->claim, flags);
}

/* The end of the sectors from @at on that are all @chosen, or all not. */
static sector_t skip_sectors(struct reca_job *job, sector_t at, bool chosen)
{
	while (at < job->claim.end) {
		u8 others = *dirty_mask(job, reca_page_of(at)) ^ (chosen ? RECA_WHOLE_PAGE : 0);

		if (others & BIT(at % RECA_PAGE_SECTORS))
			break;
		at = others ? at + 1 : reca_page_end(reca_page_of(at));
	}
	return at;
}

/* Returns whether there was anything in [@at, @end). */
static bool write_sectors(struct reca_job *job, sector_t at, sector_t end)
{
	bool any = false;

	for (sector_t start; (start = skip_sectors(job, at, false)) < end; any = true) {
		at = min(skip_sectors(job, start, true), end);
		reca_env_trace(destage, job->io.env, start - job->io.disk->base,
			       at - job->io.disk->base, true);
		reca_env_count(job->io.env, RECA_STAT_DESTAGED_BYTES, (at - start) << SECTOR_SHIFT);
		reca_io_submit(&job->io, &(struct reca_transfer){
			.dev = RECA_DISK,
			.op = RECA_WRITE,
			.sector = start,
			.sectors = at - start,
			.buf = job->buf,
			.offset = start - job->claim.start,
		});
	}
	return any;
}

static void page_written(struct reca_io *io)
{
	struct reca_job *job = job_of(io);

	job->refusals = reca_io_error(io) ? job->refusals + 1 : 0;
	job->written |= !job->refusals;
	if (job->refusals) {
		reca_ledger_report(job->withdrawal->journal->ledger, io->env, RECA_FAULT_REFUSED,
				   reca_page_of(job->at));
		leave_dirty(job, reca_page_of(job->at));
	}
	job->at += RECA_PAGE_SECTORS;
	write_next_page(job);
}

/* A disk that refuses many in a row gets only some of the rest, until it takes one. */
static void write_next_page(struct reca_job *job)
{
	for (; job->at < job->claim.end; job->at += RECA_PAGE_SECTORS) {
		if (!*dirty_mask(job, reca_page_of(job->at)))
			continue;
		if (job->refusals >= MAX_REFUSALS && reca_env_random(job->io.env) % MAX_REFUSALS) {
			leave_dirty(job, reca_page_of(job->at));
			continue;
		}
		reca_io_begin(&job->io, page_written, 0);
		write_sectors(job, job->at, job->at + RECA_PAGE_SECTORS);
		reca_io_end(&job->io);
		return;
	}
	finish(job);
}

static void write_done(struct reca_io *io)
{
	struct reca_job *job = job_of(io);

	if (!reca_io_error(io)) {
		finish(job);
		return;
	}
	job->written = false;
	job->refusals = 0;
	job->at = job->claim.start;
	write_next_page(job);
}

static void write_disk(struct reca_job *job)
{
	choose_sectors(job);
	reca_io_begin(&job->io, write_done, 0);
	job->written = write_sectors(job, job->claim.start, job->claim.end);
	reca_io_end(&job->io);
}

static void write_all(struct reca_io *io)
{
	for (struct reca_job *job = job_of(io), *next; job; job = next) {
		next = job->along;
		write_disk(job);
	}
}

void reca_job_write(struct reca_job *job, bool from_worker)
{
	for (struct reca_job *each = job; each; each = each->along)
		WRITE_ONCE(each->state, RECA_JOB_WRITING);
	if (from_worker)
		reca_io_defer(&job->io, write_all);
	else
		write_all(&job->io);
}

/* A page that has changed since it was marked is passed over later. */
static bool needs_care(struct reca_job *job, reca_page_t page)
{
	struct reca_page_data data = { job->buf, block_of(job, page), *dirty_mask(job, page) };
	struct reca_entry entry;
	unsigned long flags;
	u32 sum;

	if (!data.mask)
		return false;
	reca_claim_lock(&job->claim, flags);
	entry = reca_map_lookup(&job->claim.region, page);
	sum = reca_map_sum(job->claim.region.map, entry.slot);
	reca_claim_unlock(&job->claim, flags);
	if (!(entry.flags & RECA_ENTRY_DESTAGING))
		return false;
	if (job->unread || entry.dirty != data.mask || entry.health >= RECA_DAMAGED)
		return true;
	return RECA_RULE(destage_is_verified) &&
	       !reca_sum_matches(job->io.env, sum, from_page(page), data);
}

static void check_step(struct reca_job *job)
{
	for (; job->at < job->step_end; job->at += RECA_PAGE_SECTORS) {
		reca_page_t page = reca_page_of(job->at);

		if (needs_care(job, page)) {
			reca_verify(&job->verify, &job->claim.region, page, job->buf,
				    block_of(job, page));
			return;
		}
	}
	if (job->at < job->claim.end)
		read_step(job);
	else
		hand_back(job, RECA_JOB_READY);
}

static void page_verified(struct reca_verify *v)
{
	struct reca_job *job = container_of(v, struct reca_job, verify);

	job->failed |= v->error;
	*dirty_mask(job, v->page) = v->error ? 0 : v->data.mask;
	job->at += RECA_PAGE_SECTORS;
	check_step(job);
}

static void read_done(struct reca_io *io)
{
	job_of(io)->unread = reca_io_error(io);
	check_step(job_of(io));
}

static void read_step(struct reca_job *job)
{
	u32 pages = job->step_pages;
	struct reca_transfer t = { .op = RECA_READ, .buf = job->buf,
				   .offset = job->at - job->claim.start };

	for (job->step_end = job->at; pages && job->step_end < job->claim.end;
	     job->step_end += RECA_PAGE_SECTORS)
		pages -= reca_pages_has(&job->marked, reca_page_of(job->step_end));

	reca_io_begin(&job->io, read_done, RECA_IO_DATA);
	reca_claim_submit(&job->claim, (struct reca_span){ job->at, job->step_end },
			  RECA_PICK_DIRTY, &job->marked, t);
	reca_io_end(&job->io);
}

static void claim(struct reca_job *job)
{
	WRITE_ONCE(job->state, RECA_JOB_WAITING);
	reca_claim_then(&job->claim, RECA_CLAIM_DESTAGE, mark_pages);
}

static void withdrawn(struct reca_io *io)
{
	struct reca_job *job = job_of(io);

	job->failed = reca_withdrawal_error(job->withdrawal, io);
	if (job->failed)
		hand_back(job, RECA_JOB_DONE);
	else
		claim(job);
}

/* After a crash, a page's older slot would be served as clean. Needs the shard's lock. */
static bool must_withdraw(struct reca_job *job)
{
	struct reca_ledger_changes changes;
	bool saved = false;

	reca_ledger_begin(&changes, job->withdrawal->journal->ledger, &job->claim.region);
	reca_for_each_page(page, job->claim.start,
			   READ_ONCE(job->withdrawal->share->keeps_clean) ? job->claim.end : 0)
		if (reca_map_lookup(&job->claim.region, page).dirty)
			saved |= reca_ledger_withdraw(&changes,
						      (struct reca_span){ reca_sector_of(page),
									  reca_page_end(page) });
	reca_ledger_end(&changes);
	return saved && RECA_RULE(destage_withdraws_saved);
}

static void mark_pages(struct reca_io *io)
{
	struct reca_job *job = job_of(io);
	unsigned long flags;

	reca_claim_lock(&job->claim, flags);
	if (must_withdraw(job)) {
		/*
		 * A write that waits for this claim may hold room that the commit needs for its own
		 * writes.
		 */
		reca_claim_release(&job->claim);
		reca_claim_unlock(&job->claim, flags);
		reca_io_begin(io, withdrawn, 0);
		reca_withdrawal_wait(job->withdrawal, io);
		reca_io_end(io);
		return;
	}
	WRITE_ONCE(job->state, RECA_JOB_READING);
	reca_pages_clear(&job->marked);
	reca_for_each_page(page, job->claim.start, job->claim.end) {
		struct reca_entry entry = reca_map_lookup(&job->claim.region, page);

		*dirty_mask(job, page) = entry.dirty;
		if (!entry.dirty)
			continue;
		reca_map_set_flag(&job->claim.region, entry.slot, RECA_ENTRY_DESTAGING, true);
		reca_pages_add(&job->marked, page);
	}
	reca_claim_unlock(&job->claim, flags);
	job->at = job->claim.start;
	read_step(job);
}

void reca_job_start(struct reca_job *job, struct reca_withdrawal *withdrawal)
{
	job->withdrawal = withdrawal;
	job->failed = false;
	job->written = false;
	reca_verify_init(&job->verify, job->io.env, withdrawal->journal, page_verified);
	reca_claim_init(&job->claim, withdrawal->journal->ledger->map, &job->io,
			job->stretch.span.start, job->stretch.span.end);
	claim(job);
}

// SPDX-License-Identifier: GPL-2.0
#include "job.h"

static void read_step(struct reca_job *job);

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

static void write_done(struct reca_io *io)
{
	struct reca_job *job = job_of(io);

	reca_claim_drop(&job->claim);
	if (reca_io_error(io)) {
		job->failed = true;
		job->written &= !RECA_RULE(failed_destage_stays_dirty);
	}
	hand_back(job, RECA_JOB_DONE);
}

static u8 *dirty_mask(struct reca_job *job, reca_page_t page)
{
	return &job->dirty[reca_index_in_region(page)];
}

/* A page that was written while we read it may have reached the buffer torn. */
static void choose_sectors(struct reca_job *job)
{
	const struct reca_region *region = &job->claim.region;
	unsigned long flags;

	reca_claim_lock(&job->claim, flags);
	reca_for_each_page(page, job->claim.start, job->claim.end) {
		struct reca_entry entry;

		if (!reca_pages_has(&job->marked, page))
			continue;
		entry = reca_map_lookup(region, page);
		if (*dirty_mask(job, page) && (entry.flags & RECA_ENTRY_DESTAGING) &&
		    !(RECA_RULE(torn_page_not_destaged) &&
		      reca_page_claimed(region, page, BIT(RECA_CLAIM_BACK), NULL)))
			continue;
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

static void write_disk(struct reca_job *job)
{
	sector_t at = job->claim.start, start;

	choose_sectors(job);
	reca_io_begin(&job->io, write_done, 0);
	while ((start = skip_sectors(job, at, false)) < job->claim.end) {
		at = skip_sectors(job, start, true);
		job->written = true;
		reca_env_trace(destage, job->io.env, start, at, true);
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

static void read_done(struct reca_io *io)
{
	struct reca_job *job = job_of(io);

	if (reca_io_error(io) && !job->page_by_page) {
		/* Again, a page at a time, so that one bad block holds up no others. */
		job->page_by_page = true;
		read_step(job);
		return;
	}
	if (reca_io_error(io)) {
		job->failed = true;
		*dirty_mask(job, reca_page_of(job->step_end - 1)) = 0;
	}
	job->at = job->step_end;
	if (job->at < job->claim.end)
		read_step(job);
	else
		hand_back(job, RECA_JOB_READY);
}

static void read_step(struct reca_job *job)
{
	u32 pages = job->page_by_page ? 1 : job->step_pages;
	struct reca_transfer t = { .op = RECA_READ, .buf = job->buf,
				   .offset = job->at - job->claim.start };

	for (job->step_end = job->at; pages && job->step_end < job->claim.end;
	     job->step_end += RECA_PAGE_SECTORS)
		pages -= reca_pages_has(&job->marked, reca_page_of(job->step_end));

	reca_io_begin(&job->io, read_done, 0);
	reca_claim_submit(&job->claim, (struct reca_span){ job->at, job->step_end }, RECA_PICK_DIRTY,
			  &job->marked, t);
	reca_io_end(&job->io);
}

static void mark_pages(struct reca_io *io)
{
	struct reca_job *job = job_of(io);
	unsigned long flags;

	WRITE_ONCE(job->state, RECA_JOB_READING);
	reca_pages_clear(&job->marked);
	reca_claim_lock(&job->claim, flags);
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

void reca_job_start(struct reca_job *job, struct reca_map *map)
{
	job->state = RECA_JOB_WAITING;
	job->page_by_page = false;
	job->failed = false;
	job->written = false;
	reca_claim_init(&job->claim, map, &job->io, job->stretch.span.start, job->stretch.span.end);
	reca_claim_then(&job->claim, RECA_CLAIM_DESTAGE, mark_pages);
}

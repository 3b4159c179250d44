// SPDX-License-Identifier: GPL-2.0
/* Destages one region: claim it, mark its dirty pages, read them, write them. */
#include "destage.h"

/* A hit that queues behind a read this small hardly notices. */
#define GENTLE_STEP_PAGES	4

static void read_step(struct reca_destage *job);

static struct reca_destage *job_of(struct reca_io *io)
{
	return container_of(io, struct reca_destage, io);
}

static void set_state(struct reca_destage *job, enum reca_destage_state state)
{
	struct reca_destager *d = job->destager;

	/* Pairs with the acquire in the destager, which takes a finished job back. */
	smp_store_release(&job->state, state);
	reca_destage_kick(d);
}

static void write_done(struct reca_io *io)
{
	struct reca_destage *job = job_of(io);

	reca_claim_drop(&job->claim);
	if (reca_io_error(io)) {
		job->failed = true;
		job->written &= !RECA_RULE(failed_destage_stays_dirty);
	}
	set_state(job, RECA_DESTAGE_DONE);
}

static u8 *dirty_mask(struct reca_destage *job, reca_page_t page)
{
	return &job->dirty[reca_index_in_region(page)];
}

/* A page that was written while we read it may have reached the buffer torn. */
static void choose_sectors(struct reca_destage *job)
{
	const struct reca_region *region = &job->claim.region;
	unsigned long flags;

	reca_claim_lock(&job->claim, flags);
	reca_for_each_page(page, job->span.start, job->span.end) {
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
static sector_t skip_sectors(struct reca_destage *job, sector_t at, bool chosen)
{
	while (at < job->span.end) {
		u8 others = *dirty_mask(job, reca_page_of(at)) ^ (chosen ? RECA_WHOLE_PAGE : 0);

		if (others & BIT(at % RECA_PAGE_SECTORS))
			break;
		at = others ? at + 1 : reca_page_end(reca_page_of(at));
	}
	return at;
}

static void write_disk(struct reca_destage *job)
{
	sector_t at = job->span.start, start;

	choose_sectors(job);
	reca_io_begin(&job->io, write_done, 0);
	while ((start = skip_sectors(job, at, false)) < job->span.end) {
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
			.offset = start - job->span.start,
		});
	}
	set_state(job, RECA_DESTAGE_WRITING);
	reca_io_end(&job->io);
}

static void read_done(struct reca_io *io)
{
	struct reca_destage *job = job_of(io);

	if (reca_io_error(io) && job->step_pages > 1) {
		/* Again, a page at a time, so that one bad block holds up no others. */
		job->step_pages = 1;
		read_step(job);
		return;
	}
	if (reca_io_error(io)) {
		job->failed = true;
		*dirty_mask(job, reca_page_of(job->step_end - 1)) = 0;
	}
	job->at = job->step_end;
	if (job->at < job->span.end)
		read_step(job);
	else
		write_disk(job);
}

static void read_step(struct reca_destage *job)
{
	u32 pages = job->step_pages;
	struct reca_transfer t = { .op = RECA_READ, .buf = job->buf,
				   .offset = job->at - job->span.start };

	for (job->step_end = job->at; pages && job->step_end < job->span.end;
	     job->step_end += RECA_PAGE_SECTORS)
		pages -= reca_pages_has(&job->marked, reca_page_of(job->step_end));

	reca_io_begin(&job->io, read_done, 0);
	reca_claim_submit(&job->claim, (struct reca_span){ job->at, job->step_end }, RECA_PICK_DIRTY,
			  &job->marked, t);
	reca_io_end(&job->io);
}

static void mark_pages(struct reca_io *io)
{
	struct reca_destage *job = job_of(io);
	unsigned long flags;

	reca_pages_clear(&job->marked);
	reca_claim_lock(&job->claim, flags);
	reca_for_each_page(page, job->span.start, job->span.end) {
		struct reca_entry entry = reca_map_lookup(&job->claim.region, page);

		*dirty_mask(job, page) = entry.dirty;
		if (!entry.dirty)
			continue;
		reca_map_set_flag(&job->claim.region, entry.slot, RECA_ENTRY_DESTAGING, true);
		reca_pages_add(&job->marked, page);
	}
	reca_claim_unlock(&job->claim, flags);
	job->at = job->span.start;
	read_step(job);
}

/* From the region's first dirty page to its last. Returns how many are dirty. */
static u32 find_span(struct reca_map *map, sector_t start, struct reca_span *span)
{
	struct reca_region region;
	unsigned long flags;
	u32 count = 0;

	reca_map_locate(map, reca_page_of(start), &region);
	reca_region_lock(&region, flags);
	reca_for_each_page(page, start, start + RECA_REGION_SECTORS) {
		if (!reca_map_lookup(&region, page).dirty)
			continue;
		if (!count++)
			span->start = reca_sector_of(page);
		span->end = reca_page_end(page);
	}
	reca_region_unlock(&region, flags);
	return count;
}

bool reca_destage_region(struct reca_destager *d, struct reca_destage *job, u32 region,
			 bool gently)
{
	struct reca_span *span = &job->span;

	job->pages = find_span(d->map, (u64)region * RECA_REGION_SECTORS, span);
	if (!job->pages)
		return false;
	job->buf = reca_buf_try_alloc(d->env, sectors_to_pages(span->end - span->start));
	if (!job->buf) {
		/* What does not fit waits for the next pass. */
		span->end = min(span->end, span->start + pages_to_sectors(RECA_SPARE_PAGES));
		job->pages = min_t(u32, job->pages, RECA_SPARE_PAGES);
		job->buf = d->spare;
		d->spare_taken = true;
	}
	job->state = RECA_DESTAGE_READING;
	job->step_pages = gently ? GENTLE_STEP_PAGES : RECA_REGION_PAGES;
	job->failed = false;
	job->written = false;

	reca_claim_init(&job->claim, d->map, &job->io, span->start, span->end);
	reca_claim_then(&job->claim, RECA_CLAIM_DESTAGE, mark_pages);
	return true;
}

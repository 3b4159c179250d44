// SPDX-License-Identifier: GPL-2.0
#include "fetch.h"

static void fetch_done(struct reca_io *io)
{
	struct reca_fill *fill = container_of(io, struct reca_fill, io);
	bool failed = reca_io_error(io);

	reca_fill_fetched(fill, failed);
	if (failed)
		reca_fill_end(fill);
	else
		reca_buffer_add(fill->buffer, fill);
}

static struct reca_disk *disk_of(const struct reca_fetch *fetch)
{
	return fetch->buffer->admission->disk;
}

/* Its pages count as used, or they would be the first to go. */
static void add_waiter(struct reca_fill *fill, struct reca_io *waiter)
{
	atomic_inc(&waiter->pending);
	fill->waiter = waiter;
	reca_for_each_page(page, fill->claim.start, fill->claim.end)
		reca_pages_add(&fill->uses.asked, page);
}

static void fetch_piece(const struct reca_fetch *fetch, sector_t start, sector_t end, u32 how)
{
	const struct reca_request *req = fetch->req;
	bool asked = req && start < req->end && end > req->start;
	struct reca_fill *fill = reca_fill_new(fetch->pool, fetch->plan->owner, disk_of(fetch),
					       (struct reca_span){ start, end },
					       asked ? RECA_DEMAND_PAGES : RECA_OPTIONAL_PAGES);
	unsigned long flags;

	if (!fill)
		return;
	fill->level = fetch->level;
	fill->buffer = fetch->buffer;
	fill->policy = fetch->plan->use.policy;
	fill->order = fetch->plan->use.access.order;
	fill->workload = fetch->plan->workload;
	fill->keep = fetch->keep;
	fill->stay = fetch->stay;
	fill->open = fetch->open;
	fill->score = fetch->score;
	fill->throttle = req ? req->throttle : fetch->throttle;
	if (fetch->waiter)
		add_waiter(fill, fetch->waiter);

	/* The claim comes before the read, so that every later write invalidates the fill. */
	reca_claim_lock(&fill->claim, flags);
	reca_claim_acquire(&fill->claim, RECA_CLAIM_FETCH, NULL);
	reca_claim_unlock(&fill->claim, flags);

	reca_io_begin(&fill->io, fetch_done, 0);
	reca_io_submit(&fill->io, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = RECA_READ,
		.flags = how,
		.sector = start,
		.sectors = end - start,
		.req = fetch->req,
		.buf = fill->buf,
	});
	reca_io_end(&fill->io);
}

/*
 * Finds the next pages to fetch in [*@start, @end), within a region. Returns where they end, or 0.
 */
static sector_t next_piece(const struct reca_fetch *fetch, sector_t *start, sector_t end,
			   u32 max_pages)
{
	struct reca_pool *pool = fetch->pool;
	struct reca_level *top = fetch->waiter ? &pool->bottom : pool->top;
	sector_t limit = end, piece_end = 0;
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(pool->map, reca_page_of(*start), &region);
	reca_region_lock(&region, flags);
	reca_for_each_page(page, *start, limit) {
		if (reca_page_claimed(&region, page, RECA_CLAIMS_FILLING, NULL)) {
			if (piece_end)
				break;
		} else if (reca_page_mask(page, *start, end) & ~reca_levels_valid(top, page)) {
			/* Cached pages in between come along: the head passes over them anyway. */
			if (!piece_end) {
				*start = reca_sector_of(page);
				limit = min(end, *start + pages_to_sectors(max_pages));
			}
			piece_end = min(end, reca_page_end(page));
		}
	}
	reca_region_unlock(&region, flags);
	return piece_end;
}

static void fetch_range(const struct reca_fetch *fetch, sector_t start, sector_t end, u32 max_pages,
			u32 how)
{
	end = min(end, disk_of(fetch)->base + READ_ONCE(disk_of(fetch)->sectors));
	while (start < end) {
		sector_t limit = min(end, reca_region_end(start));
		sector_t piece_end = next_piece(fetch, &start, limit, max_pages);

		if (piece_end)
			fetch_piece(fetch, start, piece_end, how);
		start = piece_end ?: limit;
	}
}

/*
 * Pieces that are kept apart spare the caller the wait for what lies ahead. But on a loaded disk
 * a short one is not worth a command, and those that wait for a tag would each cost a seek.
 */
static bool in_one_go(const struct reca_disk *disk, u32 ahead)
{
	return reca_disk_loaded(disk) &&
	       (ahead <= RECA_FILL_PAGES || reca_disk_crowded(disk, ahead / RECA_FILL_PAGES));
}

/* In address order, which is one pass of the head. */
void reca_fetch(const struct reca_fetch *fetch)
{
	sector_t tail = round_up(fetch->req->end, RECA_PAGE_SECTORS), end = max(fetch->end, tail);

	if (in_one_go(disk_of(fetch), sectors_to_pages(end - tail))) {
		fetch_range(fetch, fetch->start, end, RECA_REGION_PAGES, 0);
		return;
	}
	fetch_range(fetch, fetch->start, tail, RECA_FILL_PAGES, 0);
	fetch_range(fetch, tail, end, RECA_FILL_PAGES, RECA_AHEAD);
}

void reca_fetch_ahead(const struct reca_fetch *fetch)
{
	fetch_range(fetch, fetch->start, fetch->end, RECA_FILL_PAGES, RECA_AHEAD);
}

void reca_fetch_to_ssd(const struct reca_fetch *fetch)
{
	fetch_range(fetch, fetch->start, fetch->end, RECA_FILL_PAGES, 0);
}

bool reca_fetch_covered(struct reca_pool *pool, reca_page_t page)
{
	struct reca_region region;
	unsigned long flags;
	bool covered;

	reca_map_locate(pool->map, page, &region);
	reca_region_lock(&region, flags);
	covered = reca_entry_mapped(reca_map_lookup(&region, page)) ||
		  reca_levels_valid(pool->top, page) ||
		  reca_page_claimed(&region, page, RECA_CLAIMS_FILLING, NULL);
	reca_region_unlock(&region, flags);
	return covered;
}

bool reca_fetch_coming(struct reca_pool *pool, const struct reca_request *req)
{
	sector_t at = req->start;
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(pool->map, reca_page_of(at), &region);
	reca_region_lock(&region, flags);
	while (at < req->end) {
		reca_page_t page = reca_page_of(at);
		u32 sectors = req->end - at;

		if (!(reca_page_mask(page, at, req->end) & ~reca_levels_valid(pool->top, page)))
			at = reca_page_end(page);
		else if (reca_fill_find(&region, req, at, &sectors))
			at += sectors;
		else
			break;
	}
	reca_region_unlock(&region, flags);
	return at >= req->end;
}

// SPDX-License-Identifier: GPL-2.0
#include "fill.h"
#include "store.h"

/* A long line comes in pieces, so that the first can be used while the rest arrive. */
#define MAX_FILL_PAGES		32
#define MAX_PAGES_IN_FLIGHT	8192

struct reca_fill {
	struct reca_io io;
	struct reca_claim claim;
	struct reca_buf *buf;
	struct reca_plan plan;
	u64 start, end;
	u32 score;
	atomic_t users;

	/* Under the shard's lock. */
	bool fetched;
	struct list_head readers;
	struct reca_pages spoilt;
	struct reca_pages installing;
};

static struct reca_fill *fill_of(struct reca_io *io)
{
	return container_of(io, struct reca_fill, io);
}

static u32 pages_in(u64 start, u64 end)
{
	return reca_page_of(end - 1) - reca_page_of(start) + 1;
}

static void fill_put(struct reca_fill *fill)
{
	struct reca_store *store = fill->io.store;

	if (!atomic_dec_and_test(&fill->users))
		return;
	if (atomic_sub_and_test(pages_in(fill->start, fill->end), &store->fill_pages))
		reca_env_wake(store->env);
	reca_buf_free(store->env, fill->buf);
	reca_env_free(store->env, fill, sizeof(*fill));
	reca_store_put(store);
}

static void install_done(struct reca_io *io)
{
	struct reca_fill *fill = fill_of(io);
	unsigned long flags;
	u32 installed = 0;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end) {
		if (reca_io_error(io) || !reca_pages_has(&fill->installing, page))
			continue;
		reca_map_find(&fill->claim.region, page)->valid |=
			reca_page_mask(page, fill->start, fill->end);
		installed++;
	}
	reca_claim_release(&fill->claim);
	reca_claim_unlock(&fill->claim, flags);
	reca_env_count(io->env, RECA_STAT_FILLED_BYTES, installed * RECA_PAGE_BYTES);
	fill_put(fill);
}

static bool can_install(struct reca_fill *fill, u64 page)
{
	return !reca_pages_has(&fill->spoilt, page) &&
	       !reca_page_claimed(&fill->claim.region, page, RECA_CLAIMS_WRITING, &fill->claim);
}

static u32 count_unmapped(struct reca_fill *fill)
{
	unsigned long flags;
	u32 count = 0;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end)
		count += !reca_map_find(&fill->claim.region, page) && can_install(fill, page);
	reca_claim_unlock(&fill->claim, flags);
	return count;
}

/* Chooses the pages to install, and keeps writes off them. Returns the slots left over. */
static u32 map_pages(struct reca_fill *fill, u32 reserved)
{
	const struct reca_region *region = &fill->claim.region;
	unsigned long flags;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end) {
		struct reca_slot *slot = reca_map_find(region, page);

		if (!can_install(fill, page))
			continue;
		if (!slot && reserved) {
			slot = reca_map_add(region, page, fill->plan.order, fill->score);
			reserved--;
		}
		if (slot && slot->valid != RECA_WHOLE_PAGE)
			reca_pages_add(&fill->installing, page);
	}
	fill->claim.kind = RECA_CLAIM_INSTALL;
	reca_claim_unlock(&fill->claim, flags);
	return reserved;
}

static void install(struct reca_fill *fill)
{
	struct reca_store *store = fill->io.store;
	u32 unmapped = count_unmapped(fill);
	struct reca_run run;
	unsigned long flags;

	if (!reca_evict_reserve(&store->evictor, fill->plan.policy, unmapped))
		unmapped = 0;
	reca_map_unreserve(&store->map, map_pages(fill, unmapped));

	reca_io_begin(&fill->io, install_done, 0);
	for (u64 at = fill->start; at < fill->end; at += run.sectors) {
		/* Only the invalid sectors: a valid one may be newer than the disk's. */
		reca_claim_lock(&fill->claim, flags);
		run = reca_map_run(&fill->claim.region, at, fill->end, RECA_PICK_INVALID,
				   &fill->installing);
		reca_claim_unlock(&fill->claim, flags);
		if (run.picked)
			reca_io_submit(&fill->io, &(struct reca_transfer){
				.dev = RECA_SSD,
				.op = RECA_WRITE,
				.sector = run.ssd_sector,
				.sectors = run.sectors,
				.buf = fill->buf,
				.offset = at - fill->start,
			});
	}
	reca_io_end(&fill->io);
}

static void copy_out(struct reca_fill *fill, struct reca_request *req, u32 sectors)
{
	reca_env_copy(fill->io.env, req, req->read.at - req->start, fill->buf,
		      req->read.at - fill->start, sectors);
}

static void spoil(struct reca_fill *fill, u64 start, u64 end)
{
	reca_for_each_page(page, start, end)
		reca_pages_add(&fill->spoilt, page);
}

static void fetch_done(struct reca_io *io)
{
	struct reca_fill *fill = fill_of(io);
	bool failed = reca_io_error(io);
	struct reca_io *reader, *next;
	unsigned long flags;
	LIST_HEAD(readers);

	reca_claim_lock(&fill->claim, flags);
	fill->fetched = true;
	/* The bad sector may be a neighbour's, so each reader tries the disk itself. */
	if (failed)
		spoil(fill, fill->start, fill->end);
	list_splice_tail_init(&fill->readers, &readers);
	reca_claim_unlock(&fill->claim, flags);

	list_for_each_entry_safe(reader, next, &readers, link) {
		struct reca_request *req = reca_request_of(reader);

		if (!failed) {
			copy_out(fill, req, req->read.awaited);
			req->read.at += req->read.awaited;
		}
		reca_read_resume(req);
	}
	install(fill);
}

static struct reca_fill *fill_alloc(struct reca_store *store, u32 pages)
{
	struct reca_fill *fill = NULL;

	if (atomic_add_return(pages, &store->fill_pages) <= MAX_PAGES_IN_FLIGHT)
		fill = reca_env_try_alloc(store->env, sizeof(*fill));
	if (fill)
		fill->buf = reca_buf_try_alloc(store->env, pages);
	if (fill && fill->buf)
		return fill;
	reca_env_free(store->env, fill, sizeof(*fill));
	atomic_sub(pages, &store->fill_pages);
	return NULL;
}

static bool fill_start(struct reca_request *req, u64 start, u64 end, u32 score)
{
	struct reca_store *store = req->io.store;
	struct reca_fill *fill = fill_alloc(store, pages_in(start, end));
	unsigned long flags;

	if (!fill)
		return false;
	fill->plan = req->plan;
	fill->start = start;
	fill->end = end;
	fill->score = score;
	atomic_set(&fill->users, 1);
	INIT_LIST_HEAD(&fill->readers);
	reca_store_get(store);
	reca_io_init(&fill->io, store->env, store, false);
	reca_claim_init(&fill->claim, &fill->io, start, end);

	/* Before the disk is read, so that no write can slip by without spoiling it. */
	reca_claim_lock(&fill->claim, flags);
	reca_claim_acquire(&fill->claim, RECA_CLAIM_FETCH, NULL);
	reca_claim_unlock(&fill->claim, flags);

	reca_io_begin(&fill->io, fetch_done, 0);
	reca_io_submit(&fill->io, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = RECA_READ,
		.flags = start >= req->end ? RECA_AHEAD : 0,
		.sector = start,
		.sectors = end - start,
		.req = req,
		.buf = fill->buf,
	});
	reca_io_end(&fill->io);
	return true;
}

/* Finds the next pages to fetch in [*@start, @end). Returns where they end, or 0. */
static u64 next_piece(const struct reca_region *region, u64 *start, u64 end)
{
	u64 limit = end, piece_end = 0;
	unsigned long flags;

	spin_lock_irqsave(&region->shard->lock, flags);
	reca_for_each_page(page, *start, limit) {
		struct reca_slot *slot = reca_map_find(region, page);

		if (reca_page_claimed(region, page, RECA_CLAIMS_FILLING, NULL)) {
			if (piece_end)
				break;
		} else if (!slot || (reca_page_mask(page, *start, end) & ~slot->valid)) {
			/* Cached pages in between come along: the head passes over them anyway. */
			if (!piece_end) {
				*start = reca_sector_of(page);
				limit = min(end, reca_sector_of(page + MAX_FILL_PAGES));
			}
			piece_end = min(end, reca_sector_of(page + 1));
		}
	}
	spin_unlock_irqrestore(&region->shard->lock, flags);
	return piece_end;
}

static bool fill_range(struct reca_request *req, u64 start, u64 end, u32 score)
{
	end = min(end, READ_ONCE(req->cache->disk_sectors));
	while (start < end) {
		u64 piece_end = next_piece(&req->claim.region, &start, end);

		if (!piece_end)
			break;
		if (!fill_start(req, start, piece_end, score))
			return false;
		start = piece_end;
	}
	return true;
}

/* In address order, which is one pass of the head. The caller need not wait for the tail. */
void reca_fill_lines(struct reca_request *req, u32 score)
{
	u32 line = RECA_PAGE_SECTORS << req->plan.order;
	u64 tail = round_up(req->end, RECA_PAGE_SECTORS);

	if (fill_range(req, round_down(req->start, line), tail, score))
		fill_range(req, tail, round_up(req->end, line), score);
}

static struct reca_fill *as_fill(struct reca_claim *claim)
{
	return BIT(claim->kind) & RECA_CLAIMS_FILLING ?
	       container_of(claim, struct reca_fill, claim) : NULL;
}

struct reca_fill *reca_fill_find(const struct reca_region *region, u64 sector, u32 *sectors)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = as_fill(claim);
		u64 page = reca_page_of(sector), end;

		if (!fill || sector < fill->start || sector >= fill->end ||
		    reca_pages_has(&fill->spoilt, page))
			continue;
		end = min(fill->end, sector + *sectors);
		while (reca_sector_of(page) < end && !reca_pages_has(&fill->spoilt, page))
			page++;
		*sectors = min(end, reca_sector_of(page)) - sector;
		return fill;
	}
	return NULL;
}

bool reca_fill_get_or_wait(struct reca_fill *fill, struct reca_request *req, u32 sectors)
{
	if (fill->fetched) {
		atomic_inc(&fill->users);
		return true;
	}
	req->read.awaited = sectors;
	list_add_tail(&req->io.link, &fill->readers);
	return false;
}

void reca_fill_copy_and_put(struct reca_fill *fill, struct reca_request *req, u32 sectors)
{
	copy_out(fill, req, sectors);
	fill_put(fill);
}

void reca_fills_spoil(const struct reca_region *region, u64 start, u64 end)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = as_fill(claim);

		if (fill && fill->start < end && start < fill->end)
			spoil(fill, max(start, fill->start), min(end, fill->end));
	}
}

// SPDX-License-Identifier: GPL-2.0
#include "store.h"

#define MAX_PAGES_IN_FLIGHT	8192

static void fill_put(struct reca_fill *fill)
{
	struct reca_store *store = fill->io.store;

	if (!atomic_dec_and_test(&fill->users))
		return;
	if (atomic_sub_and_test(reca_pages_in(fill->start, fill->end), &store->fill_pages))
		reca_env_wake(store->env);
	reca_buf_free(store->env, fill->buf);
	reca_env_free(store->env, fill, sizeof(*fill));
	reca_store_put(store);
}

void reca_fill_end(struct reca_fill *fill)
{
	reca_claim_drop(&fill->claim);
	fill_put(fill);
}

static void copy_out(struct reca_fill *fill, struct reca_request *req, u32 sectors)
{
	reca_env_copy(fill->io.env, &(struct reca_transfer){
		.op = RECA_READ,
		.sector = req->read.at - fill->start,
		.sectors = sectors,
		.req = req,
		.offset = req->read.at - req->start,
	}, fill->buf);
}

static bool lingers(const struct reca_fill *fill)
{
	return fill->keep == RECA_KEEP_NONE && !fill->to_ram;
}

static void spoil(struct reca_fill *fill, u64 start, u64 end)
{
	reca_for_each_page(page, start, end)
		reca_pages_add(&fill->spoilt, page);
}

void reca_fill_fetched(struct reca_fill *fill, bool failed)
{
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
	if (failed || (lingers(fill) && READ_ONCE(fill->used_up)))
		reca_fill_end(fill);
	else if (lingers(fill))
		reca_linger_add(&fill->io.store->linger, fill);
	else
		reca_fill_install(fill);
}

static void fetch_done(struct reca_io *io)
{
	struct reca_fill *fill = container_of(io, struct reca_fill, io);

	if (!reca_io_error(io))
		reca_ahead_time(&io->store->ahead, fill);
	reca_fill_fetched(fill, reca_io_error(io));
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

struct reca_fill *reca_fill_new(struct reca_store *store, u64 start, u64 end)
{
	struct reca_fill *fill = fill_alloc(store, reca_pages_in(start, end));

	if (!fill)
		return NULL;
	fill->start = start;
	fill->end = end;
	atomic_set(&fill->users, 1);
	INIT_LIST_HEAD(&fill->readers);
	INIT_LIST_HEAD(&fill->lingering);
	reca_store_get(store);
	reca_io_init(&fill->io, store->env, store, false);
	reca_claim_init(&fill->claim, &fill->io, start, end);
	return fill;
}

static bool fill_start(struct reca_request *req, const struct reca_fetch *fetch, u64 start, u64 end)
{
	struct reca_store *store = req->io.store;
	struct reca_fill *fill = reca_fill_new(store, start, end);
	unsigned long flags;

	if (!fill)
		return false;
	fill->policy = req->plan.policy;
	fill->order = req->plan.order;
	fill->keep = fetch->keep;
	fill->to_ram = fetch->to_ram;
	fill->score = fetch->score;
	fill->issued = reca_env_now(store->env);
	fill->alone = !atomic_read(&store->pace.disk_users);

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
static u64 next_piece(struct reca_ram *ram, const struct reca_region *region, u64 *start, u64 end)
{
	u64 limit = end, piece_end = 0;
	unsigned long flags;

	spin_lock_irqsave(&region->shard->lock, flags);
	reca_for_each_page(page, *start, limit) {
		u8 cached = reca_map_valid(region, page) | reca_ram_valid(ram, page);

		if (reca_page_claimed(region, page, RECA_CLAIMS_FILLING, NULL)) {
			if (piece_end)
				break;
		} else if (reca_page_mask(page, *start, end) & ~cached) {
			/* Cached pages in between come along: the head passes over them anyway. */
			if (!piece_end) {
				*start = reca_sector_of(page);
				limit = min(end, reca_sector_of(page + RECA_FILL_PAGES));
			}
			piece_end = min(end, reca_sector_of(page + 1));
		}
	}
	spin_unlock_irqrestore(&region->shard->lock, flags);
	return piece_end;
}

static bool fill_range(struct reca_request *req, const struct reca_fetch *fetch, u64 start, u64 end)
{
	struct reca_region region;

	end = min(end, READ_ONCE(req->cache->disk_sectors));
	while (start < end) {
		u64 limit = min(end, reca_region_end(start)), piece_end;

		reca_map_locate(&req->io.store->map, reca_page_of(start), &region);
		piece_end = next_piece(req->io.store->ram, &region, &start, limit);
		if (piece_end && !fill_start(req, fetch, start, piece_end))
			return false;
		start = piece_end ?: limit;
	}
	return true;
}

/* In address order, which is one pass of the head. The caller need not wait for the tail. */
void reca_fill(struct reca_request *req, const struct reca_fetch *fetch)
{
	u64 tail = round_up(req->end, RECA_PAGE_SECTORS);

	if (fill_range(req, fetch, fetch->start, tail))
		fill_range(req, fetch, tail, fetch->end);
}

bool reca_fill_covers(struct reca_store *store, u64 page)
{
	struct reca_region region;
	unsigned long flags;
	bool covered;

	reca_map_locate(&store->map, page, &region);
	spin_lock_irqsave(&region.shard->lock, flags);
	covered = reca_map_find(&region, page) || reca_ram_valid(store->ram, page) ||
		  reca_page_claimed(&region, page, RECA_CLAIMS_FILLING, NULL);
	spin_unlock_irqrestore(&region.shard->lock, flags);
	return covered;
}

bool reca_fill_coming(const struct reca_region *region, u64 sector)
{
	unsigned long flags;
	u32 sectors = 1;
	bool coming;

	spin_lock_irqsave(&region->shard->lock, flags);
	coming = reca_fill_find(region, sector, &sectors);
	spin_unlock_irqrestore(&region->shard->lock, flags);
	return coming;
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
	reca_for_each_page(page, req->read.at, req->read.at + sectors)
		reca_pages_add(&fill->asked, page);
	if (req->read.at + sectors == fill->end)
		WRITE_ONCE(fill->used_up, true);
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
	if (lingers(fill) && READ_ONCE(fill->used_up))
		reca_linger_drop(&fill->io.store->linger, fill);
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

void reca_fills_hint(const struct reca_region *region, u64 start, u64 end, u32 score,
		     enum reca_keep keep)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = as_fill(claim);
		u32 line = fill ? RECA_PAGE_SECTORS << fill->order : 0;

		if (!fill || fill->fetched || fill->start >= round_up(end, line) || fill->end <= start)
			continue;
		fill->hinted_score = score;
		fill->keep = max(fill->keep, keep);
	}
}

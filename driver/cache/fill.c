// SPDX-License-Identifier: GPL-2.0
#include "fill.h"

static struct reca_fill *fill_alloc(struct reca_env *env, struct reca_stake *stake, u32 pages,
				    u32 limit)
{
	struct reca_fill *fill = NULL;

	/*
	 * The addition is a full barrier, so whoever closes the stake waits for us, or else we see
	 * that.
	 */
	if (atomic_add_return(pages, &stake->fill_pages) <=
		    limit + atomic_read(&stake->buffered_pages) &&
	    READ_ONCE(stake->open))
		fill = reca_env_try_alloc(env, sizeof(*fill));
	if (fill)
		fill->buf = reca_buf_try_alloc(env, pages);
	if (fill && fill->buf)
		return fill;
	reca_env_free(env, fill, sizeof(*fill));
	return NULL;
}

static void uncount(struct reca_pool *pool, struct reca_stake *stake, u32 pages)
{
	if (atomic_sub_and_test(pages, &stake->fill_pages))
		reca_env_wake(pool->env);
}

struct reca_fill *reca_fill_new(struct reca_pool *pool, struct reca_owner owner,
				struct reca_disk *disk, struct reca_span span, u32 limit)
{
	struct reca_env *env = disk ? disk->env : pool->env;
	struct reca_fill *fill = fill_alloc(env, owner.stake, reca_pages_in(span.start, span.end),
					    limit);

	if (!fill) {
		uncount(pool, owner.stake, reca_pages_in(span.start, span.end));
		return NULL;
	}
	fill->pool = pool;
	fill->owner = owner;
	fill->level = &pool->bottom;
	atomic_set(&fill->users, 1);
	INIT_LIST_HEAD(&fill->readers);
	INIT_LIST_HEAD(&fill->buffered);
	reca_io_init(&fill->io, env, pool->ssd, disk);
	reca_claim_init(&fill->claim, pool->map, &fill->io, span.start, span.end);
	return fill;
}

void reca_fill_put(struct reca_fill *fill)
{
	struct reca_stake *stake = fill->owner.stake;
	struct reca_io *waiter = fill->waiter;
	struct reca_pool *pool = fill->pool;
	u32 pages = reca_fill_pages(fill);

	if (!atomic_dec_and_test(&fill->users))
		return;
	reca_buf_free(fill->io.env, fill->buf);
	reca_env_free(fill->io.env, fill, sizeof(*fill));
	if (waiter)
		reca_io_end(waiter);
	uncount(pool, stake, pages);
}

void reca_fill_end(struct reca_fill *fill)
{
	reca_claim_drop(&fill->claim);
	reca_fill_put(fill);
}

void reca_fill_copy(struct reca_fill *fill, struct reca_reader *reader)
{
	reca_env_copy(fill->io.env, &(struct reca_transfer){
		.op = RECA_READ,
		.sector = reader->at - fill->claim.start,
		.sectors = reader->awaited,
		.req = reader->req,
		.offset = reader->at - reader->req->start,
	}, fill->buf);
}

static void invalidate(struct reca_fill *fill, sector_t start, sector_t end)
{
	reca_for_each_page(page, max(start, fill->claim.start), min(end, fill->claim.end))
		reca_pages_add(&fill->invalidated, page);
}

void reca_fill_fetched(struct reca_fill *fill, bool failed)
{
	struct reca_reader *reader, *next;
	unsigned long flags;
	LIST_HEAD(readers);

	reca_claim_lock(&fill->claim, flags);
	fill->fetched = true;
	/* The bad sector may be one that no read wants, so each reader tries the disk itself. */
	if (failed)
		invalidate(fill, fill->claim.start, fill->claim.end);
	list_splice_tail_init(&fill->readers, &readers);
	reca_claim_unlock(&fill->claim, flags);

	list_for_each_entry_safe(reader, next, &readers, link) {
		if (!failed) {
			reca_fill_copy(fill, reader);
			reader->at += reader->awaited;
		}
		reader->resume(&reader->req->io);
	}
}

/* The fill that has this claim, if it is a fill's and overlaps [@start, @end). */
static struct reca_fill *fill_over(struct reca_claim *claim, sector_t start, sector_t end)
{
	reca_region_assert_held(&claim->region);
	if (!(BIT(claim->kind) & RECA_CLAIMS_FILLING) || claim->start >= end || start >= claim->end)
		return NULL;
	return container_of(claim, struct reca_fill, claim);
}

struct reca_fill *reca_fill_find(const struct reca_region *region, const struct reca_request *req,
				 sector_t sector, u32 *sectors)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = fill_over(claim, sector, sector + 1);
		sector_t end = min(claim->end, sector + *sectors);
		reca_page_t page = reca_page_of(sector);

		if (!fill || reca_pages_has(&fill->invalidated, page))
			continue;
		/* Another tenant's read may be throttled, or have a lower priority. */
		if (!fill->fetched && fill->throttle != req->throttle)
			continue;
		while (reca_sector_of(page) < end && !reca_pages_has(&fill->invalidated, page))
			page = page_plus(page, 1);
		*sectors = min(end, reca_sector_of(page)) - sector;
		return fill;
	}
	return NULL;
}

bool reca_fill_get_or_wait(struct reca_fill *fill, struct reca_reader *reader, u32 sectors)
{
	reca_region_assert_held(&fill->claim.region);
	reca_for_each_page(page, reader->at, reader->at + sectors) {
		/* Reads that follow each other may share a page, and that is no second use. */
		if (reca_pages_has(&fill->uses.asked, page) &&
		    reca_page_mask(page, reader->at, reader->at + sectors) == RECA_WHOLE_PAGE)
			reca_pages_add(&fill->uses.again, page);
		reca_pages_add(&fill->uses.asked, page);
	}
	if (reader->at + sectors == fill->claim.end)
		WRITE_ONCE(fill->read_to_end, true);
	reader->awaited = sectors;
	if (fill->fetched || !RECA_RULE(read_waits_for_fill)) {
		atomic_inc(&fill->users);
		return true;
	}
	list_add_tail(&reader->link, &fill->readers);
	return false;
}

void reca_fills_invalidate(const struct reca_region *region, sector_t start, sector_t end)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = fill_over(claim, start, end);

		if (fill)
			invalidate(fill, start, end);
	}
}

void reca_fills_hint(const struct reca_region *region, sector_t start, sector_t end, u32 score,
		     enum reca_keep keep)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = fill_over(claim, start, U64_MAX);

		/* The hint covers the rest of the request's last line. */
		if (!fill || fill->fetched ||
		    claim->start >= round_up(end, RECA_PAGE_SECTORS << fill->order))
			continue;
		fill->hinted_score = score;
		WRITE_ONCE(fill->keep, fill->keep & keep);
		/*
		 * The next read may begin in its last page, and the disk would take a turn over
		 * that.
		 */
		if (fill->keep == RECA_KEEP_NONE && fill->stay == RECA_STAY_NOT &&
		    !fill->level->lower)
			fill->stay = RECA_STAY_UNTIL_READ;
	}
}

bool reca_fills_fetching(const struct reca_region *region, struct reca_span span)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = fill_over(claim, span.start, span.end);

		if (fill && !fill->fetched)
			return true;
	}
	return false;
}

static void judge_pages(struct reca_fill *fill, struct reca_span read, bool wanted)
{
	reca_for_each_page(page, max(read.start, fill->claim.start),
			   min(read.end, fill->claim.end)) {
		reca_pages_add(&fill->uses.judged, page);
		assign_bit(reca_index_in_region(page), fill->uses.wanted.bits, wanted);
	}
}

void reca_fills_keep(const struct reca_region *region, struct reca_span read, enum reca_keep keep,
		     bool missed)
{
	struct reca_claim *claim;

	list_for_each_entry(claim, &region->shard->claims, link) {
		struct reca_fill *fill = fill_over(claim, read.start, read.end);

		if (!fill || !fill->open)
			continue;
		judge_pages(fill, read, keep & RECA_KEEP_USED);
		if (missed)
			WRITE_ONCE(fill->keep, reca_keep_unjudged(keep));
	}
}

// SPDX-License-Identifier: GPL-2.0
#include "prefetch.h"

#define MIN_SEEK_PAGES		4
#define MAX_SEEK_PAGES		1024
/* What an unused page costs, on top of its transfer: its wear, and the least that room is worth. */
#define WASTE_PERCENT		280
#define ENDURING_WASTE_PERCENT	600
/* The disk's time is worth twice as much, beside that, with so many seeks in its queue. */
#define DOUBLING_QUEUE		24
/* Others wait for a window on a loaded disk, and one longer than so many seeks saves little more. */
#define LOADED_WINDOW_SEEKS	4
/* A scan this long is likely to go on. */
#define SCAN_PAGES		64
#define MAX_SCAN_AHEAD_PAGES	256

void reca_prefetch_init(struct reca_prefetcher *pf, struct reca_pool *pool, struct reca_disk *disk)
{
	pf->pool = pool;
	pf->disk = disk;
	reca_lock_init(&pf->lock, RECA_LOCK_PREFETCHER);
	reca_buffer_init(&pf->buffer, disk->env);
}

static struct reca_prices prices_now(const struct reca_disk *disk, const struct reca_plan *plan)
{
	u32 seek = clamp_t(u32, reca_disk_seek_pages(disk), MIN_SEEK_PAGES, MAX_SEEK_PAGES);

	return (struct reca_prices){
		.seek = seek,
		.longest = reca_disk_loaded(disk) ? LOADED_WINDOW_SEEKS * seek : U32_MAX,
		.waste_percent = plan->endure ? ENDURING_WASTE_PERCENT :
				 WASTE_PERCENT * DOUBLING_QUEUE / (DOUBLING_QUEUE + reca_disk_queue(disk)),
	};
}

static bool used_in_any_level(struct reca_pool *pool, reca_page_t page)
{
	reca_for_each_level(level, pool->top)
		if (reca_map_used(level->map, page))
			return true;
	return false;
}

/* One page from the middle of each ring stands for it. */
static void survey_rings(struct reca_pool *pool, struct reca_miss *miss)
{
	for (int ring = 0; ring < RECA_RINGS; ring++) {
		u32 distance = reca_ring_pages(ring) - reca_ring_pages(ring) / 4;

		for (int side = 0; side < RECA_SIDES; side++) {
			u64 page = side == RECA_AFTER ? miss->last + distance : miss->first - distance;

			if (used_in_any_level(pool, to_page(page)))
				miss->used_rings++;
			else
				miss->absent[side] |= BIT(ring);
		}
	}
}

/* Records what a read needed. With @window, also asks how many pages to fetch on each side. */
static bool consult(struct reca_prefetcher *pf, const struct reca_plan *plan, bool missed,
		    u32 *window)
{
	const struct reca_access *access = &plan->use.access;
	struct reca_pool *pool = pf->pool;
	/* A page that will go no further than the top level has to be used sooner to pay. */
	u32 clock = READ_ONCE(pool->evictor.state.clock) + READ_ONCE(pool->top->clock);
	struct reca_prices prices = prices_now(pf->disk, plan);
	struct reca_miss miss = {
		.first = access->page,
		.last = access->page + access->pages - 1,
		.pattern = plan->pattern,
	};
	bool advised;

	if (missed)
		reca_evict_note_miss(&pool->evictor, to_page(miss.first));
	if (window) {
		prices.regret = reca_evict_regret(&pool->evictor, plan->use.policy);
		survey_rings(pool, &miss);
	}
	spin_lock(&pf->lock);
	reca_locality_note_need(&pf->locality, miss.first, miss.last, clock);
	if (missed)
		reca_locality_note_miss(&pf->locality, &miss, clock);
	advised = window && reca_locality_advise(&pf->locality, &miss, &prices, window);
	if (pool->evictor.long_shots != reca_locality_long_shots(&pf->locality))
		WRITE_ONCE(pool->evictor.long_shots, !pool->evictor.long_shots);
	spin_unlock(&pf->lock);
	return advised;
}

static sector_t head_of(const struct reca_request *req)
{
	return round_down(req->start, RECA_PAGE_SECTORS);
}

static sector_t tail_of(const struct reca_request *req)
{
	return round_up(req->end, RECA_PAGE_SECTORS);
}

/* For endurance, what a caller asks for is cached only on its second miss, and no scan is. */
static enum reca_keep choose_keep(struct reca_evictor *evictor, const struct reca_plan *plan,
				  u32 *score)
{
	if (!reca_evict_admits(evictor, plan->use.policy, &plan->use.access, score))
		return RECA_KEEP_NONE;
	if (!plan->endure || reca_evict_seen_before(evictor, RECA_MEMO_MISS, plan->use.access.page))
		return RECA_KEEP_ALL;
	return plan->scanned >= RECA_REGION_SECTORS || !plan->adapt ? RECA_KEEP_NONE :
								      RECA_KEEP_PREFETCHED;
}

static void fetch(struct reca_prefetcher *pf, struct reca_request *req, const struct reca_plan *plan,
		  sector_t start, sector_t end)
{
	struct reca_fetch f = {
		pf->pool, pf->pool->top, &pf->buffer, req, &plan->use, .start = start, .end = end
	};

	f.keep = choose_keep(&pf->pool->evictor, plan, &f.score);
	/* Pages that only wait in the buffer are of use only to a scan, and soon. */
	if (f.keep == RECA_KEEP_NONE) {
		f.start = max(start, head_of(req));
		f.end = min(end, tail_of(req) + (plan->adapt ? 2ULL * plan->scanned : 0));
	}
	if (f.keep == RECA_KEEP_ALL || f.level->lower || f.start < head_of(req) ||
	    f.end > tail_of(req))
		reca_fetch(&f);
}

/* Stays ahead of a scan, in fetches long enough to be worth a seek. */
static bool runs_short(struct reca_prefetcher *pf, struct reca_request *req, u32 pages)
{
	return pages >= RECA_FILL_PAGES &&
	       !reca_fetch_covered(pf->pool, page_plus(reca_page_of(tail_of(req)), pages / 4));
}

void reca_prefetch_hit(struct reca_prefetcher *pf, struct reca_request *req,
		       const struct reca_plan *plan)
{
	bool in_scan = sectors_to_pages(plan->scanned) >= SCAN_PAGES;
	u32 window[RECA_SIDES];

	if (consult(pf, plan, false, in_scan ? window : NULL) &&
	    runs_short(pf, req, window[RECA_AFTER]))
		fetch(pf, req, plan, tail_of(req),
		      tail_of(req) + pages_to_sectors(window[RECA_AFTER]));
}

void reca_prefetch_miss(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan)
{
	u32 line = RECA_PAGE_SECTORS << plan->use.access.order, window[RECA_SIDES];

	if (plan->adapt && reca_fetch_coming(pf->pool, req))
		reca_prefetch_hit(pf, req, plan);
	else if (plan->adapt && consult(pf, plan, true, window))
		fetch(pf, req, plan,
		      head_of(req) - min(head_of(req), pages_to_sectors(window[RECA_BEFORE])),
		      tail_of(req) + pages_to_sectors(window[RECA_AFTER]));
	else
		fetch(pf, req, plan, round_down(req->start, line), round_up(req->end, line));
}

void reca_prefetch_scan(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan)
{
	u32 pages = min_t(u32, sectors_to_pages(plan->scanned) / 2, MAX_SCAN_AHEAD_PAGES);

	pages = min(pages, prices_now(pf->disk, plan).longest);
	/* Many scans share the buffer, and would push each other's pages out unused. */
	pages = min(pages, reca_buffer_room(pf->pool) / 4);
	if (plan->adapt && runs_short(pf, req, pages))
		reca_fetch(&(struct reca_fetch){
			pf->pool, &pf->pool->bottom, &pf->buffer, req, &plan->use,
			.start = head_of(req),
			.end = tail_of(req) + pages_to_sectors(pages),
			.keep = RECA_KEEP_NONE,
		});
}

// SPDX-License-Identifier: GPL-2.0
#include "store.h"

/* Only until the first fetches have been timed. */
#define FIRST_SEEK_NS		(8 * NSEC_PER_MSEC)
#define FIRST_PAGE_NS		(25 * NSEC_PER_USEC)
#define MAX_SAMPLE_NS		(100 * NSEC_PER_MSEC)
#define MIN_SEEK_PAGES		16
#define MAX_SEEK_PAGES		1024

/* For the wear, and the least that room is worth. */
#define WASTE_PERCENT		330
#define ENDURING_WASTE_PERCENT	800
/* A scan this long is likely to go on. */
#define SCAN_PAGES		64
#define MAX_SCAN_AHEAD_PAGES	256

void reca_ahead_init(struct reca_ahead *ahead)
{
	spin_lock_init(&ahead->lock);
	ahead->seek_ns = FIRST_SEEK_NS;
	ahead->page_ns = FIRST_PAGE_NS;
}

static void average(u32 *mean, u64 sample)
{
	*mean = div_u64(31ULL * *mean + min_t(u64, sample, MAX_SAMPLE_NS), 32) ?: 1;
}

void reca_ahead_time(struct reca_ahead *ahead, const struct reca_fill *fill)
{
	u64 now = reca_env_now(fill->io.env), took = now - fill->issued;
	u32 pages = reca_pages_in(fill->start, fill->end);

	spin_lock(&ahead->lock);
	if (fill->start == ahead->last_end && fill->issued < ahead->last_done &&
	    ahead->last_done < now)
		average(&ahead->page_ns, div_u64(now - ahead->last_done, pages));
	else if (fill->alone && fill->start - ahead->last_end > RECA_REGION_SECTORS)
		average(&ahead->seek_ns, took - min(took, (u64)pages * ahead->page_ns));
	ahead->last_end = fill->end;
	ahead->last_done = now;
	spin_unlock(&ahead->lock);
}

/* One page from the middle of each ring stands for it. */
static void survey_site(struct reca_request *req, struct reca_site *site)
{
	struct reca_store *store = req->io.store;

	for (int ring = 0; ring < RECA_RINGS; ring++) {
		u32 distance = reca_ring_pages(ring) - reca_ring_pages(ring) / 4;

		for (int side = 0; side < RECA_SIDES; side++) {
			u64 page = side == RECA_AFTER ? site->last + distance : site->first - distance;

			if (reca_page_used(&store->map, page) ||
			    (store->ram && reca_page_used(&store->ram->map, page)))
				site->used_rings++;
			else
				site->absent[side] |= BIT(ring);
		}
	}
}

/* Tells the learner what @req needed. With @pages, also asks it how far to fetch. */
static bool consult(struct reca_request *req, bool missed, u32 *pages)
{
	struct reca_store *store = req->io.store;
	struct reca_ahead *ahead = &store->ahead;
	/* A neighbour that will go no further than RAM has to be used sooner to pay. */
	u32 clock = READ_ONCE(store->evictor.state.clock) +
		    (store->ram ? READ_ONCE(store->ram->clock) : 0);
	struct reca_prices prices = {
		.waste_percent = READ_ONCE(req->cache->tunables.endurance) ? ENDURING_WASTE_PERCENT :
									     WASTE_PERCENT,
	};
	struct reca_site site = {
		.first = reca_page_of(req->start),
		.last = reca_page_of(req->end - 1),
		.pattern = req->plan.pattern,
	};
	bool advised;

	if (missed)
		reca_evict_note_miss(&store->evictor, site.first);
	if (pages) {
		prices.regret = reca_evict_regret(&store->evictor, req->plan.policy);
		survey_site(req, &site);
	}
	spin_lock(&ahead->lock);
	prices.seek = clamp_t(u32, ahead->seek_ns / ahead->page_ns, MIN_SEEK_PAGES, MAX_SEEK_PAGES);
	reca_reach_note_need(&ahead->reach, site.first, site.last, clock);
	if (missed)
		reca_reach_note_miss(&ahead->reach, &site, clock);
	advised = pages && reca_reach_advise(&ahead->reach, &site, &prices, pages);
	spin_unlock(&ahead->lock);
	return advised;
}

static bool in_scan(const struct reca_request *req)
{
	return reca_page_of(req->plan.scanned) >= SCAN_PAGES;
}

static u64 head_of(const struct reca_request *req)
{
	return round_down(req->start, RECA_PAGE_SECTORS);
}

static u64 tail_of(const struct reca_request *req)
{
	return round_up(req->end, RECA_PAGE_SECTORS);
}

/* For endurance, what a caller asks for is cached only on its second miss, and no scan is. */
static enum reca_keep choose_keep(struct reca_request *req, u32 *score)
{
	struct reca_evictor *evictor = &req->io.store->evictor;

	if (!reca_evict_admits(evictor, req, score))
		return RECA_KEEP_NONE;
	if (!READ_ONCE(req->cache->tunables.endurance) ||
	    reca_evict_seen_before(evictor, RECA_MEMO_MISS, reca_page_of(req->start)))
		return RECA_KEEP_ALL;
	return reca_page_of(req->plan.scanned) >= RECA_REGION_PAGES || !req->plan.adapt ?
	       RECA_KEEP_NONE : RECA_KEEP_UNASKED;
}

static void fetch(struct reca_request *req, u64 start, u64 end)
{
	struct reca_fetch f = { .start = start, .end = end, .to_ram = req->io.store->ram };

	f.keep = choose_keep(req, &f.score);
	/* What only lingers is of use only to a scan, and soon. */
	if (f.keep == RECA_KEEP_NONE) {
		f.start = max(start, head_of(req));
		f.end = min(end, tail_of(req) + (req->plan.adapt ? 2ULL * req->plan.scanned : 0));
	}
	if (f.keep == RECA_KEEP_ALL || f.to_ram || f.start < head_of(req) || f.end > tail_of(req))
		reca_fill(req, &f);
}

/* Stays ahead of a scan, in fetches long enough to be worth a seek. */
static bool runs_short(struct reca_request *req, u32 pages)
{
	return pages >= RECA_FILL_PAGES &&
	       !reca_fill_covers(req->io.store, reca_page_of(tail_of(req)) + pages / 4);
}

void reca_ahead_hit(struct reca_request *req)
{
	u32 pages[RECA_SIDES];

	if (consult(req, false, in_scan(req) ? pages : NULL) && runs_short(req, pages[RECA_AFTER]))
		fetch(req, tail_of(req), tail_of(req) + reca_sector_of(pages[RECA_AFTER]));
}

void reca_ahead_miss(struct reca_request *req)
{
	u32 line = RECA_PAGE_SECTORS << req->plan.order, pages[RECA_SIDES];

	if (req->plan.adapt && reca_fill_coming(&req->claim.region, req->end - 1))
		reca_ahead_hit(req);
	else if (req->plan.adapt && consult(req, true, pages))
		fetch(req, head_of(req) - min(head_of(req), reca_sector_of(pages[RECA_BEFORE])),
		      tail_of(req) + reca_sector_of(pages[RECA_AFTER]));
	else
		fetch(req, round_down(req->start, line), round_up(req->end, line));
}

void reca_ahead_scan(struct reca_request *req)
{
	u32 pages = min_t(u32, reca_page_of(req->plan.scanned) / 2, MAX_SCAN_AHEAD_PAGES);

	if (req->plan.adapt && runs_short(req, pages))
		reca_fill(req, &(struct reca_fetch){
			.start = head_of(req),
			.end = tail_of(req) + reca_sector_of(pages),
			.keep = RECA_KEEP_NONE,
		});
}

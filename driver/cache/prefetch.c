// SPDX-License-Identifier: GPL-2.0
#include "prefetch.h"

#define MIN_SEEK_PAGES		4
#define MAX_SEEK_PAGES		1024
/*
 * The least that an unused page's room is worth, in percent of its transfer, in RAM and on the SSD.
 */
#define BUFFER_WASTE_PERCENT	100
#define SSD_WASTE_PERCENT	180
/* The disk's time is worth twice as much, beside that, with so many seeks in its queue. */
#define DOUBLING_QUEUE		24
/*
 * Others wait for a window on a loaded disk, and one longer than so many seeks saves little more.
 */
#define LOADED_WINDOW_SEEKS	4
/* A scan this long is likely to go on. */
#define SCAN_PAGES		64
#define MAX_SCAN_AHEAD_PAGES	256

void reca_prefetch_init(struct reca_prefetcher *pf, struct reca_admission *admission)
{
	pf->pool = admission->pool;
	pf->disk = admission->disk;
	pf->admission = admission;
	reca_lock_init(&pf->lock, RECA_LOCK_PREFETCHER);
	reca_buffer_init(&pf->buffer, admission);
}

u32 reca_prefetch_seek_pages(const struct reca_disk *disk)
{
	return clamp_t(u32, reca_disk_seek_pages(disk), MIN_SEEK_PAGES, MAX_SEEK_PAGES);
}

static u32 longest_window(const struct reca_disk *disk)
{
	return reca_disk_loaded(disk) ? LOADED_WINDOW_SEEKS * reca_prefetch_seek_pages(disk) :
					U32_MAX;
}

/* An unused page costs wear and room on the SSD only if it is to go there. */
static struct reca_prices prices_now(struct reca_prefetcher *pf, const struct reca_plan *plan,
				     enum reca_keep keep)
{
	bool to_ssd = keep & RECA_KEEP_UNUSED;
	u32 waste = to_ssd ? SSD_WASTE_PERCENT + plan->wear_price : BUFFER_WASTE_PERCENT;

	return (struct reca_prices){
		.seek = reca_prefetch_seek_pages(pf->disk),
		.longest = longest_window(pf->disk),
		.waste_percent = waste * DOUBLING_QUEUE /
				 (DOUBLING_QUEUE + reca_disk_queue(pf->disk)),
		.regret = to_ssd ? reca_evict_regret(&pf->pool->evictor, plan->use.policy,
						     plan->owner) :
				   reca_regret_odds(&pf->buffer.regret),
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
			u64 page = side == RECA_AFTER ? miss->last + distance :
							miss->first - distance;

			if (used_in_any_level(pool, to_page(page)))
				miss->used_rings++;
			else
				miss->absent[side] |= BIT(ring);
		}
	}
}

/* What to fetch around a read, and what is to become of it. */
struct advice {
	enum reca_keep keep;
	u32 window[RECA_SIDES];	/* pages */
	bool supposed;		/* it is only for the guard */
};

/* Records what a read needed. With @advice, also asks for that. False: there are no windows yet. */
static bool consult(struct reca_prefetcher *pf, const struct reca_plan *plan, bool missed,
		    struct advice *advice)
{
	const struct reca_access *access = &plan->use.access;
	struct reca_pool *pool = pf->pool;
	/* A page that will go no further than RAM has to be used sooner to pay. */
	u32 clock = READ_ONCE(pool->evictor.clock) + READ_ONCE(pool->top->clock) +
		    READ_ONCE(pf->buffer.clock);
	struct reca_miss miss = {
		.first = access->page,
		.last = access->page + access->pages - 1,
		.workload = plan->workload,
		.pattern = plan->pattern,
		.supposed = advice && advice->supposed,
	};
	struct reca_prices prices;
	bool advised;

	reca_admission_note_fetch(pf->admission, plan, missed);
	if (missed)
		reca_regret_note_miss(&pf->buffer.regret, miss.first, READ_ONCE(pf->buffer.clock));
	if (advice) {
		advice->keep = reca_admission_keep(pf->admission, plan);
		prices = prices_now(pf, plan, advice->keep);
		survey_rings(pool, &miss);
	}
	spin_lock(&pf->lock);
	reca_locality_note_need(&pf->locality, miss.first, miss.last, clock);
	if (missed)
		reca_locality_note_miss(&pf->locality, &miss, clock);
	advised = advice && reca_locality_advise(&pf->locality, &miss, &prices, advice->window);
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

/*
 * The pages ahead are not left to a hint on a loaded disk, where others would get in between, nor a
 * tenant's.
 */
static struct reca_choice choice_of(struct reca_prefetcher *pf, const struct reca_request *req,
				    const struct reca_plan *plan, enum reca_keep keep)
{
	return (struct reca_choice){
		.request = { req->start, req->end },
		.plan = *plan,
		.throttle = req->throttle,
		.keep = keep,
		.open = reca_admission_open(pf->admission, plan),
		.extensible = plan->adapt && !plan->owner.tenant && !reca_disk_loaded(pf->disk),
	};
}

/* Notes the cache's own choice for a miss. True: the pages ahead are left to the hint. */
static noinline bool defers(struct reca_prefetcher *pf, const struct reca_fetch *f)
{
	struct reca_choice choice = choice_of(pf, f->req, f->plan, f->keep);

	choice.missed = true;
	choice.behind = sectors_to_pages(head_of(f->req) - min(f->start, head_of(f->req)));
	choice.ahead = sectors_to_pages(max(f->end, tail_of(f->req)) - tail_of(f->req));
	choice.score = f->score;
	choice.deferred = choice.extensible && f->plan->hints == RECA_HINTS_STEER;
	return reca_choices_put(reca_prefetch_choices(pf), &choice) && choice.deferred;
}

/* The party that is not being followed might have missed here. */
static noinline void note_hit(struct reca_prefetcher *pf, const struct reca_request *req,
			      const struct reca_plan *plan, const struct advice *advice)
{
	struct reca_choice choice = choice_of(pf, req, plan, advice->keep);

	choice.behind = advice->window[RECA_BEFORE];
	choice.ahead = advice->window[RECA_AFTER];
	if (!advice->supposed && choice.ahead >= RECA_FILL_PAGES)
		choice.scan = choice.ahead;
	reca_choices_put(reca_prefetch_choices(pf), &choice);
}

/* A level above the SSD does the buffer's job. */
static enum reca_stay stay_of(struct reca_prefetcher *pf, const struct reca_plan *plan,
			      enum reca_keep keep)
{
	if (!pf->pool->top->lower &&
	    (keep != RECA_KEEP_ALL || reca_admission_weighs(pf->admission, plan)))
		return RECA_STAY_LONG;
	return RECA_STAY_NOT;
}

static void fetch(struct reca_prefetcher *pf, struct reca_request *req,
		  const struct reca_plan *plan, enum reca_keep keep, struct reca_span span)
{
	struct reca_pool *pool = pf->pool;
	struct reca_fetch f = { pool,	  pool->top, &pf->buffer,
				req,	  plan,	     span.start,
				span.end, keep,	     .stay = stay_of(pf, plan, keep) };

	if (!reca_evict_admits(&pool->evictor, plan->use.policy, plan->owner, &plan->use.access,
			       &f.score))
		f.keep = RECA_KEEP_NONE;
	if (unlikely(plan->hints)) {
		f.open = reca_admission_open(pf->admission, plan);
		if (span.start < req->end && defers(pf, &f))
			f.end = tail_of(req);
	}
	/* With no stay, neighbours that the policy refuses are of use only to a scan, and soon. */
	if (f.keep == RECA_KEEP_NONE && f.stay == RECA_STAY_NOT) {
		if (!f.level->lower)
			return;
		f.start = max(f.start, head_of(req));
		f.end = min(f.end, tail_of(req) + (plan->adapt ? 2ULL * plan->scanned : 0));
	}
	reca_fetch(&f);
}

void reca_prefetch_extend(struct reca_prefetcher *pf, const struct reca_choice *choice, u32 pages,
			  enum reca_keep keep)
{
	sector_t tail = round_up(choice->request.end, RECA_PAGE_SECTORS);

	if (reca_ssd_retired(pf->pool->ssd) || reca_ssd_over_limit(pf->pool->ssd))
		return;
	reca_fetch_ahead(&(struct reca_fetch){
		pf->pool, pf->pool->top, &pf->buffer, NULL, &choice->plan, tail,
		tail + pages_to_sectors(pages), keep, stay_of(pf, &choice->plan, keep),
		choice->score, choice->open, .throttle = choice->throttle });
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
	struct advice advice = { .supposed = !in_scan };

	if (!consult(pf, plan, false, in_scan || plan->hints ? &advice : NULL))
		return;
	if (unlikely(plan->hints))
		note_hit(pf, req, plan, &advice);
	if (in_scan && runs_short(pf, req, advice.window[RECA_AFTER]))
		fetch(pf, req, plan, advice.keep, (struct reca_span){
			tail_of(req), tail_of(req) + pages_to_sectors(advice.window[RECA_AFTER])
		});
}

void reca_prefetch_miss(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan)
{
	u32 line = RECA_PAGE_SECTORS << plan->use.access.order;
	struct reca_span span = { round_down(req->start, line), round_up(req->end, line) };
	struct advice advice = {};

	reca_evict_note_miss(&pf->pool->evictor, plan->owner.stake, reca_page_of(req->start),
			     reca_disk_cost(pf->disk, RECA_COST_READ_SEEK));
	if (!plan->adapt) {
		advice.keep = reca_admission_keep(pf->admission, plan);
	} else if (consult(pf, plan, true, &advice)) {
		span.start = head_of(req) - min(head_of(req) - req->base,
						pages_to_sectors(advice.window[RECA_BEFORE]));
		span.end = tail_of(req) + pages_to_sectors(advice.window[RECA_AFTER]);
	}
	fetch(pf, req, plan, advice.keep, span);
}

void reca_prefetch_pinned(struct reca_prefetcher *pf, struct reca_request *req,
			  const struct reca_plan *plan)
{
	struct reca_fetch f = { pf->pool, &pf->pool->bottom, &pf->buffer,  req,
				plan,	  head_of(req),	     tail_of(req), .keep = RECA_KEEP_ALL };

	reca_evict_admits(&pf->pool->evictor, plan->use.policy, plan->owner, &plan->use.access,
			  &f.score);
	reca_fetch(&f);
}

void reca_prefetch_scan(struct reca_prefetcher *pf, struct reca_request *req,
			const struct reca_plan *plan)
{
	u32 pages = min_t(u32, sectors_to_pages(plan->scanned) / 2, MAX_SCAN_AHEAD_PAGES);

	pages = min(pages, longest_window(pf->disk));
	/* Many scans share the buffer, and would push each other's pages out unused. */
	pages = min(pages, reca_buffer_room(&pf->buffer) / 4);
	if (plan->adapt && runs_short(pf, req, pages))
		reca_fetch(&(struct reca_fetch){
			pf->pool, &pf->pool->bottom, &pf->buffer, req, plan,
			.start = head_of(req),
			.end = tail_of(req) + pages_to_sectors(pages),
			.stay = RECA_STAY_UNTIL_READ,
		});
}

// SPDX-License-Identifier: GPL-2.0
#include "reach.h"

#define ZONE_PAGES	(1U << (RECA_RINGS - 1))
#define SMALL_READ_PAGES 8
#define MIN_WATCHED	16
#define MAX_WATCHED	512

static u32 context_of(const struct reca_site *site)
{
	u32 crowd = site->used_rings > RECA_RINGS / 2 ? 2 : !!site->used_rings;

	return (site->pattern * 3 + crowd) * 2 + (site->last - site->first >= SMALL_READ_PAGES);
}

static struct reca_reach_watch *set_of(struct reca_reach *reach, u32 page)
{
	return reach->watches[reciprocal_scale(page / ZONE_PAGES * 0x9e3779b1, RECA_WATCH_SETS)];
}

static bool is_live(const struct reca_reach *reach, const struct reca_reach_watch *w, u32 clock)
{
	return (w->open[RECA_BEFORE] || w->open[RECA_AFTER]) &&
	       reca_still_watched(w->born, clock, reach->misses);
}

/* The ring that has the read's far end gets the credit: with less, it would still miss. */
static void credit(struct reca_reach *reach, struct reca_reach_watch *w, enum reca_side side,
		   u32 distance)
{
	u32 ring = fls(distance - 1);
	struct reca_odds *odds;

	if (ring >= RECA_RINGS || !(w->open[side] & BIT(ring)))
		return;
	w->open[side] &= ~BIT(ring);
	odds = &reach->lessons[w->context].rings[side][ring];
	odds->needed += odds->needed < odds->offered;
}

void reca_reach_note_need(struct reca_reach *reach, u64 first, u64 last, u32 clock)
{
	for (int zone = -1; zone <= 1; zone++) {
		struct reca_reach_watch *set = set_of(reach, first + zone * ZONE_PAGES);

		for (struct reca_reach_watch *w = set; w < set + RECA_WATCH_WAYS; w++) {
			u32 after = (u32)last - w->last, before = w->first - (u32)first;

			if (min(after - 1, before - 1) >= ZONE_PAGES || !is_live(reach, w, clock))
				continue;
			credit(reach, w, RECA_AFTER, after);
			credit(reach, w, RECA_BEFORE, before);
		}
	}
}

static void offer(struct reca_lesson *lesson, const struct reca_site *site)
{
	/* Halving as it goes, so that the lesson follows the workload. */
	u32 fade = ++lesson->watched >= MAX_WATCHED;

	lesson->watched >>= fade;
	for (int side = 0; side < RECA_SIDES; side++) {
		for (int ring = 0; ring < RECA_RINGS; ring++) {
			lesson->rings[side][ring].offered += site->absent[side] >> ring & 1;
			lesson->rings[side][ring].offered >>= fade;
			lesson->rings[side][ring].needed >>= fade;
		}
	}
}

void reca_reach_note_miss(struct reca_reach *reach, const struct reca_site *site, u32 clock)
{
	struct reca_reach_watch *set = set_of(reach, site->first);

	reach->misses++;
	for (struct reca_reach_watch *w = set; w < set + RECA_WATCH_WAYS; w++) {
		if (is_live(reach, w, clock))
			continue;
		*w = (struct reca_reach_watch){
			.first = site->first,
			.last = site->last,
			.born = { clock, reach->misses },
			.open = { site->absent[RECA_BEFORE], site->absent[RECA_AFTER] },
			.context = context_of(site),
		};
		offer(&reach->lessons[w->context], site);
		return;
	}
}

/*
 * In thousandths of a transfer. A page pushes another out for a whole lifetime, which is two
 * watches. Without that charge, uniform reads over a small range would pass for locality.
 */
static u32 page_cost(u32 odds, const struct reca_prices *prices)
{
	u32 waste = (1000 - odds) * prices->waste_percent / 100;

	return 1000 - odds + max(waste, 2 * prices->regret * prices->seek);
}

/* The reach at which the rings' gains, less their costs, add up to the most. */
static u32 best_reach(const struct reca_lesson *lesson, enum reca_side side,
		      const struct reca_prices *prices)
{
	s32 total = 0, best = 0;
	u32 pages = 0;

	for (int ring = 0; ring < RECA_RINGS; ring++) {
		u32 offered = lesson->rings[side][ring].offered + 1;
		u32 odds = 1000 * lesson->rings[side][ring].needed / offered;
		u32 width = DIV_ROUND_UP(reca_ring_pages(ring), 2);

		total += odds * prices->seek;
		total -= width * page_cost(odds, prices);
		if (total > best) {
			best = total;
			pages = reca_ring_pages(ring);
		}
	}
	return pages;
}

bool reca_reach_advise(const struct reca_reach *reach, const struct reca_site *site,
		       const struct reca_prices *prices, u32 *pages)
{
	const struct reca_lesson *lesson = &reach->lessons[context_of(site)];

	if (lesson->watched < MIN_WATCHED)
		return false;
	for (int side = 0; side < RECA_SIDES; side++)
		pages[side] = best_reach(lesson, side, prices);
	return true;
}

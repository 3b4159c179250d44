// SPDX-License-Identifier: GPL-2.0
#include "locality.h"

#define ZONE_PAGES	(1U << (RECA_RINGS - 1))
#define SMALL_READ_PAGES 8
#define WATCH_MISSES	16384
#define MAX_ADVISED	1024
#define MIN_WATCHED	16
#define MAX_WATCHED	512

static u32 context_of(const struct reca_miss *miss)
{
	u32 crowd = miss->used_rings > RECA_RINGS / 2 ? 2 : !!miss->used_rings;

	return (miss->pattern * 3 + crowd) * 2 + (miss->last - miss->first >= SMALL_READ_PAGES);
}

static struct reca_ring_stats *stats_of(struct reca_locality *loc, const struct reca_miss *miss)
{
	struct reca_lessons *lessons = &loc->lessons[miss->workload.index];

	if (lessons->generation != miss->workload.generation) {
		memset(lessons, 0, sizeof(*lessons));
		lessons->generation = miss->workload.generation;
	}
	return &lessons->stats[context_of(miss)];
}

static struct reca_watched_miss *set_of(struct reca_locality *loc, u32 page)
{
	return loc->watches[reciprocal_scale(page / ZONE_PAGES * 0x9e3779b1, RECA_WATCH_SETS)];
}

static bool is_live(const struct reca_locality *loc, const struct reca_watched_miss *w, u32 clock)
{
	return (w->open[RECA_BEFORE] || w->open[RECA_AFTER]) &&
	       clock - w->born.clock < RECA_WATCH_TICKS &&
	       loc->misses - w->born.misses < WATCH_MISSES;
}

/* The ring that has the read's far end gets the credit: with less, it would still miss. */
static void credit(struct reca_locality *loc, struct reca_watched_miss *w, enum reca_side side,
		   u32 distance)
{
	u32 ring = fls(distance - 1);
	struct reca_odds *odds;

	if (ring >= RECA_RINGS || !(w->open[side] & BIT(ring)))
		return;
	w->open[side] &= ~BIT(ring);
	odds = &loc->lessons[w->workload].stats[w->context].rings[side][ring];
	odds->needed += odds->needed < odds->offered;
}

void reca_locality_note_need(struct reca_locality *loc, u64 first, u64 last, u32 clock)
{
	for (int zone = -1; zone <= 1; zone++) {
		struct reca_watched_miss *set = set_of(loc, first + zone * ZONE_PAGES);

		for (struct reca_watched_miss *w = set; w < set + RECA_WATCH_WAYS; w++) {
			u32 after = (u32)last - w->last, before = w->first - (u32)first;

			if (min(after - 1, before - 1) >= ZONE_PAGES || !is_live(loc, w, clock))
				continue;
			credit(loc, w, RECA_AFTER, after);
			credit(loc, w, RECA_BEFORE, before);
		}
	}
}

static void offer(struct reca_ring_stats *stats, const struct reca_miss *miss)
{
	/* The counts are halved now and then, so that the statistics follow the workload. */
	u32 fade = ++stats->watched >= MAX_WATCHED;

	stats->watched >>= fade;
	for (int side = 0; side < RECA_SIDES; side++) {
		for (int ring = 0; ring < RECA_RINGS; ring++) {
			stats->rings[side][ring].offered += miss->absent[side] >> ring & 1;
			stats->rings[side][ring].offered >>= fade;
			stats->rings[side][ring].needed >>= fade;
		}
	}
}

void reca_locality_note_miss(struct reca_locality *loc, const struct reca_miss *miss, u32 clock)
{
	struct reca_watched_miss *set = set_of(loc, miss->first);

	loc->misses++;
	for (struct reca_watched_miss *w = set; w < set + RECA_WATCH_WAYS; w++) {
		if (is_live(loc, w, clock))
			continue;
		*w = (struct reca_watched_miss){
			.first = miss->first,
			.last = miss->last,
			.born = { clock, loc->misses },
			.open = { miss->absent[RECA_BEFORE], miss->absent[RECA_AFTER] },
			.workload = miss->workload.index,
			.context = context_of(miss),
		};
		offer(stats_of(loc, miss), miss);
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

struct window {
	u32 pages;
	u32 reads;	/* that it is expected to serve, in thousandths */
};

/* The window at which the rings' gains, less their costs, add up to the most. */
static struct window best_window(const struct reca_ring_stats *stats, enum reca_side side,
				 const struct reca_prices *prices)
{
	struct window window = {};
	s32 total = 0, best = 0;
	u32 reads = 0;

	for (int ring = 0; ring < RECA_RINGS && reca_ring_pages(ring) <= prices->longest; ring++) {
		u32 offered = stats->rings[side][ring].offered + 1;
		u32 odds = 1000 * stats->rings[side][ring].needed / offered;
		u32 width = DIV_ROUND_UP(reca_ring_pages(ring), 2);

		reads += odds;
		total += odds * prices->seek;
		total -= width * page_cost(odds, prices);
		if (total > best) {
			best = total;
			window = (struct window){ reca_ring_pages(ring), reads };
		}
	}
	return window;
}

bool reca_locality_advise(struct reca_locality *loc, const struct reca_miss *miss,
			  const struct reca_prices *prices, u32 *pages)
{
	const struct reca_ring_stats *stats = stats_of(loc, miss);

	if (stats->watched < MIN_WATCHED)
		return false;
	for (int side = 0; side < RECA_SIDES; side++) {
		struct window window = best_window(stats, side, prices);

		pages[side] = window.pages;
		if (miss->supposed)
			continue;
		loc->advised += window.pages;
		loc->expected += window.reads * (miss->last - miss->first + 1);
	}
	if (loc->advised > MAX_ADVISED) {
		loc->advised /= 2;
		loc->expected /= 2;
	}
	return true;
}

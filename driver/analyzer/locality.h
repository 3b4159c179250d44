/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Learns how far to fetch on each side of a miss.
 *
 * The pages around a miss are divided into rings, each as wide as all those
 * inside it. Some misses are watched for a while, to see which of their rings a
 * read goes on to need, fetched or not. A ring is worth fetching if the seeks
 * that it saves outweigh its transfer and the room and wear that it costs.
 * Misses in unlike surroundings, or of unlike workloads, are learned apart.
 *
 * The caller locks.
 */
#ifndef RECA_LOCALITY_H
#define RECA_LOCALITY_H

#include "policy/score.h"
#include "typing.h"
#include "workload.h"

#define RECA_RINGS		10
#define RECA_CONTEXTS		18
#define RECA_WATCH_SETS		512
#define RECA_WATCH_WAYS		4
#define RECA_WATCH_LIFETIME	2048
#define RECA_WATCH_TICKS	(RECA_WATCH_LIFETIME / 2)

enum reca_side { RECA_BEFORE, RECA_AFTER, RECA_SIDES };

/* A miss and its surroundings. */
struct reca_miss {
	u64 first, last;		/* pages */
	struct reca_workload workload;
	enum reca_pattern pattern;
	u16 absent[RECA_SIDES];		/* rings that are cached only if we fetch them */
	bool supposed;			/* it has hit, and nothing will be fetched */
	u32 used_rings;			/* how many others callers have used */
};

struct reca_moment {
	u32 clock;			/* the policies' */
	u32 misses;
};

struct reca_watched_miss {
	u32 first, last;
	struct reca_moment born;
	u16 open[RECA_SIDES];		/* rings that no read has needed yet */
	u8 workload, context;
};

struct reca_odds {
	u16 offered, needed;
};

struct reca_ring_stats {
	u16 watched;
	struct reca_odds rings[RECA_SIDES][RECA_RINGS];
};

struct reca_lessons {
	u16 generation;		/* of the workload that they are for */
	struct reca_ring_stats stats[RECA_CONTEXTS];
};

struct reca_locality {
	u32 misses;
	u32 advised;		/* pages, lately */
	u32 expected;		/* of those to be used, in thousandths */
	struct reca_lessons lessons[RECA_WORKLOADS];
	struct reca_watched_miss watches[RECA_WATCH_SETS][RECA_WATCH_WAYS];
};

/* What fetching costs, in the time that the disk takes to transfer a page. */
struct reca_prices {
	u32 seek;
	u32 longest;		/* pages on one side that others may be kept waiting for */
	u32 waste_percent;	/* on top of its transfer, for a page that no one needs */
	u32 regret;		/* seeks for each thousand pages that are evicted to make room */
};

/* How far from the miss a ring ends. */
static inline u32 reca_ring_pages(u32 ring)
{
	return 1U << ring;
}

/* A read needed these pages, which no caller had brought into the cache. */
void reca_locality_note_need(struct reca_locality *loc, u64 first, u64 last, u32 clock);
void reca_locality_note_miss(struct reca_locality *loc, const struct reca_miss *miss, u32 clock);

/* Sets how many pages to fetch on each side. False: too little is known yet. */
bool reca_locality_advise(struct reca_locality *loc, const struct reca_miss *miss,
			  const struct reca_prices *prices, u32 *pages);

/* Is less than a tenth of what it has lately advised expected to be used? */
static inline bool reca_locality_long_shots(const struct reca_locality *loc)
{
	return loc->expected < 80 * loc->advised;
}

#endif

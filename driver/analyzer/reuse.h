/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Learns what a page would earn on the SSD: the odds that it serves a read before it
 * is evicted or overwritten. A sample of pages is watched whether or not they are
 * admitted, so the answer does not depend on what was done with it.
 *
 * The caller locks, except where it says otherwise.
 */
#ifndef RECA_REUSE_H
#define RECA_REUSE_H

#include "reca_env.h"

#define RECA_REUSE_WATCHES	2048

/* How a page has come to be a candidate for the SSD. */
enum reca_origin { RECA_UNUSED, RECA_USED_ONCE, RECA_USED_AGAIN, RECA_WRITTEN, RECA_NR_ORIGINS };

struct reca_reuse_odds {
	u16 watched;
	u16 reused;	/* a read began in so many of them */
	u16 read;	/* and took so many pages in all */
};

/* A page that could go to the SSD. */
struct reca_candidate {
	u64 page;
	u32 reach;	/* the pages from it on that come along; a longer read would still miss */
	bool admitted;
};

struct reca_reuse_watch {
	u32 page;
	u16 reach;
	u32 until;			/* by the clock */
	struct reca_reuse_odds *odds;	/* that get the credit; NULL: it is over */
};

struct reca_reuse {
	u32 spread;		/* one page in so many is in the sample */
	u32 lifetime;
	struct reca_reuse_watch watches[RECA_REUSE_WATCHES];
	u32 clock;
};

void reca_reuse_init(struct reca_reuse *reuse, u32 nr_slots);

/* The watch that @page would use, or NULL if it is not in the sample. It needs no lock. */
static inline struct reca_reuse_watch *reca_reuse_watch_of(struct reca_reuse *reuse, u64 page)
{
	u32 place = reciprocal_scale(page * GOLDEN_RATIO_64 >> 32,
				     RECA_REUSE_WATCHES * reuse->spread);

	return place < RECA_REUSE_WATCHES ? &reuse->watches[place] : NULL;
}

/* Nor does this. */
static inline bool reca_reuse_watching(struct reca_reuse *reuse, u64 page)
{
	const struct reca_reuse_watch *watch = reca_reuse_watch_of(reuse, page);

	return watch && READ_ONCE(watch->page) == (u32)page && READ_ONCE(watch->odds);
}

/* Any page may be given to these. Those outside the sample are passed over. */
void reca_reuse_offer(struct reca_reuse *reuse, const struct reca_candidate *candidate,
		      struct reca_reuse_odds *odds);
void reca_reuse_note_read(struct reca_reuse *reuse, u64 first, u32 pages);
void reca_reuse_note_write(struct reca_reuse *reuse, u64 page);

/* Reads served for each thousand pages. */
static inline u32 reca_reuse_chance(const struct reca_reuse_odds *odds)
{
	return 1000 * odds->reused / (odds->watched ?: 1);
}

/* Of each thousand pages, those that are never read. */
static inline u32 reca_reuse_waste(const struct reca_reuse_odds *odds)
{
	return 1000 - 1000 * odds->read / (odds->watched ?: 1);
}

bool reca_reuse_known(const struct reca_reuse_odds *odds);

#endif

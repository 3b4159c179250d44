/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A level holds cached pages. The SSD is the lowest, and the only one that is ever
 * dirty. Each level has a map of its own, and all are under the lowest one's locks.
 */
#ifndef RECA_LEVEL_H
#define RECA_LEVEL_H

#include "meta/claim.h"
#include "policy/overflow.h"
#include "stake.h"

struct reca_level;

/* What the levels have of a request's pages. */
struct reca_survey {
	u32 unmapped;		/* these two are of the SSD */
	u32 not_dirty;
	bool prefetched;	/* this is the first use of some prefetched pages */
	enum reca_source source;	/* the slowest place that a read has to go to */
};

/* A request's use of some pages, as the policy is told of it. */
struct reca_use {
	const struct reca_policy *policy;
	struct reca_policy_state *state;
	struct reca_access access;
};

struct reca_level_ops {
	/*
	 * These three need the shard's lock. A lookup takes in the levels below, and scores hits of
	 * a @use.
	 */
	void (*lookup)(struct reca_level *level, const struct reca_claim *claim,
		       const struct reca_use *use, struct reca_survey *survey);
	/* A reserved slot has been mapped. @admitted: the policy wants the page on the SSD. */
	void (*insert)(struct reca_level *level, const struct reca_region *region, reca_slot_t slot,
		       u8 tenant, bool admitted);
	/* Forgets the clean pages under @claim, or at least those sectors of them. */
	void (*drop)(struct reca_level *level, const struct reca_claim *claim);

	/* These may sleep. The first fails as reca_evict_reserve(). */
	int (*reserve)(struct reca_level *level, const struct reca_policy *policy,
		       struct reca_owner owner, u32 count);
	/* Adds a transfer, whose sector is one of the level's, to the step under way. */
	void (*transfer)(struct reca_level *level, struct reca_io *io,
			 const struct reca_transfer *t);
	/* Drops every clean page of a disk that is not in use. */
	void (*evict_all)(struct reca_level *level, struct reca_share *share);
	/* Optional: the top level is told where each request was served. */
	void (*note)(struct reca_level *level, const struct reca_access *access,
		     enum reca_source source);
};

struct reca_level {
	const struct reca_level_ops *ops;
	struct reca_map *map;
	struct reca_level *lower;	/* NULL for the SSD */
	u32 clock;	/* as the evictor's clock, for the pages that leave it for nowhere */
};

#define reca_for_each_level(level, top) \
	for (struct reca_level *level = (top); level; level = level->lower)

/* The claim's region, in the level's own map. */
static inline struct reca_region reca_level_region(struct reca_level *level,
						   const struct reca_claim *claim)
{
	struct reca_region region = claim->region;

	if (level->lower)
		reca_map_locate(level->map, reca_page_of(claim->start), &region);
	return region;
}

/* The sectors of @page that are valid from @top down. Needs the shard's lock. */
static inline u8 reca_levels_valid(struct reca_level *top, reca_page_t page)
{
	struct reca_region region;
	u8 valid = 0;

	reca_for_each_level(level, top) {
		reca_map_locate(level->map, page, &region);
		valid |= reca_map_lookup(&region, page).valid;
	}
	return valid;
}

/* Tells the policy of a hit. A lease will do in place of the lock: a race only loses a score. */
static inline void reca_score_hit(struct reca_map *map, struct reca_entry entry,
				  const struct reca_use *use)
{
	u32 score = use->policy->hit(use->state, entry.score, &use->access);

	/* Only a change is stored, so that CPUs can share a hot slot. */
	if (score != entry.score)
		reca_map_set_score(map, entry.slot, score);
}

/* Scores a hit under the shard's lock. True: this is the first use of a prefetched page. */
static inline bool reca_use_entry(const struct reca_region *region, struct reca_entry entry,
				  const struct reca_use *use)
{
	reca_score_hit(region->map, entry, use);
	if (likely(!(entry.flags & RECA_ENTRY_PREFETCHED)))
		return false;
	reca_map_set_flag(region, entry.slot, RECA_ENTRY_PREFETCHED, false);
	return true;
}

#endif

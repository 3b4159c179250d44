/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contract between the core and an eviction policy.
 *
 * A policy advises and the core acts. The core keeps a 32-bit score with each
 * cached page, samples some, and evicts the line whose best page is worth the
 * least. A policy does no I/O, never sleeps and cannot affect correctness.
 *
 * All policies share one layout of score, a time stamp and a weight, so each
 * can make sense of what another left behind. A switch rewrites nothing.
 *
 * To add a policy, write one file and add a row to reca_policies[].
 */
#ifndef RECA_POLICY_H
#define RECA_POLICY_H

#include "history.h"
#include "score.h"

/* What the policies of one cache remember. */
struct reca_policy_state {
	const struct reca_policy *policy;	/* the one in charge */
	u32 clock;		/* RECA_LIFETIME ticks for each cacheful of misses */
	u32 last_victim;	/* its score */
	struct reca_history history;
};

/* A request, as it bears on one line. A hit does not name the line. */
struct reca_access {
	u64 line;		/* names the line, whatever its size */
	u32 priority;		/* from the class's weights */
};

struct reca_policy {
	const char *name;

	/* The page's score after a hit. Runs unlocked, on many CPUs at once. */
	u32 (*hit)(const struct reca_policy_state *state, u32 score,
		   const struct reca_access *access);

	/* The rest run one at a time. */

	/* Scores an uncached line, and says if it should displace another. */
	bool (*admit)(struct reca_policy_state *state, const struct reca_access *access,
		      u32 *score);
	u32 (*worth)(const struct reca_policy_state *state, u32 score);
	/* Optional. */
	void (*evicted)(struct reca_policy_state *state, u64 line, u32 score);

	/* Lines near a victim on the disk go with it, unless they are worth much more. */
	bool evicts_neighbours;
};

extern const struct reca_policy *const reca_policies[];	/* ends with NULL */

extern const struct reca_policy reca_lru, reca_fifo, reca_rand;
extern const struct reca_policy reca_lfu, reca_priority, reca_lrfu, reca_neighbour;

/* Parts that several policies are made of. */
u32 reca_hit_ignore(const struct reca_policy_state *state, u32 score,
		    const struct reca_access *access);
u32 reca_hit_add_priority(const struct reca_policy_state *state, u32 score,
			  const struct reca_access *access);
bool reca_admit_all(struct reca_policy_state *state, const struct reca_access *access, u32 *score);
bool reca_admit_by_worth(struct reca_policy_state *state, const struct reca_access *access,
			 u32 *score);
u32 reca_worth_recency(const struct reca_policy_state *state, u32 score);
u32 reca_worth_weight(const struct reca_policy_state *state, u32 score);
u32 reca_worth_both(const struct reca_policy_state *state, u32 score);
void reca_remember_weight(struct reca_policy_state *state, u64 line, u32 score);

#endif

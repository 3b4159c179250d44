/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The contract between the cache and an eviction policy.
 *
 * A policy advises and the cache acts. The cache keeps an 18-bit score with each
 * cached page, samples some, and evicts the line whose best page is worth the
 * least. A policy does no I/O, never sleeps and cannot affect correctness.
 *
 * All policies share one layout of score, a time stamp and a weight, so each
 * can make sense of what another left behind. A switch rewrites nothing.
 *
 * A new policy is one file, declared below and listed in reca_policies[].
 */
#ifndef RECA_POLICY_H
#define RECA_POLICY_H

#include "reca_tap.h"
#include "score.h"
#include "state.h"

/* The pages of a request, or of a line that is evicted. They lie in one region. */
struct reca_access {
	u64 page;
	u32 pages;
	u32 order;		/* lines have 2^order pages */
	u32 priority;		/* from the class's weights */
	bool write;
};

/* Names the first line, for the history. The cache has the orders above 8 for its own keys. */
static inline u64 reca_history_key(u64 number, u32 order)
{
	return number << 4 | order;
}

static inline u64 reca_line_key(const struct reca_access *access)
{
	return reca_history_key(access->page >> access->order, access->order);
}

struct reca_policy {
	const char *name;

	/* These two run unlocked, on many CPUs at once. The first gives the score after a hit. */
	u32 (*hit)(struct reca_policy_state *state, u32 score, const struct reca_access *access);
	u32 (*worth)(const struct reca_policy_state *state, u32 score);

	/* The rest run one at a time. */

	/* Scores an uncached line, and says if it should displace another. */
	bool (*admit)(struct reca_policy_state *state, const struct reca_access *access,
		      u32 *score);
	/* These two are optional. A sample comes before its worths are asked for. */
	void (*sampled)(struct reca_policy_state *state, const u32 *scores, u32 count);
	void (*evicted)(struct reca_policy_state *state, const struct reca_access *line, u32 score);

	/* Lines near a victim on the disk go with it, unless they are worth much more. */
	bool evicts_neighbours;
	/* It refuses most new lines. That holds for writes only under the knob filter_writes. */
	bool filters;
	/* When pinned, it gets a history as long as the cache, and not a 16th of that. */
	bool long_history;
	/* It lives on hints. Without them the class's policy stands in, so no class may name it. */
	bool advised;
	u32 free_percent;	/* of the slots, to be kept free */
};

extern const struct reca_policy *const reca_policies[];	/* ends with NULL */

extern const struct reca_policy reca_lru, reca_fifo, reca_rand;
extern const struct reca_policy reca_lfu, reca_priority, reca_lrfu, reca_neighbour;
extern const struct reca_policy reca_larc, reca_arc, reca_profit, reca_rnn;

/* Takes note of a hint, and returns the score for its pages. One at a time, as above. */
u32 reca_rnn_advise(struct reca_policy_state *state, enum reca_hint_verdict verdict, bool write);

/* Parts that several policies are made of. */
u32 reca_hit_ignore(struct reca_policy_state *state, u32 score, const struct reca_access *access);
u32 reca_hit_add_priority(struct reca_policy_state *state, u32 score,
			  const struct reca_access *access);
bool reca_admit_all(struct reca_policy_state *state, const struct reca_access *access, u32 *score);
/* A policy that uses this must have an evicted(), or it is not told of the last victim. */
bool reca_admit_by_worth(struct reca_policy_state *state, const struct reca_access *access,
			 u32 *score);
u32 reca_worth_recency(const struct reca_policy_state *state, u32 score);
u32 reca_worth_weight(const struct reca_policy_state *state, u32 score);
u32 reca_worth_both(const struct reca_policy_state *state, u32 score);
void reca_remember_weight(struct reca_policy_state *state, const struct reca_access *line,
			  u32 score);

#endif

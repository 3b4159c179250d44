// SPDX-License-Identifier: GPL-2.0
/*
 * Lazy adaptive replacement (Huang et al., MSST 2013): LRU, but a line comes in
 * only on its second miss within a queue of candidates. Hits shorten that queue
 * and misses lengthen it, between a tenth and nine tenths of the cache.
 */
#include "policy.h"

static u32 larc_hit(struct reca_policy_state *state, u32 score, const struct reca_access *access)
{
	/* Unlocked, so some hits go uncounted. */
	WRITE_ONCE(state->larc.hits, READ_ONCE(state->larc.hits) + 1);
	return reca_hit_add_priority(state, score, access);
}

static void resize_queue(struct reca_policy_state *state, u32 missed)
{
	u32 size = state->nr_slots, least = size / 10, most = size - least;
	u64 length = clamp_t(u32, state->larc.length, least, most);
	u64 shorter = (u64)READ_ONCE(state->larc.hits) * (size / (size - (u32)length));

	WRITE_ONCE(state->larc.hits, 0);
	length -= min(shorter, length - least);
	state->larc.length = min_t(u64, length + (u64)missed * (size / (u32)length), most);
}

static bool larc_admit(struct reca_policy_state *state, const struct reca_access *access,
		       u32 *score)
{
	u64 line = reca_line_key(access);
	u32 queued;

	reca_admit_all(state, access, score);
	resize_queue(state, access->pages);
	if (reca_history_take(&state->history, line, &queued) &&
	    state->larc.queued - queued < state->larc.length)
		return true;
	state->larc.queued += max(access->pages, 1U << access->order);
	reca_history_put(&state->history, line, state->larc.queued);
	return false;
}

const struct reca_policy reca_larc = {
	.name = "larc",
	.hit = larc_hit,
	.admit = larc_admit,
	.worth = reca_worth_recency,
	.filters = true,
	.long_history = true,
};

// SPDX-License-Identifier: GPL-2.0
/* Keeps the lines that are used most often. Every request counts the same. */
#include "policy.h"

static u32 lfu_hit(struct reca_policy_state *state, u32 score, const struct reca_access *access)
{
	return reca_score_add(READ_ONCE(state->clock), score, RECA_WEIGHT_UNIT);
}

const struct reca_policy reca_lfu = {
	.name = "lfu",
	.hit = lfu_hit,
	.admit = reca_admit_by_worth,
	.worth = reca_worth_weight,
	.evicted = reca_remember_weight,
};

// SPDX-License-Identifier: GPL-2.0
/* Evicts at random: all lines are worth the same, so the first one sampled goes. */
#include "policy.h"

static u32 rand_worth(const struct reca_policy_state *state, u32 score)
{
	return 1;
}

const struct reca_policy reca_rand = {
	.name = "rand",
	.hit = reca_hit_ignore,
	.admit = reca_admit_all,
	.worth = rand_worth,
};

// SPDX-License-Identifier: GPL-2.0
/* The table of policies, and the parts that they share. */
#include "policy.h"

const struct reca_policy *const reca_policies[] = {
	&reca_lru,
	&reca_fifo,
	&reca_rand,
	&reca_lfu,
	&reca_priority,
	&reca_lrfu,
	&reca_neighbour,
	&reca_larc,
	&reca_arc,
	&reca_profit,
	/* From here on they need a daemon, and "recactl classes learn" stops. */
	&reca_rnn,
	NULL
};

u32 reca_hit_ignore(struct reca_policy_state *state, u32 score, const struct reca_access *access)
{
	return score;
}

u32 reca_hit_add_priority(struct reca_policy_state *state, u32 score,
			  const struct reca_access *access)
{
	return reca_score_add(READ_ONCE(state->clock), score, access->priority);
}

bool reca_admit_all(struct reca_policy_state *state, const struct reca_access *access, u32 *score)
{
	*score = reca_score(READ_ONCE(state->clock), RECA_WEIGHT_UNIT);
	return true;
}

/* An uncached line gathers weight as if it were cached, until it beats the last victim. */
bool reca_admit_by_worth(struct reca_policy_state *state, const struct reca_access *access,
			 u32 *score)
{
	const struct reca_policy *policy = state->policy;

	if (!reca_history_take(&state->history, reca_line_key(access), score))
		*score = reca_score(state->clock, 0);
	*score = policy->hit(state, *score, access);
	if (policy->worth(state, *score) >= policy->worth(state, state->last_victim))
		return true;
	reca_history_put(&state->history, reca_line_key(access), *score);
	return false;
}

u32 reca_worth_recency(const struct reca_policy_state *state, u32 score)
{
	return RECA_MAX_AGE - reca_score_age(READ_ONCE(state->clock), score);
}

/* Age only breaks ties. */
u32 reca_worth_weight(const struct reca_policy_state *state, u32 score)
{
	return reca_score_weight(READ_ONCE(state->clock), score) * (RECA_MAX_AGE + 1) +
	       reca_worth_recency(state, score);
}

/* Each doubling of the weight makes up for half a lifetime of age. */
u32 reca_worth_both(const struct reca_policy_state *state, u32 score)
{
	return reca_worth_recency(state, score) +
	       fls(reca_score_last_weight(score)) * (RECA_LIFETIME / 2);
}

void reca_remember_weight(struct reca_policy_state *state, const struct reca_access *line,
			  u32 score)
{
	reca_history_put(&state->history, reca_line_key(line), score);
}

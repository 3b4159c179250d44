// SPDX-License-Identifier: GPL-2.0
/*
 * Three LRU queues, filled as a daemon advises (RC-RNN: Ebrahimi et al., 2021).
 * Victims come from "soon", then "mean", then "late". A page drops one queue for
 * every five cache sizes of requests, unless it is in the top fifth of its own.
 *
 * The weight in a score holds the queue, and when the page entered it. So what
 * another policy found heavy starts in a later queue, and no list is kept.
 */
#include "policy.h"

#define ERA_BITS	5	/* an era is one cache size of requests */
#define ERA_MASK	((1U << ERA_BITS) - 1)
#define DEMOTION_ERAS	5
#define SPARED_ONE_IN	5

static u32 queue_of(u32 score)
{
	return min_t(u32, (score & RECA_WEIGHT_MASK) >> ERA_BITS, RECA_RNN_QUEUES - 1);
}

static u32 enter(const struct reca_policy_state *state, u32 queue)
{
	return reca_score_raw(state->clock, queue << ERA_BITS | (state->rnn.era & ERA_MASK));
}

u32 reca_rnn_advise(struct reca_policy_state *state, enum reca_hint_verdict verdict, bool write)
{
	struct reca_rnn *rnn = &state->rnn;

	if (++rnn->requests >= state->nr_slots) {
		rnn->requests = 0;
		WRITE_ONCE(rnn->era, rnn->era + 1);
	}
	if (write)
		rnn->ignores_writes = verdict == RECA_HINT_IGNORE;
	return verdict == RECA_HINT_IGNORE ? reca_score_forgotten(state->clock) :
					     enter(state, verdict - RECA_HINT_SOON);
}

static u32 rnn_hit(struct reca_policy_state *state, u32 score, const struct reca_access *access)
{
	return reca_score_raw(READ_ONCE(state->clock), score & RECA_WEIGHT_MASK);
}

/* A read's advice comes while the disk is read. A write cannot wait, so it takes the last one's. */
static bool rnn_admit(struct reca_policy_state *state, const struct reca_access *access, u32 *score)
{
	/* Neighbours get no hint. In the first queue, they would be gone before their use. */
	*score = enter(state, access->write ? 0 : RECA_HINT_MEAN - RECA_HINT_SOON);
	return !access->write || !state->rnn.ignores_writes;
}

/* Each step moves a queue's mark towards the age that a fifth of its pages are under. */
static void rnn_sampled(struct reca_policy_state *state, const u32 *scores, u32 count)
{
	for (u32 i = 0; i < count; i++) {
		u32 *mark = &state->rnn.spared_age[queue_of(scores[i])];

		if (reca_score_age(state->clock, scores[i]) < *mark)
			WRITE_ONCE(*mark, *mark - min_t(u32, *mark, SPARED_ONE_IN - 1));
		else
			WRITE_ONCE(*mark, *mark + 1);
	}
}

/* Eras wrap, which now and then gives a page that has been demoted a reprieve. */
static u32 rnn_worth(const struct reca_policy_state *state, u32 score)
{
	u32 queue = queue_of(score), eras = (READ_ONCE(state->rnn.era) - score) & ERA_MASK;

	if (reca_score_age(READ_ONCE(state->clock), score) >=
	    READ_ONCE(state->rnn.spared_age[queue]))
		queue -= min(queue, eras / DEMOTION_ERAS);
	return queue * (RECA_MAX_AGE + 1) + reca_worth_recency(state, score);
}

const struct reca_policy reca_rnn = {
	.name = "rnn",
	.hit = rnn_hit,
	.admit = rnn_admit,
	.worth = rnn_worth,
	.sampled = rnn_sampled,
	.advised = true,
};

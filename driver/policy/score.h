/* SPDX-License-Identifier: GPL-2.0 */
/* A score: when a page was last used, and the weight that it had gathered by then. */
#ifndef RECA_SCORE_H
#define RECA_SCORE_H

#include "reca_env.h"

#define RECA_LIFETIME		2048	/* ticks */
#define RECA_WEIGHT_BITS	12
#define RECA_WEIGHT_LIMIT	((1U << RECA_WEIGHT_BITS) - 1)
#define RECA_WEIGHT_UNIT	16	/* an ordinary request */
#define RECA_MAX_AGE		(U32_MAX >> RECA_WEIGHT_BITS)

static inline u32 reca_score(u32 clock, u32 weight)
{
	return clock << RECA_WEIGHT_BITS | min(weight, RECA_WEIGHT_LIMIT);
}

/* Older and lighter than any page in use. */
static inline u32 reca_score_forgotten(u32 clock)
{
	return reca_score(clock - RECA_MAX_AGE / 2, 0);
}

/* A page that outlives the stamp's range looks new again, which does no harm. */
static inline u32 reca_score_age(u32 clock, u32 score)
{
	return (clock - (score >> RECA_WEIGHT_BITS)) & RECA_MAX_AGE;
}

/* Every weight halves once a lifetime, so that what was hot long ago gives way. */
static inline u32 reca_score_weight(u32 clock, u32 score)
{
	u32 stamp = score >> RECA_WEIGHT_BITS;
	u32 halvings = (stamp % RECA_LIFETIME + reca_score_age(clock, score)) / RECA_LIFETIME;

	return halvings < RECA_WEIGHT_BITS ? (score & RECA_WEIGHT_LIMIT) >> halvings : 0;
}

static inline u32 reca_score_add(u32 clock, u32 score, u32 weight)
{
	return reca_score(clock, reca_score_weight(clock, score) + weight);
}

#endif

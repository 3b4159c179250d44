/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A score: when a page was last used, and the weight that it had gathered by then.
 * There is one for every cached page, so it has no more bits than eviction can tell apart.
 */
#ifndef RECA_SCORE_H
#define RECA_SCORE_H

#include "reca_types.h"

#define RECA_LIFETIME		128	/* ticks */
#define RECA_WEIGHT_BITS	7
#define RECA_WEIGHT_MASK	((1U << RECA_WEIGHT_BITS) - 1)
#define RECA_WEIGHT_UNIT	16	/* an ordinary request */
#define RECA_MAX_AGE		(RECA_SCORE_MASK >> RECA_WEIGHT_BITS)

/* A weight is kept as a float, with so many bits below its highest. */
#define RECA_MANTISSA_BITS	4

/* For a policy that has a use of its own for the bits of the weight. */
static inline u32 reca_score_raw(u32 clock, u32 bits)
{
	return (clock << RECA_WEIGHT_BITS | bits) & RECA_SCORE_MASK;
}

static inline u32 reca_score(u32 clock, u32 weight)
{
	u32 shift = fls(weight >> (RECA_MANTISSA_BITS + 1));
	u32 bits = (shift << RECA_MANTISSA_BITS) + ((weight + BIT(shift) / 2) >> shift);

	return reca_score_raw(clock, min(bits, RECA_WEIGHT_MASK));
}

/* The weight as it was at the last use. */
static inline u32 reca_score_last_weight(u32 score)
{
	u32 bits = score & RECA_WEIGHT_MASK, shift = max(bits >> RECA_MANTISSA_BITS, 1U) - 1;

	return (bits - (shift << RECA_MANTISSA_BITS)) << shift;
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

	return reca_score_last_weight(score) >>
	       (stamp % RECA_LIFETIME + reca_score_age(clock, score)) / RECA_LIFETIME;
}

static inline u32 reca_score_add(u32 clock, u32 score, u32 weight)
{
	return reca_score(clock, reca_score_weight(clock, score) + weight);
}

#endif

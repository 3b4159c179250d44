/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A set of numbers: a bitmap under a tree of summaries, so that finding
 * the next member is quick however few there are. The caller locks.
 */
#ifndef RECA_BITSET_H
#define RECA_BITSET_H

#include "reca_env.h"

#define RECA_BITSET_END		U32_MAX
#define RECA_BITSET_LEVELS	7	/* enough for 2^32 members in 32-bit words */

struct reca_bitset {
	unsigned long *words[RECA_BITSET_LEVELS];
	u32 nr_words[RECA_BITSET_LEVELS];
	u32 levels;
	u32 size;
};

size_t reca_bitset_bytes(u32 size);
int reca_bitset_init(struct reca_bitset *set, struct reca_env *env, u32 size);
void reca_bitset_exit(struct reca_bitset *set, struct reca_env *env);

void reca_bitset_add(struct reca_bitset *set, u32 n);
/* Adds those from @first on that have a bit in @bits. @first is a multiple of BITS_PER_LONG. */
void reca_bitset_add_word(struct reca_bitset *set, u32 first, unsigned long bits);
void reca_bitset_remove(struct reca_bitset *set, u32 n);

/* The least member from @n on. Without the lock, it may miss those that change meanwhile. */
u32 reca_bitset_next(const struct reca_bitset *set, u32 n);

/* Takes out the next member from *@cursor on, wrapping round, and moves the cursor past it. */
u32 reca_bitset_take_next(struct reca_bitset *set, u32 *cursor);

static inline bool reca_bitset_has(const struct reca_bitset *set, u32 n)
{
	return test_bit(n, set->words[0]);
}

static inline bool reca_bitset_empty(const struct reca_bitset *set)
{
	return !READ_ONCE(set->words[set->levels - 1][0]);
}

#endif

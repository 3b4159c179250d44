/* SPDX-License-Identifier: GPL-2.0 */
/* A set of numbers that needs no lock, and counts its members. Finding one takes a scan. */
#ifndef RECA_MARKS_H
#define RECA_MARKS_H

#include "reca_env.h"

#define RECA_MARKS_END	U32_MAX

struct reca_marks {
	unsigned long *words;
	u32 size;
	atomic_t count ____cacheline_aligned;
};

static inline size_t reca_marks_bytes(u32 size)
{
	return BITS_TO_LONGS((size_t)size) * sizeof(unsigned long);
}

static inline int reca_marks_init(struct reca_marks *marks, struct reca_env *env, u32 size)
{
	marks->size = size;
	marks->words = reca_env_alloc(env, reca_marks_bytes(size));
	return marks->words ? 0 : -ENOMEM;
}

static inline void reca_marks_exit(struct reca_marks *marks, struct reca_env *env)
{
	reca_env_free(env, marks->words, reca_marks_bytes(marks->size));
}

static inline bool reca_marks_has(const struct reca_marks *marks, u32 n)
{
	return test_bit(n, marks->words);
}

/* It may be off by the changes that are under way. */
static inline u32 reca_marks_count(const struct reca_marks *marks)
{
	return max(atomic_read(&marks->count), 0);
}

/* Returns whether @n is new. Only a change is stored, so that CPUs can share the word. */
static inline bool reca_marks_add(struct reca_marks *marks, u32 n)
{
	if (reca_marks_has(marks, n) || test_and_set_bit(n, marks->words))
		return false;
	atomic_inc(&marks->count);
	return true;
}

static inline bool reca_marks_remove(struct reca_marks *marks, u32 n)
{
	if (!reca_marks_has(marks, n) || !test_and_clear_bit(n, marks->words))
		return false;
	atomic_dec(&marks->count);
	return true;
}

/* The least member from @n on. It may miss those that change meanwhile. May sleep. */
static inline u32 reca_marks_next(const struct reca_marks *marks, u32 n)
{
	for (; n < marks->size; n = round_up(n + 1, BITS_PER_LONG)) {
		unsigned long rest = READ_ONCE(marks->words[n / BITS_PER_LONG]) >>
				     n % BITS_PER_LONG;

		if (rest)
			return n + __ffs(rest);
		if (n % BIT(20) == 0)
			reca_env_yield();
	}
	return RECA_MARKS_END;
}

#endif

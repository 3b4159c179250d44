// SPDX-License-Identifier: GPL-2.0
#include "bitset.h"

/* Returns the number of words in all. */
static size_t lay_out(struct reca_bitset *set, u32 size)
{
	size_t total = 0;

	set->size = size;
	set->levels = 0;
	do {
		size = DIV_ROUND_UP(size, BITS_PER_LONG);
		set->nr_words[set->levels++] = size;
		total += size;
	} while (size > 1);
	return total;
}

size_t reca_bitset_bytes(u32 size)
{
	struct reca_bitset set;

	return lay_out(&set, size) * sizeof(unsigned long);
}

int reca_bitset_init(struct reca_bitset *set, struct reca_env *env, u32 size)
{
	set->words[0] = reca_env_alloc(env, lay_out(set, size) * sizeof(unsigned long));
	if (!set->words[0])
		return -ENOMEM;
	for (u32 level = 1; level < set->levels; level++)
		set->words[level] = set->words[level - 1] + set->nr_words[level - 1];
	return 0;
}

void reca_bitset_exit(struct reca_bitset *set, struct reca_env *env)
{
	if (set->words[0])
		reca_env_free(env, set->words[0], reca_bitset_bytes(set->size));
}

void reca_bitset_add(struct reca_bitset *set, u32 n)
{
	for (u32 level = 0; level < set->levels; level++, n /= BITS_PER_LONG) {
		unsigned long *word = &set->words[level][n / BITS_PER_LONG], old = *word;

		WRITE_ONCE(*word, old | BIT(n % BITS_PER_LONG));
		if (old)
			break;
	}
}

void reca_bitset_add_word(struct reca_bitset *set, u32 first, unsigned long bits)
{
	if (!bits)
		return;
	reca_bitset_add(set, first + __ffs(bits));
	set->words[0][first / BITS_PER_LONG] |= bits;
}

void reca_bitset_remove(struct reca_bitset *set, u32 n)
{
	for (u32 level = 0; level < set->levels; level++, n /= BITS_PER_LONG) {
		unsigned long *word = &set->words[level][n / BITS_PER_LONG];

		WRITE_ONCE(*word, *word & ~BIT(n % BITS_PER_LONG));
		if (*word)
			break;
	}
}

u32 reca_bitset_next(const struct reca_bitset *set, u32 n)
{
	u32 level = 0;

	while (level < set->levels && n / BITS_PER_LONG < set->nr_words[level]) {
		unsigned long rest = READ_ONCE(set->words[level][n / BITS_PER_LONG]) >>
				     (n % BITS_PER_LONG);

		if (!rest) {
			n = n / BITS_PER_LONG + 1;
			level++;
		} else if (level) {
			n = (n + __ffs(rest)) * BITS_PER_LONG;
			level--;
		} else {
			return n + __ffs(rest);
		}
	}
	return RECA_BITSET_END;
}

u32 reca_bitset_take_next(struct reca_bitset *set, u32 *cursor)
{
	u32 n = reca_bitset_next(set, *cursor);

	if (n == RECA_BITSET_END)
		n = reca_bitset_next(set, 0);
	if (n != RECA_BITSET_END) {
		reca_bitset_remove(set, n);
		*cursor = n + 1;
	}
	return n;
}

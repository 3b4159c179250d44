// SPDX-License-Identifier: GPL-2.0
#include "partials.h"

#define MIN_SIZE	16
/* A larger table would be hard to come by at once, and slow to fill with interrupts off. */
#define MAX_SIZE	16384

static u32 home_of(const struct reca_partials *set, u32 key)
{
	return reciprocal_scale(key * GOLDEN_RATIO_64 >> 32, set->size);
}

static u32 after(const struct reca_partials *set, u32 at)
{
	return (at + 1) & (set->size - 1);
}

/* Where @key is, or would go. */
static struct reca_partial *place_of(const struct reca_partials *set, u32 key)
{
	u32 at = home_of(set, key);

	while (set->table[at].key && set->table[at].key != key)
		at = after(set, at);
	return &set->table[at];
}

struct reca_partial *reca_partial_find(const struct reca_partials *set, reca_slot_t slot)
{
	struct reca_partial *partial = set->count ? place_of(set, from_slot(slot) + 1) : NULL;

	return partial && partial->key ? partial : NULL;
}

static void free_table(struct reca_env *env, struct reca_partial *table, u32 size)
{
	reca_env_free(env, table, (size_t)size * sizeof(*table));
}

static bool grow(struct reca_partials *set, struct reca_env *env, bool may_sleep)
{
	struct reca_partials old = *set;
	u32 size = max_t(u32, 2 * old.size, MIN_SIZE);
	size_t bytes = (size_t)size * sizeof(*old.table);
	struct reca_partial *table = may_sleep ? reca_env_alloc(env, bytes) :
				     size <= MAX_SIZE ? reca_env_try_alloc(env, bytes) : NULL;

	if (!table)
		return false;
	set->table = table;
	set->size = size;
	for (u32 i = 0; i < old.size; i++)
		if (old.table[i].key)
			*place_of(set, old.table[i].key) = old.table[i];
	if (may_sleep || old.table != old.first)
		free_table(env, old.table, old.size);
	if (may_sleep) {
		set->first = table;
		set->first_size = size;
	}
	return true;
}

struct reca_partial *reca_partial_add(struct reca_partials *set, struct reca_env *env,
				      reca_slot_t slot, bool may_sleep)
{
	struct reca_partial *partial = reca_partial_find(set, slot);

	if (partial)
		return partial;
	if (set->count >= set->size - set->size / 4 && !grow(set, env, may_sleep))
		return NULL;
	set->count++;
	partial = place_of(set, from_slot(slot) + 1);
	*partial = (struct reca_partial){ .key = from_slot(slot) + 1 };
	return partial;
}

/* Those that had to go past it move up, so that no search ends early. */
void reca_partial_remove(struct reca_partials *set, reca_slot_t slot)
{
	struct reca_partial *partial = reca_partial_find(set, slot);
	u32 hole, mask = set->size - 1;

	if (!partial)
		return;
	hole = partial - set->table;
	for (u32 at = after(set, hole); set->table[at].key; at = after(set, at)) {
		if (((at - home_of(set, set->table[at].key)) & mask) < ((at - hole) & mask))
			continue;
		set->table[hole] = set->table[at];
		hole = at;
	}
	set->table[hole].key = 0;
	set->count--;
}

void reca_partials_exit(struct reca_partials *set, struct reca_env *env)
{
	if (set->table != set->first)
		free_table(env, set->table, set->size);
	free_table(env, set->first, set->first_size);
}

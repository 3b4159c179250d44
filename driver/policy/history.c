// SPDX-License-Identifier: GPL-2.0
#include "history.h"

struct reca_history_set *reca_history_set_of(struct reca_history *history, u64 key, u32 *tag)
{
	u64 hash = key * GOLDEN_RATIO_64;

	*tag = (u32)hash | BIT(31);
	return &history->sets[reciprocal_scale(hash >> 32, history->nr_sets)];
}

void reca_history_push(struct reca_history_set *set, u32 tag, u32 value)
{
	struct reca_history_entry entry = { tag, value };

	for (int i = 0; i < RECA_HISTORY_WAYS && entry.tag; i++)
		swap(entry, set->ways[i]);
}

static bool take(struct reca_history_set *set, u32 tag, u32 *value)
{
	for (int i = 0; i < RECA_HISTORY_WAYS; i++) {
		if (set->ways[i].tag == tag) {
			set->ways[i].tag = 0;
			*value = set->ways[i].value;
			return true;
		}
	}
	return false;
}

void reca_history_put(struct reca_history *history, u64 key, u32 value)
{
	u32 tag, old;
	struct reca_history_set *set = reca_history_set_of(history, key, &tag);

	take(set, tag, &old);
	reca_history_push(set, tag, value);
}

bool reca_history_take(struct reca_history *history, u64 key, u32 *value)
{
	u32 tag;
	struct reca_history_set *set = reca_history_set_of(history, key, &tag);

	return take(set, tag, value);
}

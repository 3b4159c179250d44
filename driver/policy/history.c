// SPDX-License-Identifier: GPL-2.0
#include "history.h"

static struct reca_history_entry *entry_for(struct reca_history *history, u64 line, u32 *tag)
{
	u64 hash = line * GOLDEN_RATIO_64;

	*tag = (u32)hash | BIT(31);
	return &history->entries[reciprocal_scale(hash >> 32, history->size)];
}

void reca_history_put(struct reca_history *history, u64 line, u32 score)
{
	u32 tag;
	struct reca_history_entry *entry = entry_for(history, line, &tag);

	entry->tag = tag;
	entry->score = score;
}

bool reca_history_take(struct reca_history *history, u64 line, u32 *score)
{
	u32 tag;
	struct reca_history_entry *entry = entry_for(history, line, &tag);

	if (entry->tag != tag)
		return false;
	entry->tag = 0;
	*score = entry->score;
	return true;
}

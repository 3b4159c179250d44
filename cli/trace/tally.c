// SPDX-License-Identifier: GPL-2.0
#include "tally.h"

static struct tally_entry *find(const struct tally *tally, u64 stored_key)
{
	size_t at = stored_key * GOLDEN_RATIO_64 >> (64 - __ffs64(tally->room));

	while (tally->entries[at].key && tally->entries[at].key != stored_key)
		at = (at + 1) & (tally->room - 1);
	return &tally->entries[at];
}

static void grow(struct tally *tally)
{
	struct tally old = *tally;

	tally->room = old.room ? 2 * old.room : 1024;
	tally->entries = need_memory(calloc(tally->room, sizeof(*tally->entries)));
	for (size_t i = 0; i < old.room; i++)
		if (old.entries[i].key)
			*find(tally, old.entries[i].key) = old.entries[i];
	free(old.entries);
}

u64 *tally_at(struct tally *tally, u64 key)
{
	struct tally_entry *entry;

	if (tally->count >= tally->room / 4 * 3)
		grow(tally);
	entry = find(tally, key + 1);
	tally->count += !entry->key;
	entry->key = key + 1;
	return &entry->value;
}

u64 tally_get(const struct tally *tally, u64 key)
{
	return tally->room ? find(tally, key + 1)->value : 0;
}

void tally_free(struct tally *tally)
{
	free(tally->entries);
	*tally = (struct tally){};
}

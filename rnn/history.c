// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "history.h"

/* The rest of a longer request goes unnoticed, which bounds the work. */
#define MAX_GRAINS	256
#define CLOCK_BITS	44
#define CLOCK_MASK	(BIT_ULL(CLOCK_BITS) - 1)
#define TAG_BITS	(64 - CLOCK_BITS)
/* Counts are halved after so many cache sizes. */
#define HALF_LIFE	4
/* Nearness goes from 0, at 2^FARTHEST cache sizes ago, to 1, OCTAVES nearer. */
#define FARTHEST	4
#define OCTAVES		16

struct sighting {
	u64 when : CLOCK_BITS;
	u64 tag : TAG_BITS;	/* 0 in an empty one */
	u16 reads, writes, repeats;
	u8 rhythm;
	bool written;
};

void history_init(struct history *history, u32 table_order, u32 grain_order, u64 cache_pages)
{
	size_t size = sizeof(struct sighting) << table_order;

	*history = (struct history){ need_memory(malloc(size)), table_order, grain_order, cache_pages };
	/* Not calloc(), which would leave the pages to be found once memory is short. */
	explicit_bzero(history->table, size);
}

void history_exit(struct history *history)
{
	free(history->table);
}

static u32 grains_of(const struct history *history, const struct reca_event *event, u64 *first)
{
	u64 page = sectors_to_pages(event->sector), last = page + max(event_pages(event), 1U) - 1;

	*first = page >> history->grain_order;
	return min_t(u64, (last >> history->grain_order) - *first + 1, MAX_GRAINS);
}

static u64 age_of(const struct sighting *sighting, u64 now)
{
	return (now - sighting->when) & CLOCK_MASK;
}

/* Returns the place of @grain, and in @found what is known of it at @now. */
static struct sighting *look_up(const struct history *history, u64 grain, u64 now,
				struct sighting *found)
{
	u64 hash = grain * GOLDEN_RATIO_64, period = HALF_LIFE * history->cache_pages;
	struct sighting *place = &history->table[hash >> (64 - history->table_order)];
	u32 tag = (hash >> TAG_BITS) % (BIT(TAG_BITS) - 1) + 1, halvings;

	if (place->tag != tag) {
		*found = (struct sighting){ .tag = tag };
		return place;
	}
	*found = *place;
	halvings = min_t(u64, now / period - (now - age_of(found, now)) / period, 15);
	/* Rounded up, so that what was seen once stays seen. */
	found->reads = DIV_ROUND_UP(found->reads, BIT(halvings));
	found->writes = DIV_ROUND_UP(found->writes, BIT(halvings));
	found->repeats >>= halvings;
	return place;
}

static float nearness(const struct history *history, u64 age)
{
	float octaves = FARTHEST - log2f((age + 1.0f) / history->cache_pages);

	return clamp_t(float, octaves / OCTAVES, 0, 1);
}

void history_recall(const struct history *history, const struct reca_event *event, u64 now,
		    float *inputs)
{
	float seen = 0, reads = 0, writes = 0, repeats = 0, rhythm = 0, written = 0;
	u64 first, oldest = 0;
	u32 count = grains_of(history, event, &first);

	for (u32 i = 0; i < count; i++) {
		struct sighting found;

		look_up(history, first + i, now, &found);
		if (!found.reads && !found.writes)
			continue;
		seen++;
		oldest = max(oldest, age_of(&found, now));
		reads += found.reads;
		writes += found.writes;
		repeats += found.repeats;
		rhythm += found.rhythm;
		written += found.written;
	}
	memset(inputs, 0, NR_HISTORY_INPUTS * sizeof(*inputs));
	if (!seen)
		return;
	inputs[HISTORY_SEEN] = seen / count;
	inputs[HISTORY_NEARNESS] = 2 * nearness(history, oldest);
	inputs[HISTORY_FRESHNESS] = expf(-(float)oldest / history->cache_pages);
	inputs[HISTORY_RHYTHM] = 2 * rhythm / seen / UINT8_MAX;
	inputs[HISTORY_READS] = log2f(1 + reads / seen) / 4;
	inputs[HISTORY_WRITES] = log2f(1 + writes / seen) / 4;
	inputs[HISTORY_REPEATS] = 2 * repeats / (reads + writes);
	inputs[HISTORY_WRITTEN] = written / seen;
}

void history_note(struct history *history, const struct reca_event *event, u64 now, bool repeat)
{
	u64 first;
	u32 count = grains_of(history, event, &first);

	for (u32 i = 0; i < count; i++) {
		struct sighting found, *place = look_up(history, first + i, now, &found);

		if (found.reads || found.writes)
			found.rhythm = nearness(history, age_of(&found, now)) * UINT8_MAX;
		found.when = now & CLOCK_MASK;
		found.written = event->op == RECA_EVENT_WRITE;
		if (found.reads + found.writes < U16_MAX) {
			found.reads += !found.written;
			found.writes += found.written;
			found.repeats += repeat;
		}
		*place = found;
	}
}

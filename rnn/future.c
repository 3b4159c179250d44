// SPDX-License-Identifier: GPL-2.0
#include "future.h"

#define CHUNK_PAGES	64
/* A miss leads if no other has ended within so many pages before it, for so long. */
#define LEAD_PAGES	32
#define LEAD_TIME	1024

static bool used_within(const struct tally *used, u64 key, u64 clock, u64 time)
{
	u64 when = tally_get(used, key);

	return when && clock - when < time;
}

/* Half of the cache is taken to hold pages that were asked for. The rest has their neighbours. */
static void count_time(struct future *future, size_t count)
{
	struct tally used = {}, missed = {};
	u64 clock = 1;

	for (size_t i = 0; i < count; i++) {
		u64 first = sectors_to_pages(future->events[i].sector),
		    end = first + event_pages(&future->events[i]);
		struct moment *moment = &future->moments[i];
		u32 misses = 0;

		for (u64 page = first; page < end; page++) {
			misses += !used_within(&used, page, clock, future->cache_pages / 2);
			*tally_at(&used, page) = clock;
		}
		moment->misses = misses;
		moment->leads = misses &&
				!used_within(&missed, first / LEAD_PAGES, clock, LEAD_TIME);
		if (moment->leads)
			*tally_at(&missed, end / LEAD_PAGES) = clock;
		moment->clock = clock;
		clock += misses;
	}
	tally_free(&used);
	tally_free(&missed);
}

void future_init(struct future *future, const struct reca_event *events, size_t count,
		 u64 cache_pages)
{
	*future = (struct future){
		.events = events,
		.moments = need_memory(calloc(count + 1, sizeof(*future->moments))),
		.count = count,
		.now = count,
		.cache_pages = cache_pages,
	};
	count_time(future, count);
}

void future_exit(struct future *future)
{
	tally_free(&future->chunks);
	free(future->next);
	free(future->moments);
}

static u32 *next_of(struct future *future, u64 page)
{
	u64 *place = tally_at(&future->chunks, page / CHUNK_PAGES);

	if (!*place && future->nr_chunks == future->room) {
		future->room = future->room ? 2 * future->room : 1024;
		future->next = need_memory(
			reallocarray(future->next, future->room, CHUNK_PAGES * sizeof(u32)));
	}
	if (!*place) {
		memset(future->next + future->nr_chunks * CHUNK_PAGES, 0,
		       CHUNK_PAGES * sizeof(u32));
		*place = ++future->nr_chunks;
	}
	return &future->next[(*place - 1) * CHUNK_PAGES + page % CHUNK_PAGES];
}

bool future_step(struct future *future)
{
	const struct reca_event *left = &future->events[future->now];

	if (!future->now)
		return false;
	for (u32 i = 0; future->now < future->count && i < event_pages(left); i++)
		*next_of(future, sectors_to_pages(left->sector) + i) = left->op == RECA_EVENT_READ ? future->now : 0;
	future->now--;
	return true;
}

void future_reads(const struct future *future, u64 first, u32 count, u32 *reads)
{
	while (count) {
		u32 some = min_t(u32, count, CHUNK_PAGES - first % CHUNK_PAGES);
		u64 place = tally_get(&future->chunks, first / CHUNK_PAGES);

		if (place)
			memcpy(reads,
			       &future->next[(place - 1) * CHUNK_PAGES + first % CHUNK_PAGES],
			       some * sizeof(u32));
		else
			memset(reads, 0, some * sizeof(u32));
		first += some;
		reads += some;
		count -= some;
	}
}

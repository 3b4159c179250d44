/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Walks a trace from its end to its start, and knows for each page which request is the next
 * to use it. Time is counted in the pages that a cache without prefetching would miss.
 */
#ifndef RNN_FUTURE_H
#define RNN_FUTURE_H

#include "events.h"
#include "outputs.h"
#include "trace/tally.h"

struct moment {
	u64 clock;
	bool misses;	/* in that cache */
	bool leads;	/* and no miss has just been made close before it */
};

struct future {
	const struct reca_event *events;
	struct moment *moments;
	size_t count;
	size_t now;			/* the request that it stands at */
	u64 cache_pages;
	struct tally chunks;		/* from a chunk's number to its place in @next, from 1 */
	u32 *next;			/* for each page, a request's index, or 0 */
	size_t nr_chunks, room;
};

/* It starts past the last request. There must be fewer than 2^32. */
void future_init(struct future *future, const struct reca_event *events, size_t count,
		 u64 cache_pages);
void future_exit(struct future *future);

/* Steps back to the request before. False: there is none. */
bool future_step(struct future *future);

/*
 * For @count pages from @first: the index of the next request to use each, if that is a read, or 0.
 */
void future_reads(const struct future *future, u64 first, u32 count, u32 *reads);

/* How long it is until the request at @index. */
static inline u64 future_wait(const struct future *future, u32 index)
{
	return future->moments[index].clock - future->moments[future->now].clock;
}

#endif

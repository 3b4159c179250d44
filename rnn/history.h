/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How lately and how often each grain of the disk was used, in a hashed table of
 * fixed size: a grain that collides with another is forgotten. Time is counted
 * in pages requested, and judged against the size of the cache.
 */
#ifndef RNN_HISTORY_H
#define RNN_HISTORY_H

#include "events.h"

enum history_input {
	HISTORY_SEEN,		/* the share of the request's grains; the rest describe those */
	HISTORY_NEARNESS,	/* of the last use, on a logarithmic scale */
	HISTORY_FRESHNESS,	/* the same, on the scale of the cache */
	HISTORY_RHYTHM,		/* the nearness of the use before that one */
	HISTORY_READS,
	HISTORY_WRITES,
	HISTORY_REPEATS,	/* the share of uses that were of pages seen before */
	HISTORY_WRITTEN,	/* by the last use */
	NR_HISTORY_INPUTS
};

struct history {
	struct sighting *table;
	u32 table_order;
	u32 grain_order;	/* in pages */
	u64 cache_pages;
};

void history_init(struct history *history, u32 table_order, u32 grain_order, u64 cache_pages);
void history_exit(struct history *history);

/* Fills in NR_HISTORY_INPUTS of @inputs. */
void history_recall(const struct history *history, const struct reca_event *event, u64 now,
		    float *inputs);
void history_note(struct history *history, const struct reca_event *event, u64 now, bool repeat);

#endif

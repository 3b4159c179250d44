/* SPDX-License-Identifier: GPL-2.0 */
/* What has been requested on each side of a request, in a hashed table of fixed size. */
#ifndef RNN_NEARBY_H
#define RNN_NEARBY_H

#include "events.h"
#include "outputs.h"

struct nearby_inputs {
	/* shares of its pages: probably cached, and read before that */
	float own_fresh, own_stale;
	float fresh[NR_RINGS], stale[NR_RINGS];	/* the same, of the rings after it */
	/* whether this ring before it has only just been read */
	float follows[NR_RINGS];
	float lately[NR_RINGS], here[NR_RINGS];	/* the mean of that, on the disk and in its zone */
};

#define NR_NEARBY_INPUTS	(sizeof(struct nearby_inputs) / sizeof(float))

struct nearby {
	struct nearby_tables *tables;
	u64 cache_pages;
	u32 clock;		/* pages requested that were not fresh */
	float lately[NR_RINGS];
};

void nearby_init(struct nearby *nearby, u64 cache_pages);
void nearby_exit(struct nearby *nearby);

/* Describes a read or a write, then adds it to the past. */
void nearby_observe(struct nearby *nearby, const struct reca_event *event,
		    struct nearby_inputs *inputs);

#endif

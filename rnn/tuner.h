/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A fetched page pushes another out of the buffer, and a stored one out of the SSD. What that
 * costs depends on the workload, and on the advice itself. So hints are worked out at several
 * rents, a shadow follows each, and the rent whose shadow has lately cost least is used.
 */
#ifndef RNN_TUNER_H
#define RNN_TUNER_H

#include "events.h"
#include "outputs.h"

#define NR_RENTS	12

/* For a page's room, in the time that the disk takes to transfer it. */
struct rent {
	float buffer;
	float ssd;	/* with its wear */
};

struct tuner {
	struct reca_shadow *shadows;
};

struct rent tuner_rent(u32 index, struct prices prices);

void tuner_init(struct tuner *tuner, u64 cache_pages);
void tuner_exit(struct tuner *tuner);

/* Takes a read or a write, and the hint for it at each rent. */
void tuner_play(struct tuner *tuner, const struct reca_event *event, const struct reca_hint *hints,
		struct prices prices);
/* The index of the best rent. */
u32 tuner_leader(const struct tuner *tuner);
/* Forgets the costs so far, but not what the shadows hold. */
void tuner_settle(struct tuner *tuner);
/* Halves them if they are large, so that the leader follows the workload. */
void tuner_fade(struct tuner *tuner, struct prices prices);

#endif

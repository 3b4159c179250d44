/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the networks are told of a request: only what is known when it arrives.
 * Training and advice both get it from here. Any change to these numbers makes
 * trained models wrong, and so needs a new MODEL_VERSION.
 */
#ifndef RNN_INPUTS_H
#define RNN_INPUTS_H

#include "history.h"
#include "nearby.h"

#define NR_GRAINS	4
#define NR_RUNS		16

enum input {
	INPUT_ADDRESS,
	INPUT_COARSE_SINE,
	INPUT_COARSE_COSINE,
	INPUT_FINE_SINE,
	INPUT_FINE_COSINE,
	NR_ADDRESS_INPUTS,

	INPUT_WRITE = NR_ADDRESS_INPUTS,
	INPUT_META,
	INPUT_SYNC,
	INPUT_SIZE,
	INPUT_ONE_PAGE,
	INPUT_WHOLE_PAGES,
	INPUT_POWER_OF_TWO,
	INPUT_ALIGNED,
	INPUT_PAUSE,
	INPUT_NO_PAUSE,
	INPUT_SAME_SIZE,
	INPUT_SAME_PROCESS,
	INPUT_DISTANCE,
	INPUT_BACKWARD,
	INPUT_SEQUENTIAL,
	INPUT_RUN_LENGTH,
	/* The classifier gets only those above, which do not depend on the cache's size. */
	NR_REQUEST_INPUTS,

	INPUT_LATELY_SEEN = NR_REQUEST_INPUTS,
	INPUT_HISTORIES,
	/* A model of version 1 has only those above. */
	INPUT_NEARBY = INPUT_HISTORIES + NR_GRAINS * NR_HISTORY_INPUTS,
	NR_INPUTS = INPUT_NEARBY + NR_NEARBY_INPUTS
};

struct observer {
	struct history histories[NR_GRAINS];
	struct nearby nearby;
	u64 clock;			/* pages requested */
	struct reca_event last;
	float lately_seen;
	struct run {
		u64 start, end;
	} runs[NR_RUNS];		/* of sequential requests, the latest first */
};

/* It takes 23 MiB at most, whatever the size of the cache. */
void observer_init(struct observer *observer, u64 cache_pages);
void observer_exit(struct observer *observer);

/* Describes a read or a write, then adds it to the past. */
void observe(struct observer *observer, const struct reca_event *event, float inputs[NR_INPUTS]);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What the policies of one cache remember. It all starts as zeroes, and outlives a switch. */
#ifndef RECA_POLICY_STATE_H
#define RECA_POLICY_STATE_H

#include "history.h"

#define RECA_PROFIT_BASES	64

struct reca_larc {
	u32 hits;		/* since the last miss */
	u32 length;		/* of the queue of candidates, in pages */
	u32 queued;		/* pages, ever */
};

struct reca_arc_ghosts {
	u32 pages;
	u32 newest;		/* ghosts are numbered by the pages evicted */
	u64 span;
};

struct reca_arc {
	u32 target;		/* pages, for the lines used once */
	u32 once_share;
	struct reca_arc_ghosts ghosts[2];
};

struct reca_profit {
	u32 base;
	u32 bases[RECA_PROFIT_BASES];	/* what it has been, by the clock */
};

#define RECA_RNN_QUEUES		3

struct reca_rnn {
	u32 era;
	u32 requests;		/* in this era */
	u32 spared_age[RECA_RNN_QUEUES];
	bool ignores_writes;
};

struct reca_policy_state {
	u32 clock;		/* RECA_LIFETIME ticks for each cacheful of misses */
	u32 nr_slots;

	const struct reca_policy *policy ____cacheline_aligned;	/* the one being asked */
	u32 last_victim;	/* its score */
	struct reca_history history;
	struct reca_larc larc;
	struct reca_arc arc;
	struct reca_profit profit;
	struct reca_rnn rnn;
};

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Watches a sample of one disk's requests, for "recactl advise". It stands between the host and
 * the engine, so it works with any target and decides nothing. A request that is sampled gets the
 * observer's completion in front of the host's; the rest pay nothing when they end.
 */
#ifndef RECA_OBSERVER_H
#define RECA_OBSERVER_H

#include "distances.h"

#define RECA_TIMED_ONE_IN	16
/* Bin N has the times under 2^N microseconds that no earlier bin has, and the last has the rest. */
#define RECA_LATENCY_BINS	25

enum reca_outcome { RECA_OUTCOME_HIT, RECA_OUTCOME_MISS, RECA_OUTCOME_WRITE, RECA_NR_OUTCOMES };

struct reca_latencies {
	atomic64_t sum_ns;
	atomic64_t bins[RECA_LATENCY_BINS];
};

struct reca_observer {
	struct reca_observer_lane {
		atomic64_t requests;	/* a caller that is preempted may lose a count */
		u32 last_end;		/* its low bits are enough to tell a seek */
	} ____cacheline_aligned lanes[RECA_MAX_LANES];

	struct reca_latencies latencies[RECA_NR_OUTCOMES];
	/* what the disk alone would have taken, while there was an SSD */
	atomic64_t bare_ns;
	u64 requests_zeroed;
	struct reca_distances distances;
};

/* @observer starts as zeroes. */
void reca_observer_init(struct reca_observer *observer);
void reca_observer_exit(struct reca_observer *observer, struct reca_env *env);

/* Callers of these two take turns. The first may sleep. */
void reca_observer_zero(struct reca_observer *observer);
u64 reca_observer_requests(const struct reca_observer *observer);

/* For a request that is ready to be submitted to @target. It does not sleep. */
void reca_observe(struct reca_observer *observer, const struct reca_target *target,
		  struct reca_request *req);

#endif

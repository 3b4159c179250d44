/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Learns what a disk's time goes on, whether it is idle or loaded.
 *
 * A transfer's own latency says little on a loaded disk, as most of it is spent in the
 * queue. So the time for which the disk is busy is fitted, by least squares, to the seeks
 * and the pages that it gets done meanwhile. On an array or a network volume, a cost then
 * is the share of the whole device's time, and falls as more is done at once.
 *
 * The caller locks.
 */
#ifndef RECA_COST_H
#define RECA_COST_H

#include "reca_types.h"

/* A skip is a short way ahead, which may be far cheaper than a seek or just as dear. */
enum reca_cost {
	RECA_COST_READ_SEEK,
	RECA_COST_WRITE_SEEK,
	RECA_COST_SKIP,
	RECA_COST_PAGE,
	RECA_NR_COSTS
};

/* Some transfers, and how much of each cost they incur, in fixed point. */
struct reca_usage {
	u32 transfers;
	u64 amounts[RECA_NR_COSTS];
};

struct reca_costs {
	u32 ns[RECA_NR_COSTS];		/* may be read without the lock */

	struct reca_usage done;		/* since the last fit */
	u64 busy_ns;
	/* The normal equations, which forget. The last column is the time. */
	u64 sums[RECA_NR_COSTS][RECA_NR_COSTS + 1];
};

void reca_costs_init(struct reca_costs *costs);

/* Adds a transfer that starts @gap sectors after the end of the one before it. */
void reca_usage_add(struct reca_usage *usage, enum reca_op op, s64 gap, u32 sectors);

/* How long the disk is expected to take over it. */
u64 reca_usage_ns(const struct reca_usage *usage, const struct reca_costs *costs);

/* One of the transfers in @flight has ended, after @busy_ns more of the disk's time. */
void reca_costs_learn(struct reca_costs *costs, struct reca_usage *flight, u64 busy_ns);

#endif

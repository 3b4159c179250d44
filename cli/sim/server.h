/* SPDX-License-Identifier: GPL-2.0 */
/* The simulated machine: disks, each with an engine and callers, and the SSDs that they all use. */
#ifndef RECA_SIM_SERVER_H
#define RECA_SIM_SERVER_H

#include "histogram.h"
#include "sim.h"

struct sim_disk {
	struct reca_engine engine;
	struct reca_set set;		/* unless it is in the pool */
	struct reca_env env;
	struct sim_config config;
	struct drive *drive;
	struct callers callers;

	u64 requests, writes, last_time, last_switch, start_ns, end_ns;
	u64 feature_sums[RECA_NR_FEATURES], feature_samples;
	double pending_sum, dirty_sum;
	u64 warm_stats[RECA_NR_STATS];
	struct sim_result result;
	struct histogram latencies;
};

struct sim {
	struct reca_set pool;
	struct reca_env env;		/* the pool's, and the loop of the disks' */
	struct drive *drives;		/* one for each device, and then the further disks */
	u32 nr_disks;
	int error;
	struct sim_disk disks[];
};

static inline struct sim *sim_of(struct reca_env *env)
{
	return container_of(env->loop, struct sim, env);
}

struct sim *server_new(const struct sim_config *configs, u32 count, job_done_fn done, char *why);
void server_free(struct sim *sim);
/* Makes the next thing happen, unless that is after @limit. */
bool server_step(struct sim *sim, u64 limit);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Simulated caches: the driver's engine on drive models, on virtual
 * time. One caller keeps the trace's gaps. Several take its requests in order, with none.
 */
#ifndef RECA_SIM_H
#define RECA_SIM_H

#include "advice/curve.h"
#include "callers.h"

struct sim_config {
	u64 cache_bytes;		/* of data; 0 is the bare disk */
	bool pooled;			/* those are the bytes of one pool, for all disks */
	u64 disk_sectors;
	u64 ram_bytes;
	bool read_ssd;
	u32 tier_block_bytes;		/* or 0 for a cache */
	struct reca_knobs knobs;
	const struct reca_class_table *classes;
	struct drive_model drives[RECA_NR_DEVS];
	u32 callers;
	u64 max_gap_ns;			/* a longer pause in the trace is cut to this */
	u32 flush_every;		/* writes, for traces that lack flushes; 0 is never */
	const struct reca_hint *hints;	/* one for each request, or NULL */
	u64 warmup;			/* requests that are not measured */
};

/* The class and settings in force from one request of the trace on. */
struct sim_phase {
	u64 request;
	struct reca_switch state;
};

#define SIM_MAX_PHASES	4096
#define SIM_MAX_DISKS	64

/* Of the measured requests, except the phases. */
struct sim_result {
	u64 requests;
	u64 read_bytes, written_bytes;		/* by the trace */
	u64 mean_ns, p99_ns, elapsed_ns;
	u64 disk_operations;
	u64 cached_bytes;			/* at the end */
	u64 reading_ns[RECA_NR_DEVS], writing_ns[RECA_NR_DEVS];
	double dirty_in_ram;			/* the share whose second copy is there */
	u64 stats[RECA_NR_STATS];
	u16 features[RECA_NR_FEATURES];		/* the mean of all windows */
	struct curve *curve;			/* or NULL, if it has too few requests */
	struct sim_phase *phases;		/* the caller frees these, and the curve */
	u32 nr_phases;
	bool phases_cut;			/* there were more than SIM_MAX_PHASES */
	struct reca_stream_status streams[RECA_STREAMS];	/* at the end */
	u32 nr_streams;
};

struct sim;

/* The engine's and the replay's defaults, with no cache. */
void sim_config_init(struct sim_config *config, const struct reca_class_table *classes);

/* These name the cause of a failure in @why, of RECA_MESSAGE_SIZE bytes. */
struct sim *sim_new(const struct sim_config *config, char *why);
int sim_request(struct sim *sim, const struct trace_request *request, char *why);

/* Frees @sim. @result may be NULL. */
void sim_finish(struct sim *sim, struct sim_result *result);

/* Gives each disk's next request, or false at the end of its trace. */
struct sim_source {
	bool (*next)(const struct sim_source *source, u32 disk, struct trace_request *request);
};

/* Replays several disks' traces at once, on the first one's models, with one SSD between them. */
int sim_together(const struct sim_config *configs, u32 count, const struct sim_source *source,
		 struct sim_result *results, char *why);

#endif

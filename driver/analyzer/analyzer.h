/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The analyzer types each request, picks the workload's class at the end of
 * each window, and combines that class with the knobs into the settings in
 * force. A switch is only a change of those three values: requests in flight
 * finish under the ones that they started with.
 */
#ifndef RECA_ANALYZER_H
#define RECA_ANALYZER_H

#include "classes.h"
#include "settings.h"
#include "typing.h"
#include "workload.h"

#define RECA_SWITCH_LOG		16
#define RECA_MIN_WINDOW		64
#define RECA_MAX_WINDOW		(1U << 22)
#define RECA_DEFAULT_WINDOW	2048

/* CPUs type their requests apart and report in batches, so hits share no lock. */
struct reca_lane {
	spinlock_t lock;	/* protects the lane */
	u32 requests;
	u32 counts[RECA_NR_FEATURES];
	struct reca_recent recent;
} ____cacheline_aligned;

struct reca_cpu_lane {
	struct reca_lane lane;
	u8 apart[4096];		/* prefetchers roam a whole page */
};

/* Written under the analyzer's lock; requests read it without. */
struct reca_advice {
	struct reca_settings settings;
	const struct reca_policy *class_policy;
	u16 weights[RECA_NR_WEIGHTS];
	struct reca_workload workload;
	enum reca_admit admit;
};

/* What is known of a workload. */
struct reca_profile {
	struct reca_advice advice;
	u32 requests ____cacheline_aligned;			/* in this window */
	u32 counts[RECA_NR_FEATURES];
	u16 features[RECA_NR_FEATURES];	/* of the last window */
	u32 class;
	u32 challenger;			/* the class that won the last window */
	u8 wins, clear_wins;		/* of its, in a row */
	bool classified;
};

/* Set in the number of a stream that is a cgroup, and not a process. */
#define RECA_STREAM_CGROUP	(1ULL << 63)

/* A cgroup or a process, characterised apart from the rest. */
struct reca_stream {
	struct reca_lane lane;
	struct reca_profile profile;
	u64 requests;
	u64 last_batch;
};

struct reca_stream_status {
	u64 id;
	u64 requests;
	char class[RECA_NAME_SIZE];
	struct reca_settings settings;
};

struct reca_switch {
	u64 number;			/* from 1 */
	u64 time;
	bool by_analyzer;		/* or else by an operator */
	char class[RECA_NAME_SIZE];
	u16 features[RECA_NR_FEATURES];
	struct reca_settings settings;
};

struct reca_analyzer {
	/* Written under the lock; requests read them without. */
	struct reca_settings knobs;
	u32 window;
	u64 stream_ids[RECA_STREAMS];

	u8 futile[RECA_WORKLOADS];	/* it has no lock */

	spinlock_t lock ____cacheline_aligned;	/* protects all below; nests inside a lane's */
	u64 batches;
	struct reca_env *env;
	struct reca_profile whole;
	struct reca_stream streams[RECA_STREAMS];
	u64 nr_switches;
	struct reca_switch log[RECA_SWITCH_LOG];
	struct reca_class_table table;
};

void reca_analyzer_init(struct reca_analyzer *an, struct reca_env *env,
			const struct reca_class_table *table, const struct reca_settings *knobs);

/* A lane for each CPU, or NULL. These may sleep. */
struct reca_cpu_lane *reca_lanes_new(struct reca_env *env);
void reca_lanes_free(struct reca_cpu_lane *lanes, struct reca_env *env);

static inline size_t reca_lanes_bytes(void)
{
	return reca_nr_lanes() * sizeof(struct reca_cpu_lane);
}

/*
 * Completes @type, whose write and metadata fields the caller sets. The advice
 * is that for @stream, or for the workload as a whole if that is 0.
 */
const struct reca_advice *reca_analyze(struct reca_analyzer *an, struct reca_cpu_lane *lanes,
				       u64 stream, u64 sector, u32 sectors, struct reca_type *type);

/* Callers take turns. @table only ever grows, and its classes keep their places. */
void reca_analyzer_set_knobs(struct reca_analyzer *an, const struct reca_settings *knobs);
void reca_analyzer_set_classes(struct reca_analyzer *an, const struct reca_class_table *table);

/* A bit for each write policy under which the workload's writes earn less than they cost. */
static inline u32 reca_analyzer_futile(const struct reca_analyzer *an,
				       struct reca_workload workload)
{
	return READ_ONCE(an->futile[workload.index]);
}

/* It takes effect when the window ends, so that switches cannot come thick and fast. */
static inline void reca_analyzer_set_futile(struct reca_analyzer *an, struct reca_workload workload,
					    u32 modes)
{
	WRITE_ONCE(an->futile[workload.index], modes);
}

/* How things stand, as of the last switch and the last window. */
void reca_analyzer_status(struct reca_analyzer *an, struct reca_switch *now);

/* False if that place in the table of streams is empty. */
bool reca_analyzer_stream(struct reca_analyzer *an, u32 index, struct reca_stream_status *status);

/* Gets the first switch after number @after that is still in the log. */
bool reca_analyzer_next_switch(struct reca_analyzer *an, u64 after, struct reca_switch *next);

#endif

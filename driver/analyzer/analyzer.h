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

#define RECA_LANES		16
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

/* What is known of a workload. */
struct reca_profile {
	u32 requests;			/* in this window */
	u32 counts[RECA_NR_FEATURES];
	u16 features[RECA_NR_FEATURES];	/* of the last window */
	u32 class;
	u32 challenger;			/* the class that won the last window */
	bool classified;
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
	struct reca_lane lanes[RECA_LANES];

	/* Written under the lock; requests read them without. */
	struct reca_settings knobs;
	struct reca_settings active;
	u16 weights[RECA_NR_WEIGHTS];
	u32 window;

	spinlock_t lock ____cacheline_aligned;	/* protects all below */
	struct reca_env *env;
	struct reca_profile profile;
	u64 nr_switches;
	struct reca_switch log[RECA_SWITCH_LOG];
	struct reca_class_table table;
};

void reca_analyzer_init(struct reca_analyzer *an, struct reca_env *env,
			const struct reca_class_table *table, const struct reca_settings *knobs);

/* Completes @type, whose write and metadata fields the caller sets. */
void reca_analyze(struct reca_analyzer *an, u64 sector, u32 sectors, struct reca_type *type);

/* Callers take turns. @table only ever grows, and its classes keep their places. */
void reca_analyzer_set_knobs(struct reca_analyzer *an, const struct reca_settings *knobs);
void reca_analyzer_set_classes(struct reca_analyzer *an, const struct reca_class_table *table);

/* How things stand, as of the last switch and the last window. */
void reca_analyzer_status(struct reca_analyzer *an, struct reca_switch *now);

/* Gets the first switch after number @after that is still in the log. */
bool reca_analyzer_next_switch(struct reca_analyzer *an, u64 after, struct reca_switch *next);

#endif

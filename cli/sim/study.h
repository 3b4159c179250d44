/* SPDX-License-Identifier: GPL-2.0 */
/* A trace, the conditions that it is replayed under, and runs of it. */
#ifndef RECA_SIM_STUDY_H
#define RECA_SIM_STUDY_H

#include "command.h"
#include "optimum.h"

#define STUDY_MAX_LIST	32

enum run_kind { RUN_DISK, RUN_OPTIMUM, RUN_CACHE, RUN_TIER, RUN_SPLIT, RUN_POOL };

struct run {
	enum run_kind kind;
	struct sim_config config;
	struct sim_result result;
};

/* A number, or a share of some whole that is known later. */
struct amount {
	u64 number;
	double percent;
};

struct study {
	char title[TRACE_NAME_SIZE];	/* the traces' names */
	struct spool spool;
	struct reca_class_table classes;
	struct sim_config base;
	struct amount sizes[STUDY_MAX_LIST], warmup, ram;
	bool read_ssd;
	u32 tiers[STUDY_MAX_LIST];	/* their block sizes */
	int nr_sizes, nr_tiers;
	u64 erase_block;
	struct reca_hint *hints[STUDY_MAX_LIST];
	int nr_hints;

	struct run *runs;
	size_t nr_runs, nr_done;

	/*
	 * Or NULL: those of the other disks, whose runs are carried out together with this one's.
	 */
	struct study *next;
};

/* From options.c: takes the options that OPT_REPLAY has, and those of "simulate". */
enum status study_configure(struct study *study, const struct arguments *args);

/* Cuts a list at its commas. Returns how many items it has, or 0 if too many. */
int study_split(const char *list, char items[STUDY_MAX_LIST][RECA_NAME_SIZE]);

struct study *study_new(void);
void study_free(struct study *study);
enum status study_load(struct study *study, const struct arguments *args, char *const *paths,
		       int count);

/* A share is of all the disks' footprints. */
u64 study_size(const struct study *study, int index);
/* The next larger of the sizes, or 0. */
u64 study_size_after(const struct study *study, u64 last);

/* The pointer holds until the next call. */
struct run *study_add(struct study *study, enum run_kind kind, u64 cache_bytes);

/* Carries out the runs that have been added since the last call, on all CPUs. */
enum status study_run(struct study *study);

/* From adviser.c: the hints for a cache of one of the study's sizes. The study frees them. */
enum status study_advise(struct study *study, const char *model, u64 cache_bytes,
			 const struct reca_hint **hints);

/*
 * From pooling.c: "simulate --pool", for a study that has been configured. It sets each trace on a
 * disk of its own.
 */
enum status study_pool(struct study *study, const struct arguments *args,
		       const struct sim_config *settings, size_t nr_settings);

/* From learn.c. */
enum status study_learn(const struct arguments *args, struct reca_class_table *table);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Tells the SSDs, in batches, of slots whose data has been superseded and that are still free. */
#ifndef RECA_TRIM_H
#define RECA_TRIM_H

#include "io.h"
#include "map.h"

#define RECA_TRIM_RUNS		64
/* A shorter discard costs an SSD more than it gives back. */
#define RECA_TRIM_MIN_SLOTS	4
#define RECA_TRIM_MAX_SLOTS	8192

struct reca_slot_run {
	u32 first, count;
};

struct reca_trim {
	struct reca_work work;
	struct reca_timer timer;
	struct reca_io io;
	struct reca_slot_run runs[RECA_TRIM_RUNS];	/* out of the free set meanwhile */
	u32 nr_runs;

	spinlock_t lock;	/* protects the rest; nests inside a shard's */
	struct reca_bitset freed;
	bool enabled;
	bool due;		/* the timer is armed, or a batch is under way */
};

struct reca_trim *reca_trim_new(struct reca_store *store);
void reca_trim_free(struct reca_trim *trim);

/* Once it is off, no new batch starts. May sleep. */
void reca_trim_enable(struct reca_trim *trim, bool on);

/* Any context will do. */
void reca_trim_add(struct reca_trim *trim, u32 number);

void reca_trim_submit(struct reca_io *io, enum reca_dev dev, const struct reca_slot_run *run);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Tells the SSD, in batches, of slots whose data has been superseded and that are still free. */
#ifndef RECA_TRIM_H
#define RECA_TRIM_H

#include "io/ssd.h"
#include "meta/map.h"

struct reca_trim {
	struct reca_map *map;
	const u32 *knob;	/* 0: slots that fall free are not trimmed */
	struct reca_work work;
	struct reca_timer timer;
	struct reca_io io;
	struct reca_slot_run runs[RECA_TRIM_RUNS];	/* out of the free set meanwhile */
	u32 nr_runs;

	spinlock_t lock;	/* protects the rest */
	struct reca_bitset freed;
	bool enabled;
	bool due;		/* the timer is armed, or a batch is under way */
};

static inline size_t reca_trim_bytes(u32 nr_slots)
{
	return sizeof(struct reca_trim) + reca_bitset_bytes(nr_slots);
}

struct reca_trim *reca_trim_new(struct reca_ssd *ssd, struct reca_map *map, const u32 *knob);
void reca_trim_free(struct reca_trim *trim);

/* Once it is off, no new batch starts. May sleep. */
void reca_trim_enable(struct reca_trim *trim, bool on);

/* Any context will do. */
void reca_trim_add(struct reca_trim *trim, reca_slot_t slot);

#endif

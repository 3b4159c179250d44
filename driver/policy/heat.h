/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The priorities of a tiered volume's blocks (Salkhordeh et al., "Operating
 * system level data tiering using online workload characterization").
 *
 * Requests wait in a short queue, to merge with their neighbours as they would
 * on the way to a disk. Each then gives its blocks 1/size: its one seek, shared
 * out. The table is of a fixed size, and each set forgets its coldest block.
 */
#ifndef RECA_HEAT_H
#define RECA_HEAT_H

#include "reca_env.h"

#define RECA_HEAT_UNIT		1024	/* one seek */
#define RECA_HEAT_BITS		24
#define RECA_HEAT_WAYS		8
#define RECA_HEAT_MAX_QUEUE	64
#define RECA_HEAT_MAX_WEIGHT	1000

struct reca_heat_knobs {
	u32 random, frequency;	/* percent of 1/size, and of 1 */
	u32 read, metadata;	/* percent on top of that */
	u32 queue_length;
	u32 half_life;		/* requests; 0: nothing fades */
};

struct reca_touch {
	u64 start, end;		/* sectors */
	bool read, metadata;
	bool follows;		/* it has merged with an earlier one */
};

struct reca_heat {
	u64 *entries;		/* only advice, so they are read and written with no lock */
	u32 nr_entries;
	u32 block_shift;	/* from sectors */

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	struct reca_touch queue[RECA_HEAT_MAX_QUEUE];	/* the oldest first */
	u32 queued;
	u64 requests;
};

/*
 * Returns how many requests there have been, or 0 if this one went uncounted. It sets
 * @touch->follows.
 */
u64 reca_heat_touch(struct reca_heat *heat, const struct reca_heat_knobs *knobs,
		    struct reca_touch *touch);

/* Empties the queue into the table. Returns the count of requests. */
u64 reca_heat_drain(struct reca_heat *heat, const struct reca_heat_knobs *knobs);

void reca_heat_add(struct reca_heat *heat, u64 block, u32 priority);
void reca_heat_forget(struct reca_heat *heat, u64 block);
u32 reca_heat_of(const struct reca_heat *heat, u64 block);

/* The priority of the entry at @index, or 0 if there is none. */
u32 reca_heat_entry(const struct reca_heat *heat, u32 index, u64 *block);

/* May sleep. */
void reca_heat_fade(struct reca_heat *heat, u32 halvings);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Learns what a slot is worth: how often a read misses because of an eviction.
 * A sample of evicted pages is watched, for as long as the rings of a miss are.
 *
 * The caller locks.
 */
#ifndef RECA_REGRET_H
#define RECA_REGRET_H

#include "locality.h"

#define RECA_GHOSTS		1024

struct reca_ghost {
	u32 page;
	struct reca_moment born;
	bool open;		/* no read has missed it yet */
};

struct reca_regret {
	u32 misses;
	u32 watched, missed;
	struct reca_ghost ghosts[RECA_GHOSTS];
};

void reca_regret_note_eviction(struct reca_regret *regret, u64 page, u32 clock);

/* A read that begins in @page has missed. */
void reca_regret_note_miss(struct reca_regret *regret, u64 page, u32 clock);

/* Misses for each thousand pages evicted. */
u32 reca_regret_odds(const struct reca_regret *regret);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Learns what a slot is worth: how often a read misses because of an eviction.
 * A sample of evicted pages is watched while half the cache is replaced, whatever its size.
 *
 * There is no lock. A race loses a count.
 */
#ifndef RECA_REGRET_H
#define RECA_REGRET_H

#include "locality.h"

#define RECA_GHOSTS		1024

struct reca_regret {
	u32 watched, missed;
	u64 ghosts[RECA_GHOSTS];	/* the page's low half and when the watch ends, or 0 */
};

void reca_regret_note_eviction(struct reca_regret *regret, u64 page, u32 clock);

/* A read that begins in @page has missed. */
void reca_regret_note_miss(struct reca_regret *regret, u64 page, u32 clock);

/* Misses for each thousand pages evicted. */
u32 reca_regret_odds(const struct reca_regret *regret);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The life of a cache. life.c makes each move, and refuses any that this table lacks. */
#ifndef RECA_PHASE_H
#define RECA_PHASE_H

#include "reca_env.h"

enum reca_phase {
	RECA_PHASE_DETACHED,	/* it has no SSD, and requests go to the disk */
	RECA_PHASE_LOADED,	/* the SSD's metadata has been read, and nothing written */
	RECA_PHASE_CHECKED,	/* the disk is the one that the metadata describes */
	RECA_PHASE_SUSPENDED,	/* the metadata is open, but no request reaches the SSD */
	RECA_PHASE_RUNNING,
	RECA_PHASE_CLOSED,	/* the clean pages have been saved, or could not be */
	RECA_PHASE_STOPPED,	/* for good */
};

static inline bool reca_phase_allows(enum reca_phase from, enum reca_phase to)
{
	const u32 unloaded = BIT(RECA_PHASE_DETACHED) | BIT(RECA_PHASE_STOPPED);
	const u32 moves[] = {
		[RECA_PHASE_DETACHED] = BIT(RECA_PHASE_LOADED) | unloaded,
		[RECA_PHASE_LOADED] = BIT(RECA_PHASE_CHECKED) | unloaded,
		[RECA_PHASE_CHECKED] = BIT(RECA_PHASE_SUSPENDED) | unloaded,
		[RECA_PHASE_SUSPENDED] = BIT(RECA_PHASE_RUNNING) | BIT(RECA_PHASE_CLOSED) |
					 unloaded,
		[RECA_PHASE_RUNNING] = BIT(RECA_PHASE_SUSPENDED),
		[RECA_PHASE_CLOSED] = unloaded,
		[RECA_PHASE_STOPPED] = 0,
	};

	return moves[from] & BIT(to);
}

#endif

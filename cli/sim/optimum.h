/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Belady's optimum: a cache of 4 KiB pages that knows the future, and evicts the
 * page whose next use is furthest off. It fetches only what is asked for, so a
 * cache that fetches neighbours can beat it. Its write-back is free.
 */
#ifndef RECA_SIM_OPTIMUM_H
#define RECA_SIM_OPTIMUM_H

#include "sim.h"
#include "trace/spool.h"

/* For each use of a page, in the trace's order, the number of the next. */
struct future {
	u32 *next;
	u32 count;
	size_t room;
};

/* The caller frees @future->next, whatever this returns. */
enum status optimum_foresee(struct future *future, const struct spool *spool);

enum status optimum_run(const struct future *future, const struct spool *spool,
			const struct sim_config *config, struct sim_result *result);

#endif

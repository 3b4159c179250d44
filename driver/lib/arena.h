/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Pages of RAM that have an owner and may have a borrower. Each gives way when the other is short.
 */
#ifndef RECA_ARENA_H
#define RECA_ARENA_H

#include "freelist.h"

struct reca_arena {
	struct reca_env *env;
	struct reca_buf *memory;
	struct reca_freelist *free;
	u32 nr_pages;
	u32 lent;	/* pages that the borrower has reserved */

	/* The owner's: reserves so many pages, by freeing some if it must. May sleep. */
	bool (*reclaim)(struct reca_arena *arena, u32 pages);
	/* The borrower's, or NULL: gives back what it can spare. */
	void (*shrink)(struct reca_arena *arena);
	void *borrower;
};

/* Carries out @t, whose sector is one of the arena's. */
static inline void reca_arena_copy(struct reca_arena *arena, const struct reca_transfer *t)
{
	reca_env_count(arena->env,
		       t->op == RECA_READ ? RECA_STAT_RAM_READ_BYTES : RECA_STAT_RAM_WRITTEN_BYTES,
		       t->sectors << SECTOR_SHIFT);
	reca_env_copy(arena->env, t, arena->memory);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An LRU stack that only counts. What was last used at about the same time forms a group, and
 * older groups are merged, so a depth is known to within about a tenth and no item is ever moved.
 *
 * The caller locks, and remembers each item's stamp.
 */
#ifndef RECA_STACK_H
#define RECA_STACK_H

#include "reca_env.h"

#define RECA_STACK_GROUPS	32
#define RECA_STACK_ABSENT	U64_MAX

struct reca_stack {
	u32 count;		/* of the groups below the top one */
	u32 pages;
	struct reca_stack_group {
		u32 first;	/* its lowest stamp */
		u32 pages;
	} groups[RECA_STACK_GROUPS];	/* from the top down */
};

void reca_stack_init(struct reca_stack *stack);

/* Puts an item on top, and returns its stamp, which is never 0. */
u32 reca_stack_push(struct reca_stack *stack, u32 pages);

/*
 * Takes an item out, and returns how many pages lay above it. For a @stamp of 0 that is
 * RECA_STACK_ABSENT.
 */
u64 reca_stack_take(struct reca_stack *stack, u32 stamp, u32 pages);

/* After petabytes the stamps run out, and the caller has to start again. */
static inline bool reca_stack_spent(const struct reca_stack *stack)
{
	return stack->groups->first > U32_MAX / 2;
}

#endif

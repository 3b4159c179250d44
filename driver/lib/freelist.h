/* SPDX-License-Identifier: GPL-2.0 */
/* Hands out numbers. A number is reserved first, which may fail, and taken later, which cannot. */
#ifndef RECA_FREELIST_H
#define RECA_FREELIST_H

#include "bitset.h"

struct reca_freelist {
	spinlock_t lock;	/* protects the rest */
	struct reca_bitset free;
	u32 count;		/* of those that are free and not reserved */
	u32 next;
} ____cacheline_aligned;

/* It starts empty. */
int reca_freelist_init(struct reca_freelist *list, struct reca_env *env, u32 size);

/* Any context will do for the rest. */
bool reca_freelist_reserve(struct reca_freelist *list, u32 count);
void reca_freelist_unreserve(struct reca_freelist *list, u32 count);
u32 reca_freelist_take(struct reca_freelist *list);

/* Reserves and takes this very number, if it is free. */
bool reca_freelist_take_exact(struct reca_freelist *list, u32 number);

/* Returns a number that was taken. The caller may keep its reservation. */
void reca_freelist_give(struct reca_freelist *list, u32 number, bool keep_reserved);

static inline u32 reca_freelist_count(const struct reca_freelist *list)
{
	return READ_ONCE(list->count);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Hands out numbers. A number is reserved first, which may fail, and taken later, which cannot.
 * A list may have a lane for each CPU, which gets reservations and numbers a batch at a time.
 */
#ifndef RECA_FREELIST_H
#define RECA_FREELIST_H

#include "bitset.h"

#define RECA_FREELIST_BATCH	32

struct reca_free_lane;

struct reca_freelist {
	struct reca_free_lane *lanes;	/* or NULL */
	u32 batch;

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	u32 count;		/* of those that are free and not reserved */
	u32 next;
	u32 nr_free;		/* reserved or not, but for the lanes' */
	u32 untouched;		/* no number from here on has been taken */
	struct reca_bitset free;
};

/* It starts empty. */
int reca_freelist_init(struct reca_freelist *list, struct reca_env *env, u32 size);
void reca_freelist_exit(struct reca_freelist *list, struct reca_env *env);

/* Before its first use: gives it numbers as reca_bitset_add_word() does. */
static inline void reca_freelist_fill(struct reca_freelist *list, u32 first, unsigned long bits)
{
	reca_bitset_add_word(&list->free, first, bits);
	list->count += hweight_long(bits);
	list->nr_free = list->count;
	if (hweight_long(bits) < min_t(u32, BITS_PER_LONG, list->free.size - first))
		list->untouched = min_t(u64, (u64)first + BITS_PER_LONG, list->free.size);
}

/* With lanes, a reservation may fail while up to a @batch for each is free. */
int reca_freelist_add_lanes(struct reca_freelist *list, struct reca_env *env, u32 batch);
size_t reca_freelist_lanes_bytes(void);

/* Any context will do for the rest. */
bool reca_freelist_reserve(struct reca_freelist *list, u32 count);
void reca_freelist_unreserve(struct reca_freelist *list, u32 count);
u32 reca_freelist_take(struct reca_freelist *list);

/* Reserves and takes this very number, if it is free. */
bool reca_freelist_take_exact(struct reca_freelist *list, u32 number);

/* Returns a number that was taken. The caller may keep its reservation. */
void reca_freelist_give(struct reca_freelist *list, u32 number, bool keep_reserved);
void reca_freelist_give_many(struct reca_freelist *list, const u32 *numbers, u32 count);

/* The numbers that no caller has reserved. The second is quicker, as it leaves out the lanes'. */
u32 reca_freelist_total(const struct reca_freelist *list);

static inline u32 reca_freelist_count(const struct reca_freelist *list)
{
	return READ_ONCE(list->count);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The evictor asks the policy what to admit and what to drop, and acts on the
 * answer. Only clean pages are evicted, so making room never waits for I/O.
 */
#ifndef RECA_EVICT_H
#define RECA_EVICT_H

#include "request.h"

struct reca_evictor {
	struct reca_policy_state state;
	struct reca_env *env;
	struct reca_map *map;

	spinlock_t lock ____cacheline_aligned;	/* protects the state, and all below */
	u64 ticks;		/* of the policies' clock, times the number of slots */
	u64 random;
};

size_t reca_evict_bytes(u32 nr_slots);
int reca_evict_init(struct reca_evictor *ev, struct reca_env *env, struct reca_map *map);
void reca_evict_exit(struct reca_evictor *ev);

/* Should what @req missed be cached? Sets @score either way. */
bool reca_evict_admits(struct reca_evictor *ev, const struct reca_request *req, u32 *score);

/* Reserves @count slots, evicting as needed. Fails if too little can be evicted. */
bool reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy, u32 count);

/* Has this been asked about @sector's region lately? */
bool reca_evict_seen_before(struct reca_evictor *ev, u64 sector);

/* Drops every clean page that is not in use. May sleep. */
void reca_evict_all(struct reca_evictor *ev);

/* Needs the lock of the slot's shard. */
static inline void reca_evict_note_use(struct reca_evictor *ev, const struct reca_plan *plan,
				       struct reca_slot *slot)
{
	struct reca_access access = { .priority = plan->priority };
	u32 score = plan->policy->hit(&ev->state, slot->score, &access);

	/* A hot page's cache line can then stay shared among the CPUs. */
	if (score != slot->score)
		WRITE_ONCE(slot->score, score);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The evictor asks the policy what to admit and what to drop, and acts on the
 * answer. Only clean pages are evicted, so making room never waits for I/O.
 */
#ifndef RECA_EVICT_H
#define RECA_EVICT_H

#include "analyzer/regret.h"
#include "meta/claim.h"
#include "policy/policy.h"

/* What the cache itself looks up in the policies' history. */
enum reca_memo { RECA_MEMO_MISS = 14, RECA_MEMO_SCAN };

struct reca_evictor {
	struct reca_env *env;
	struct reca_map *map;
	struct reca_freelist *free;
	struct reca_policy_state state;

	spinlock_t lock;	/* protects the state, and all below */
	u64 ticks;		/* of the policies' clock, times the number of slots */
	u64 random;
	struct reca_regret regret;
};

size_t reca_evict_bytes(u32 nr_slots);
int reca_evict_init(struct reca_evictor *ev, struct reca_env *env, struct reca_map *map);
void reca_evict_exit(struct reca_evictor *ev);

/* The sets of history that suit the @pinned policy, which may be NULL. 0: it has just those. */
u32 reca_evict_history_wanted(const struct reca_evictor *ev, const struct reca_policy *pinned);
/* Allocating may sleep; swapping does not. */
int reca_history_alloc(struct reca_history *history, struct reca_env *env, u32 nr_sets);
void reca_history_free(struct reca_history *history, struct reca_env *env);
void reca_evict_swap_history(struct reca_evictor *ev, struct reca_history *history);

/* Should these pages be cached? Sets @score either way. */
bool reca_evict_admits(struct reca_evictor *ev, const struct reca_policy *policy,
		       const struct reca_access *access, u32 *score);

/* The same, for a request that has been given a hint. */
bool reca_evict_advise(struct reca_evictor *ev, enum reca_hint_verdict verdict, bool write,
		       u32 *score);

/* A read that begins in @page has missed. */
void reca_evict_note_miss(struct reca_evictor *ev, reca_page_t page);

/* The misses that a thousand more pages in the cache would cause, by what they push out. */
u32 reca_evict_regret(struct reca_evictor *ev, const struct reca_policy *policy);

/* Has this been asked about @number lately? */
bool reca_evict_seen_before(struct reca_evictor *ev, enum reca_memo memo, u64 number);

/* Reserves @count slots, evicting as needed. Fails if too little can be evicted. */
bool reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy, u32 count);

/* Drops every clean page that is not in use. May sleep. */
void reca_evict_all(struct reca_evictor *ev);

/* From victim.c: evicts a line or more, with the lock held. Returns the pages freed. */
u32 reca_evict_some(struct reca_evictor *ev);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The evictor asks the policy what to admit and what to drop, and acts on the
 * answer. Only clean pages are evicted, so making room never waits for the disk. The slot of one
 * that a crash could bring back is free only after a commit.
 *
 * A worker keeps a few slots free. If it falls behind, each CPU evicts for itself.
 */
#ifndef RECA_EVICT_H
#define RECA_EVICT_H

#include "analyzer/regret.h"
#include "io/ssd.h"
#include "meta/ledger.h"
#include "policy/policy.h"

/* It has no lock. A race repeats a sample, or loses a few pages of the clock. */
struct reca_evict_lane {
	u64 random;
	u32 untimed;		/* pages that the clock has yet to count */
	u8 apart[128];		/* from the next CPU's prefetchers */
} ____cacheline_aligned;

struct reca_evictor {
	struct reca_env *env;
	struct reca_ssd *ssd;
	struct reca_ledger *ledger;
	struct reca_map *map;
	struct reca_freelist *free;
	struct reca_evict_lane *lanes;
	u32 headroom;		/* slots that the worker keeps free */
	bool long_shots;	/* few of the pages that are being prefetched will be used */

	struct reca_work work ____cacheline_aligned;
	int working;
	const struct reca_policy *policy;	/* that the worker is to ask */

	spinlock_t lock ____cacheline_aligned;	/* protects the ticks, and changes to the state */
	u64 ticks;		/* of the clock, times the number of slots */
	u32 clock;		/* for watches; the policies' has fewer ticks to a lifetime */
	struct reca_policy_state state;

	struct reca_regret regret ____cacheline_aligned;
};

size_t reca_evict_bytes(u32 nr_slots);
/* After a failure too, the caller exits it. */
int reca_evict_init(struct reca_evictor *ev, struct reca_ssd *ssd, struct reca_ledger *ledger);
void reca_evict_exit(struct reca_evictor *ev);

/* The sets of history that suit the @pinned policy, which may be NULL. 0: it has just those. */
u32 reca_evict_history_wanted(const struct reca_evictor *ev, const struct reca_policy *pinned);
/* Allocating may sleep; swapping does not. */
int reca_history_alloc(struct reca_history *history, struct reca_env *env, u32 nr_sets);
void reca_history_free(struct reca_history *history, struct reca_env *env);
void reca_evict_swap_history(struct reca_evictor *ev, struct reca_history *history);

/* Can pages come in without pushing others out? */
bool reca_evict_has_room(const struct reca_evictor *ev, const struct reca_policy *policy);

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

/* Has a scan come to this region before, lately? */
bool reca_evict_scanned_before(struct reca_evictor *ev, u64 region);

/*
 * Reserves @count slots, evicting as needed. @missed of them are for pages that have none yet.
 * -EAGAIN: a commit would free some. -ENOSPC: too little can be evicted.
 */
int reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy, u32 count, u32 missed);

/* Drops every clean page that is not in use. May sleep. */
void reca_evict_all(struct reca_evictor *ev);

/* From victim.c: evicts lines until @wanted pages are gone or none can be. Returns how many are. */
u32 reca_evict_some(struct reca_evictor *ev, const struct reca_policy *policy, u32 wanted);

#endif

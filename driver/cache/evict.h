/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The evictor asks the policy what to admit and what to drop, and acts on the
 * answer. Only clean pages are evicted, so making room never waits for the disk. The slot of one
 * that a crash could bring back is free only after a commit.
 *
 * Where disks share the pool, the sample's oldest pages say which may lose one, and the price of
 * their pages which of those does. That disk's own policy then chooses among its own.
 *
 * A worker keeps a few slots free. If it falls behind, each CPU evicts for itself.
 */
#ifndef RECA_EVICT_H
#define RECA_EVICT_H

#include "io/ssd.h"
#include "stake.h"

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
	int enforcing;
	const struct reca_policy *policy;	/* that the worker is to ask */

	spinlock_t lock ____cacheline_aligned;	/* protects the ticks, and changes to the state */
	u64 ticks;		/* of the clock, times the number of slots */
	u32 clock;		/* for watches; the policies' has fewer ticks to a lifetime */
	struct reca_policy_state state;

	struct reca_stakes stakes ____cacheline_aligned;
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

/*
 * The slots that @owner could take without pushing others out. The second: is that worth speaking
 * of?
 */
u32 reca_evict_room(const struct reca_evictor *ev, struct reca_owner owner);
bool reca_evict_has_room(const struct reca_evictor *ev, const struct reca_policy *policy,
			 struct reca_owner owner);

/* Should these pages be cached? Sets @score either way. */
bool reca_evict_admits(struct reca_evictor *ev, const struct reca_policy *policy,
		       struct reca_owner owner, const struct reca_access *access, u32 *score);

/* Takes note of a verdict, and returns the score for its pages. */
u32 reca_evict_advise(struct reca_evictor *ev, enum reca_hint_verdict verdict, bool write);

/* A read that begins in @page has missed, and waits for a seek of @seek_ns. */
void reca_evict_note_miss(struct reca_evictor *ev, struct reca_stake *stake, reca_page_t page,
			  u32 seek_ns);

/*
 * What a thousand more of @owner's pages would cost by what they push out, in misses of its own
 * disk.
 */
u32 reca_evict_regret(struct reca_evictor *ev, const struct reca_policy *policy,
		      struct reca_owner owner);

/* Has a scan come to this region before, lately? */
bool reca_evict_scanned_before(struct reca_evictor *ev, u64 region);

/*
 * Reserves @count slots, evicting as needed. @missed of them are for pages that have none yet.
 * -EAGAIN: a commit would free some. -ENOSPC: too little can be evicted.
 */
int reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy,
		       struct reca_owner owner, u32 count, u32 missed);

/* Has the worker bring every owner down to its limit. */
void reca_evict_enforce(struct reca_evictor *ev);

/* Drops every clean page of the disk that is not in use. May sleep. */
void reca_evict_all(struct reca_evictor *ev, struct reca_share *share);

/*
 * From victim.c: evicts lines until @wanted pages are gone or none can be, and returns how many
 * are. They are those of @from, or anyone's if that has no stake.
 */
u32 reca_evict_some(struct reca_evictor *ev, const struct reca_policy *policy,
		    struct reca_owner from, u32 wanted);

#endif

// SPDX-License-Identifier: GPL-2.0
#include "evict.h"

#define SLOTS_PER_SHORT_SET	(16 * RECA_HISTORY_WAYS)
#define SLOTS_PER_LONG_SET	(RECA_HISTORY_WAYS / 2)
/* Beyond so many, the short history grows half as fast. */
#define MANY_SETS		4096
#define MIN_SETS		1024
/* The worker keeps this much of the cache free, and the CPUs' lanes hold as much at most. */
#define HEADROOM_FRACTION	256
#define MIN_HEADROOM		64	/* less would not be worth waking it for */
#define MAX_HEADROOM		4096
#define MAX_UNTIMED		64
#define TRIES_AT_LIMIT		4
#define SCAN_ORDER		15	/* in the history; no line is so long */

static u32 history_sets(u32 nr_slots, const struct reca_policy *pinned)
{
	u32 sets = nr_slots / SLOTS_PER_SHORT_SET;

	if (pinned && pinned->long_history)
		return max_t(u32, nr_slots / SLOTS_PER_LONG_SET, MIN_SETS);
	return max_t(u32, min(sets, (sets + MANY_SETS) / 2), MIN_SETS);
}

u32 reca_evict_history_wanted(const struct reca_evictor *ev, const struct reca_policy *pinned)
{
	u32 nr_sets = history_sets(ev->state.nr_slots, pinned);
	u32 has = READ_ONCE(ev->state.history.nr_sets);

	/* Another disk may need the longer one. */
	return nr_sets == has || (nr_sets < has && ev->ledger->shared) ? 0 : nr_sets;
}

int reca_history_alloc(struct reca_history *history, struct reca_env *env, u32 nr_sets)
{
	history->nr_sets = nr_sets;
	history->sets = reca_env_alloc(env, (size_t)nr_sets * sizeof(*history->sets));
	return history->sets ? 0 : -ENOMEM;
}

void reca_history_free(struct reca_history *history, struct reca_env *env)
{
	reca_env_free(env, history->sets, (size_t)history->nr_sets * sizeof(*history->sets));
}

void reca_evict_swap_history(struct reca_evictor *ev, struct reca_history *history)
{
	spin_lock(&ev->lock);
	swap(ev->state.history, *history);
	spin_unlock(&ev->lock);
}

static size_t lanes_bytes(void)
{
	return reca_nr_lanes() * sizeof(struct reca_evict_lane);
}

size_t reca_evict_bytes(u32 nr_slots)
{
	return history_sets(nr_slots, NULL) * sizeof(struct reca_history_set) + lanes_bytes() +
	       reca_freelist_lanes_bytes();
}

/* One batch's worth at a time is enough to make the free list's lock cheap. */
static u32 evict_batch(struct reca_evictor *ev, const struct reca_policy *policy)
{
	return reca_evict_some(ev, policy, (struct reca_owner){}, ev->free->batch);
}

/* Evicting more would only add to the slots that wait for a commit. */
static bool awaits_commit(const struct reca_evictor *ev, u32 wanted)
{
	return reca_ledger_backlogged(ev->ledger) && READ_ONCE(ev->ledger->nr_freeing) >= wanted;
}

/* Evicts the owner's own pages until it may have @count more. */
static bool make_slack(struct reca_evictor *ev, const struct reca_policy *policy,
		       struct reca_owner owner, u32 count)
{
	for (u32 tries = TRIES_AT_LIMIT; tries && reca_owner_slack(&ev->stakes, owner) < count;) {
		if (!reca_evict_some(ev, policy, owner, 1))
			tries--;
		reca_env_yield();
	}
	return reca_owner_slack(&ev->stakes, owner) >= count;
}

static void enforce_limits(struct reca_evictor *ev)
{
	for (u32 i = 0; i < ARRAY_SIZE(ev->stakes.of); i++) {
		struct reca_stake *stake = reca_stake_at(&ev->stakes, i);

		for (int tenant = RECA_MAX_TENANTS; stake && tenant >= 0; tenant--)
			make_slack(ev, READ_ONCE(stake->policy),
				   (struct reca_owner){ stake, tenant }, 0);
	}
}

static void wake_worker(struct reca_evictor *ev)
{
	if (READ_ONCE(ev->working) || xchg(&ev->working, true))
		return;
	reca_ssd_get(ev->ssd);
	reca_work_queue(ev->env, &ev->work);
}

static void evict_work(struct reca_work *work)
{
	struct reca_evictor *ev = container_of(work, struct reca_evictor, work);

	if (xchg(&ev->enforcing, false))
		enforce_limits(ev);
	while (reca_freelist_count(ev->free) < ev->headroom && !awaits_commit(ev, 0) &&
	       evict_batch(ev, READ_ONCE(ev->policy)))
		reca_env_yield();
	/* This is a full barrier, so an order that has found us working is seen. */
	xchg(&ev->working, false);
	if (READ_ONCE(ev->enforcing))
		wake_worker(ev);
	reca_ssd_put(ev->ssd);
}

void reca_evict_enforce(struct reca_evictor *ev)
{
	xchg(&ev->enforcing, true);
	wake_worker(ev);
}

int reca_evict_init(struct reca_evictor *ev, struct reca_ssd *ssd, struct reca_ledger *ledger)
{
	struct reca_map *map = ledger->map;
	u32 share = reca_map_size(map) / HEADROOM_FRACTION;
	u32 headroom = share < MIN_HEADROOM ? 0 : min_t(u32, share, MAX_HEADROOM);
	u32 batch = min_t(u32, headroom / reca_nr_lanes(), RECA_FREELIST_BATCH);

	reca_lock_init(&ev->lock, RECA_LOCK_EVICTOR);
	reca_lock_init(&ev->stakes.lock, RECA_LOCK_STAKES);
	reca_work_init(&ev->work, evict_work);
	ev->stakes.ledger = ledger;
	ev->policy = &reca_lru;
	ev->env = ssd->env;
	ev->ssd = ssd;
	ev->ledger = ledger;
	ev->map = map;
	ev->free = reca_map_freelist(map);
	ev->headroom = headroom;
	ev->state.nr_slots = reca_map_size(map);
	ev->lanes = reca_env_alloc(ev->env, lanes_bytes());
	if (!ev->lanes)
		return -ENOMEM;
	for (u32 i = 0; i < reca_nr_lanes(); i++)
		ev->lanes[i].random = (i + 1) * GOLDEN_RATIO_64;
	return (batch > 1 ? reca_freelist_add_lanes(ev->free, ev->env, batch) : 0) ?:
		       reca_history_alloc(&ev->state.history, ev->env,
					  history_sets(ev->state.nr_slots, NULL));
}

void reca_evict_exit(struct reca_evictor *ev)
{
	reca_stakes_exit(&ev->stakes);
	reca_history_free(&ev->state.history, ev->env);
	reca_env_free(ev->env, ev->lanes, lanes_bytes());
}

/* Time passes as pages are missed, so ages mean the same at any speed and any size. */
static void tick(struct reca_evictor *ev, u32 pages)
{
	struct reca_evict_lane *lane = &ev->lanes[reca_lane()];
	u32 rest, whole;

	pages += READ_ONCE(lane->untimed);
	if (pages < min_t(u32, ev->state.nr_slots / RECA_WATCH_LIFETIME, MAX_UNTIMED)) {
		WRITE_ONCE(lane->untimed, pages);
		return;
	}
	WRITE_ONCE(lane->untimed, 0);
	spin_lock(&ev->lock);
	whole = div_u64_rem(ev->ticks + (u64)pages * RECA_WATCH_LIFETIME, ev->state.nr_slots,
			    &rest);
	ev->ticks = rest;
	if (whole) {
		WRITE_ONCE(ev->clock, ev->clock + whole);
		WRITE_ONCE(ev->state.clock, ev->clock / (RECA_WATCH_LIFETIME / RECA_LIFETIME));
	}
	spin_unlock(&ev->lock);
}

static u32 kept_free(const struct reca_evictor *ev, const struct reca_policy *policy)
{
	return ev->state.nr_slots / 100 * policy->free_percent;
}

static s64 least_slack(const struct reca_evictor *ev, struct reca_owner owner)
{
	s64 slack = reca_owner_slack(&ev->stakes, reca_whole_disk(owner.stake));

	return owner.tenant ? min(slack, reca_owner_slack(&ev->stakes, owner)) : slack;
}

u32 reca_evict_room(const struct reca_evictor *ev, struct reca_owner owner)
{
	return clamp_t(s64, least_slack(ev, owner), 0, reca_freelist_count(ev->free));
}

/* An eviction frees a region at most, so with more than that it is not full. */
static bool at_limit(const struct reca_evictor *ev, struct reca_owner owner)
{
	return least_slack(ev, owner) <= 2 * RECA_REGION_PAGES;
}

bool reca_evict_has_room(const struct reca_evictor *ev, const struct reca_policy *policy,
			 struct reca_owner owner)
{
	return reca_freelist_count(ev->free) >
		       kept_free(ev, policy) + ev->headroom + 2 * RECA_REGION_PAGES &&
	       !at_limit(ev, owner);
}

bool reca_evict_admits(struct reca_evictor *ev, const struct reca_policy *policy,
		       struct reca_owner owner, const struct reca_access *access, u32 *score)
{
	bool admit;

	if (READ_ONCE(owner.stake->policy) != policy)
		WRITE_ONCE(owner.stake->policy, policy);
	/* This one changes nothing, and needs no lock. */
	if (policy->admit == reca_admit_all)
		return reca_admit_all(&ev->state, access, score);
	spin_lock(&ev->lock);
	ev->state.policy = policy;
	admit = policy->admit(&ev->state, access, score) || reca_evict_has_room(ev, policy, owner);
	spin_unlock(&ev->lock);
	if (!admit)
		tick(ev, access->pages);
	return admit;
}

u32 reca_evict_advise(struct reca_evictor *ev, enum reca_hint_verdict verdict, bool write)
{
	u32 score;

	spin_lock(&ev->lock);
	score = reca_rnn_advise(&ev->state, verdict, write);
	spin_unlock(&ev->lock);
	return score;
}

void reca_evict_note_miss(struct reca_evictor *ev, struct reca_stake *stake, reca_page_t page,
			  u32 seek_ns)
{
	if (READ_ONCE(stake->seek_ns) != seek_ns)
		WRITE_ONCE(stake->seek_ns, seek_ns);
	reca_regret_note_miss(&stake->regret, from_page(page), READ_ONCE(ev->clock));
}

u32 reca_evict_regret(struct reca_evictor *ev, const struct reca_policy *policy,
		      struct reca_owner owner)
{
	u32 seek_us = READ_ONCE(owner.stake->seek_ns) / NSEC_PER_USEC;

	if (reca_evict_has_room(ev, policy, owner))
		return 0;
	if (!ev->ledger->shared || !seek_us || at_limit(ev, owner))
		return reca_regret_odds(&owner.stake->regret);
	return min(READ_ONCE(ev->stakes.price) / seek_us, 1000U);
}

bool reca_evict_scanned_before(struct reca_evictor *ev, u64 region)
{
	u64 key = reca_history_key(region, SCAN_ORDER);
	u32 unused;
	bool seen;

	spin_lock(&ev->lock);
	seen = reca_history_take(&ev->state.history, key, &unused);
	reca_history_put(&ev->state.history, key, 0);
	spin_unlock(&ev->lock);
	return seen;
}

/* If all that is left is someone's reserve, the owner has to make do with its own. */
static bool evict_for(struct reca_evictor *ev, const struct reca_policy *policy,
		      struct reca_owner owner)
{
	struct reca_owner disk = reca_whole_disk(owner.stake);

	return evict_batch(ev, policy) ||
	       (READ_ONCE(disk.stake->quotas[0].reserve) && reca_evict_some(ev, policy, disk, 1)) ||
	       (owner.tenant && reca_evict_some(ev, policy, owner, 1));
}

int reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy,
		       struct reca_owner owner, u32 count, u32 missed)
{
	u32 left;

	if (missed && unlikely(least_slack(ev, owner) < missed) &&
	    !(make_slack(ev, policy, owner, missed) &&
	      make_slack(ev, policy, reca_whole_disk(owner.stake), missed)))
		return -ENOSPC;
	while (!reca_freelist_reserve(ev->free, count))
		if ((reca_ledger_binds_saved(ev->ledger) && awaits_commit(ev, count)) ||
		    !evict_for(ev, policy, owner))
			return READ_ONCE(ev->ledger->nr_freeing) ? -EAGAIN : -ENOSPC;
	if (missed)
		tick(ev, missed);
	left = reca_freelist_count(ev->free);
	/*
	 * A policy's own spare room is made one line at a time, so that a switch brings no burst.
	 */
	if (left + READ_ONCE(ev->ledger->nr_freeing) < kept_free(ev, policy)) {
		reca_evict_some(ev, policy, (struct reca_owner){}, 1);
	} else if (left < ev->headroom / 2 && !awaits_commit(ev, 0) && !READ_ONCE(ev->working)) {
		WRITE_ONCE(ev->policy, policy);
		wake_worker(ev);
	}
	return 0;
}

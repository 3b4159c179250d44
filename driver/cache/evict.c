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

	return nr_sets == ev->state.history.nr_sets ? 0 : nr_sets;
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
	return reca_evict_some(ev, policy, ev->free->batch);
}

/* Evicting more would only add to the slots that wait for a commit. */
static bool awaits_commit(const struct reca_evictor *ev, u32 wanted)
{
	return reca_ledger_backlogged(ev->ledger) && READ_ONCE(ev->ledger->nr_freeing) >= wanted;
}

static void keep_headroom(struct reca_work *work)
{
	struct reca_evictor *ev = container_of(work, struct reca_evictor, work);

	while (reca_freelist_count(ev->free) < ev->headroom && !awaits_commit(ev, 0) &&
	       evict_batch(ev, READ_ONCE(ev->policy)))
		reca_env_yield();
	WRITE_ONCE(ev->working, false);
	reca_ssd_put(ev->ssd);
}

int reca_evict_init(struct reca_evictor *ev, struct reca_ssd *ssd, struct reca_ledger *ledger)
{
	struct reca_map *map = ledger->map;
	u32 share = reca_map_size(map) / HEADROOM_FRACTION;
	u32 headroom = share < MIN_HEADROOM ? 0 : min_t(u32, share, MAX_HEADROOM);
	u32 batch = min_t(u32, headroom / reca_nr_lanes(), RECA_FREELIST_BATCH);

	reca_lock_init(&ev->lock, RECA_LOCK_EVICTOR);
	reca_work_init(&ev->work, keep_headroom);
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
	       reca_history_alloc(&ev->state.history, ev->env, history_sets(ev->state.nr_slots, NULL));
}

void reca_evict_exit(struct reca_evictor *ev)
{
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
	whole = div_u64_rem(ev->ticks + (u64)pages * RECA_WATCH_LIFETIME, ev->state.nr_slots, &rest);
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

/* An eviction frees a region at most, so with more than that the cache is not full. */
bool reca_evict_has_room(const struct reca_evictor *ev, const struct reca_policy *policy)
{
	return reca_freelist_count(ev->free) >
	       kept_free(ev, policy) + ev->headroom + 2 * RECA_REGION_PAGES;
}

bool reca_evict_admits(struct reca_evictor *ev, const struct reca_policy *policy,
		       const struct reca_access *access, u32 *score)
{
	bool admit;

	/* This one changes nothing, and needs no lock. */
	if (policy->admit == reca_admit_all)
		return reca_admit_all(&ev->state, access, score);
	spin_lock(&ev->lock);
	ev->state.policy = policy;
	admit = policy->admit(&ev->state, access, score) || reca_evict_has_room(ev, policy);
	spin_unlock(&ev->lock);
	if (!admit)
		tick(ev, access->pages);
	return admit;
}

bool reca_evict_advise(struct reca_evictor *ev, enum reca_hint_verdict verdict, bool write,
		       u32 *score)
{
	spin_lock(&ev->lock);
	*score = reca_rnn_advise(&ev->state, verdict, write);
	spin_unlock(&ev->lock);
	return verdict != RECA_HINT_IGNORE || reca_evict_has_room(ev, &reca_rnn);
}

void reca_evict_note_miss(struct reca_evictor *ev, reca_page_t page)
{
	reca_regret_note_miss(&ev->regret, from_page(page), READ_ONCE(ev->clock));
}

u32 reca_evict_regret(struct reca_evictor *ev, const struct reca_policy *policy)
{
	return reca_evict_has_room(ev, policy) ? 0 : reca_regret_odds(&ev->regret);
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

static void wake_worker(struct reca_evictor *ev, const struct reca_policy *policy)
{
	if (READ_ONCE(ev->working) || xchg(&ev->working, true))
		return;
	WRITE_ONCE(ev->policy, policy);
	reca_ssd_get(ev->ssd);
	reca_work_queue(ev->env, &ev->work);
}

int reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy, u32 count, u32 missed)
{
	u32 left;

	while (!reca_freelist_reserve(ev->free, count))
		if ((READ_ONCE(ev->ledger->keeps_clean) && awaits_commit(ev, count)) || !evict_batch(ev, policy))
			return READ_ONCE(ev->ledger->nr_freeing) ? -EAGAIN : -ENOSPC;
	if (missed)
		tick(ev, missed);
	left = reca_freelist_count(ev->free);
	/* A policy's own spare room is made one line at a time, so that a switch brings no burst. */
	if (left + READ_ONCE(ev->ledger->nr_freeing) < kept_free(ev, policy))
		reca_evict_some(ev, policy, 1);
	else if (left < ev->headroom / 2 && !awaits_commit(ev, 0))
		wake_worker(ev, policy);
	return 0;
}

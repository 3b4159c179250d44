// SPDX-License-Identifier: GPL-2.0
#include "evict.h"

#define SLOTS_PER_SHORT_SET	(16 * RECA_HISTORY_WAYS)
#define SLOTS_PER_LONG_SET	(RECA_HISTORY_WAYS / 2)
#define MIN_SETS		1024

static u32 history_sets(u32 nr_slots, const struct reca_policy *pinned)
{
	bool is_long = pinned && pinned->long_history;

	return max_t(u32, nr_slots / (is_long ? SLOTS_PER_LONG_SET : SLOTS_PER_SHORT_SET), MIN_SETS);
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

size_t reca_evict_bytes(u32 nr_slots)
{
	return history_sets(nr_slots, NULL) * sizeof(struct reca_history_set);
}

int reca_evict_init(struct reca_evictor *ev, struct reca_env *env, struct reca_map *map)
{
	reca_lock_init(&ev->lock, RECA_LOCK_EVICTOR);
	ev->env = env;
	ev->map = map;
	ev->free = reca_map_freelist(map);
	ev->random = GOLDEN_RATIO_64;
	ev->state.nr_slots = reca_map_size(map);
	return reca_history_alloc(&ev->state.history, env, history_sets(reca_map_size(map), NULL));
}

void reca_evict_exit(struct reca_evictor *ev)
{
	reca_history_free(&ev->state.history, ev->env);
}

/* Time passes as pages are missed, so ages mean the same at any speed and any size. */
static void tick(struct reca_evictor *ev, u32 pages)
{
	u32 rest, whole = div_u64_rem(ev->ticks + (u64)pages * RECA_LIFETIME, ev->state.nr_slots,
				      &rest);

	lockdep_assert_held(&ev->lock);
	ev->ticks = rest;
	if (whole)
		WRITE_ONCE(ev->state.clock, ev->state.clock + whole);
}

static u32 kept_free(const struct reca_evictor *ev, const struct reca_policy *policy)
{
	return ev->state.nr_slots / 100 * policy->free_percent;
}

/* An eviction frees a region at most, so with more than that the cache is not full. */
static bool has_room(const struct reca_evictor *ev, const struct reca_policy *policy)
{
	return reca_freelist_count(ev->free) > kept_free(ev, policy) + 2 * RECA_REGION_PAGES;
}

bool reca_evict_admits(struct reca_evictor *ev, const struct reca_policy *policy,
		       const struct reca_access *access, u32 *score)
{
	bool admit;

	spin_lock(&ev->lock);
	ev->state.policy = policy;
	admit = policy->admit(&ev->state, access, score) || has_room(ev, policy);
	if (!admit)
		tick(ev, access->pages);
	spin_unlock(&ev->lock);
	return admit;
}

bool reca_evict_advise(struct reca_evictor *ev, enum reca_hint_verdict verdict, bool write,
		       u32 *score)
{
	spin_lock(&ev->lock);
	*score = reca_rnn_advise(&ev->state, verdict, write);
	spin_unlock(&ev->lock);
	return verdict != RECA_HINT_IGNORE || has_room(ev, &reca_rnn);
}

void reca_evict_note_miss(struct reca_evictor *ev, reca_page_t page)
{
	spin_lock(&ev->lock);
	reca_regret_note_miss(&ev->regret, from_page(page), ev->state.clock);
	spin_unlock(&ev->lock);
}

u32 reca_evict_regret(struct reca_evictor *ev, const struct reca_policy *policy)
{
	u32 odds;

	spin_lock(&ev->lock);
	odds = has_room(ev, policy) ? 0 : reca_regret_odds(&ev->regret);
	spin_unlock(&ev->lock);
	return odds;
}

bool reca_evict_seen_before(struct reca_evictor *ev, enum reca_memo memo, u64 number)
{
	u64 key = reca_history_key(number, memo);
	u32 unused;
	bool seen;

	spin_lock(&ev->lock);
	seen = reca_history_take(&ev->state.history, key, &unused);
	reca_history_put(&ev->state.history, key, 0);
	spin_unlock(&ev->lock);
	return seen;
}

bool reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy, u32 count)
{
	bool reserved;
	u32 evicted;

	do {
		spin_lock(&ev->lock);
		ev->state.policy = policy;
		reserved = reca_freelist_reserve(ev->free, count);
		if (reserved)
			tick(ev, count);
		/* Spare room is made one line at a time, so that a switch brings no burst. */
		evicted = !reserved || reca_freelist_count(ev->free) < kept_free(ev, policy) ?
			  reca_evict_some(ev) : 0;
		spin_unlock(&ev->lock);
		reca_env_count(ev->env, RECA_STAT_EVICTED_BYTES, evicted * RECA_PAGE_BYTES);
	} while (!reserved && evicted);
	return reserved;
}

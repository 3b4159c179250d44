// SPDX-License-Identifier: GPL-2.0
#include "store.h"

const char *const reca_state_names[RECA_NR_STATES] = {
	[RECA_RUNNING] = "running",
	[RECA_DEGRADED] = "degraded",
	[RECA_DETACHED] = "detached",
	[RECA_FAILED] = "failed",
};

const char *const reca_ssd_state_names[RECA_NR_SSD_STATES] = {
	[RECA_SSD_NONE] = "none",
	[RECA_SSD_CURRENT] = "current",
	[RECA_SSD_FOLLOWING] = "following",
	[RECA_SSD_JOINING] = "joining",
	[RECA_SSD_FAILING] = "failing",
	[RECA_SSD_FAILED] = "failed",
	[RECA_SSD_MISSING] = "missing",
};

const char *const reca_scope_names[2] = { "global", "per-stream" };
const char *const reca_flush_names[2] = { "one", "both" };

const struct reca_tunables reca_default_tunables = {
	.dirty_high = 40,
	.dirty_low = 20,
	.idle_clean_seconds = 30,
	.sequential_cutoff = 4 << 20,
	.adaptive = true,
	.overflow = { .ghost_hits = 15, .ram_hits = 25, .disk_reads = 20, .cache_hits = 20 },
	.heat = { .random = 100, .read = 10, .metadata = 10, .queue_length = 8,
		  .half_life = RECA_BY_SIZE },
	.migrate_requests = RECA_BY_SIZE,
	.migrate_idle_seconds = 10,
	.migrate_rate = 64 << 20,
	.move_cost = 100,
};

void reca_cache_init(struct reca_cache *cache, struct reca_env *env,
		     const struct reca_class_table *classes, const struct reca_settings *knobs)
{
	cache->env = env;
	cache->tunables = reca_default_tunables;
	spin_lock_init(&cache->lock);
	reca_analyzer_init(&cache->analyzer, env, classes, knobs);
	cache->write_back_used = reca_cache_writes_back(cache);
}

static struct reca_store *swap_store(struct reca_cache *cache, struct reca_store *store)
{
	spin_lock(&cache->lock);
	swap(cache->store, store);
	cache->ssd_lost = false;
	spin_unlock(&cache->lock);
	reca_env_notify(cache->env);
	return store;
}

/* The sets that the history should have, or 0 if it has them. Needs the lock. */
static u32 history_wanted(struct reca_cache *cache)
{
	struct reca_store *store = cache->store;
	u32 nr_sets;

	if (!store)
		return 0;
	nr_sets = reca_history_sets(store->map.nr_slots, READ_ONCE(cache->analyzer.knobs.policy));
	return nr_sets == store->evictor.state.history.nr_sets ? 0 : nr_sets;
}

/* If the memory cannot be had, the policy makes do. */
static void fit_history(struct reca_cache *cache)
{
	struct reca_history history;
	u32 nr_sets;

	spin_lock(&cache->lock);
	nr_sets = history_wanted(cache);
	spin_unlock(&cache->lock);
	if (!nr_sets || reca_history_alloc(&history, cache->env, nr_sets))
		return;
	spin_lock(&cache->lock);
	if (history_wanted(cache) == nr_sets)
		reca_evict_swap_history(&cache->store->evictor, &history);
	spin_unlock(&cache->lock);
	reca_history_free(&history, cache->env);
}

void reca_cache_attach(struct reca_cache *cache, struct reca_store *store)
{
	reca_store_resume(store);
	swap_store(cache, store);
	fit_history(cache);
	reca_store_kick(store);
}

struct reca_store *reca_cache_detach(struct reca_cache *cache)
{
	struct reca_store *store = swap_store(cache, NULL);

	if (store)
		reca_store_quiesce(store);
	return store;
}

void reca_cache_kick(struct reca_cache *cache)
{
	spin_lock(&cache->lock);
	if (cache->store)
		reca_store_kick(cache->store);
	spin_unlock(&cache->lock);
}

void reca_cache_set_knobs(struct reca_cache *cache, const struct reca_settings *knobs)
{
	reca_analyzer_set_knobs(&cache->analyzer, knobs);
	if (reca_cache_writes_back(cache) && !cache->write_back_used) {
		WRITE_ONCE(cache->write_back_used, true);
		reca_env_notify(cache->env);
	}
	fit_history(cache);
	reca_cache_kick(cache);
}

void reca_cache_status(struct reca_cache *cache, struct reca_status *status)
{
	*status = (struct reca_status){ .state = RECA_DETACHED, .settled = true };
	spin_lock(&cache->lock);
	if (cache->store) {
		reca_store_status(cache->store, status);
	} else if (cache->ssd_lost) {
		status->state = RECA_DEGRADED;
		status->ssds[RECA_SSD] = RECA_SSD_MISSING;
	}
	spin_unlock(&cache->lock);
}

void reca_clean_begin(struct reca_cache *cache)
{
	atomic_inc(&cache->cleaners);
	spin_lock(&cache->lock);
	if (cache->store)
		reca_pace_forget_failures(&cache->store->pace);
	spin_unlock(&cache->lock);
	reca_cache_kick(cache);
}

bool reca_clean_over(struct reca_cache *cache, struct reca_status *status)
{
	reca_cache_status(cache, status);
	return status->settled || status->stuck;
}

void reca_clean_end(struct reca_cache *cache)
{
	atomic_dec(&cache->cleaners);
}

u32 reca_migrate_begin(struct reca_cache *cache)
{
	u32 ticket = 0;

	spin_lock(&cache->lock);
	if (cache->store)
		ticket = reca_mover_order(cache->store->tier);
	spin_unlock(&cache->lock);
	return ticket;
}

bool reca_migrate_over(struct reca_cache *cache, u32 ticket, int *error)
{
	bool over;

	*error = -ECANCELED;
	spin_lock(&cache->lock);
	over = !cache->store || reca_mover_done(cache->store->tier, ticket, error);
	spin_unlock(&cache->lock);
	return over;
}

void reca_clean_once(struct reca_cache *cache, bool on)
{
	WRITE_ONCE(cache->clean_once, on);
	reca_cache_kick(cache);
}

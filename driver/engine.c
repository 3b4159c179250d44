// SPDX-License-Identifier: GPL-2.0
/* What a host may ask of the engine at any time. */
#include "parts.h"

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

void reca_engine_init(struct reca_engine *engine, struct reca_env *env,
		      const struct reca_class_table *classes, const struct reca_knobs *knobs)
{
	engine->env = env;
	engine->passthrough = (struct reca_target){ .ops = &reca_passthrough_ops, .env = env };
	engine->target = &engine->passthrough;
	reca_lock_init(&engine->membership, RECA_LOCK_MEMBERSHIP);
	reca_lock_init(&engine->lock, RECA_LOCK_ENGINE);
	reca_disk_init(&engine->disk, env);
	engine->knobs = *knobs;
	engine->steering.knobs = &engine->knobs.volume;
	reca_analyzer_init(&engine->steering.analyzer, env, classes, &knobs->settings);
	reca_engine_apply_knobs(engine);
}

void reca_engine_exit(struct reca_engine *engine)
{
	reca_pinned_free(engine->env, engine->steering.pinned);
	engine->steering.pinned = NULL;
}

static bool running(const struct reca_engine *engine)
{
	lockdep_assert_held(&engine->lock);
	return engine->phase == RECA_PHASE_RUNNING;
}

static struct reca_volume *running_volume(const struct reca_engine *engine)
{
	return running(engine) ? engine->volume : NULL;
}

/* The sets that the policies' history should have, or 0 if it has them. */
static u32 history_wanted(const struct reca_engine *engine)
{
	const struct reca_volume *volume = running_volume(engine);

	return volume ? reca_evict_history_wanted(&volume->pool->evictor,
						  READ_ONCE(engine->knobs.settings.policy)) : 0;
}

/*
 * If the memory cannot be had, the policy makes do. It changes hands, as the set may outlast the
 * engine.
 */
static void fit_history(struct reca_engine *engine)
{
	struct reca_history history;
	u32 nr_sets;

	spin_lock(&engine->lock);
	nr_sets = history_wanted(engine);
	spin_unlock(&engine->lock);
	if (!nr_sets || reca_history_alloc(&history, engine->env, nr_sets))
		return;
	spin_lock(&engine->lock);
	if (history_wanted(engine) == nr_sets) {
		reca_evict_swap_history(&engine->volume->pool->evictor, &history);
		reca_env_hand_over(engine->env, engine->set->env,
				   ((long)nr_sets - history.nr_sets) * (long)sizeof(*history.sets));
	}
	spin_unlock(&engine->lock);
	reca_history_free(&history, engine->env);
}

void reca_engine_kick(struct reca_engine *engine)
{
	fit_history(engine);
	spin_lock(&engine->lock);
	engine->target->ops->kick(engine->target);
	if (running(engine) && engine->set->mirror)
		reca_mirror_kick(engine->set->mirror);
	spin_unlock(&engine->lock);
}

/* Without write-back, lockstep is free, and lets either SSD start alone after a crash. */
static void choose_lockstep(struct reca_set *set)
{
	struct reca_engine *engine;
	bool write_back = false;

	lockdep_assert_held(&set->lock);
	reca_for_each_engine(engine, set)
		write_back |= READ_ONCE(engine->steering.cleaning.write_back);
	WRITE_ONCE(set->lockstep, set->knobs.flush_both || !write_back);
}

/* Only what differs from the set's is passed on, so two engines' changes cannot undo each other. */
static void spread_knobs(struct reca_engine *engine, struct reca_set *set)
{
	struct reca_engine *other;

	spin_lock(&set->lock);
	for (const struct reca_knob *knob = reca_knob_table; knob < reca_knob_table + RECA_NR_KNOBS;
	     knob++) {
		u64 value = reca_knob_get(knob, &engine->knobs);

		if (!knob->pool_wide || value == reca_knob_get(knob, &set->knobs))
			continue;
		reca_knob_set(knob, &set->knobs, value);
		reca_for_each_engine(other, set)
			reca_knob_set(knob, &other->knobs, value);
	}
	choose_lockstep(set);
	spin_unlock(&set->lock);
}

void reca_engine_enlist(struct reca_engine *engine, struct reca_set *set, bool first)
{
	spin_lock(&engine->membership);
	spin_lock(&set->lock);
	for (const struct reca_knob *knob = reca_knob_table; knob < reca_knob_table + RECA_NR_KNOBS;
	     knob++)
		if (knob->pool_wide)
			reca_knob_set(knob, first ? &set->knobs : &engine->knobs,
				      reca_knob_get(knob, first ? &engine->knobs : &set->knobs));
	engine->set = set;
	list_add_tail(&engine->link, &set->engines);
	choose_lockstep(set);
	spin_unlock(&set->lock);
	spin_unlock(&engine->membership);
}

void reca_engine_delist(struct reca_engine *engine)
{
	struct reca_set *set = engine->set;

	spin_lock(&engine->membership);
	spin_lock(&set->lock);
	list_del(&engine->link);
	engine->set = NULL;
	choose_lockstep(set);
	spin_unlock(&set->lock);
	spin_unlock(&engine->membership);
}

void reca_set_notify(struct reca_set *set)
{
	struct reca_engine *engine;

	spin_lock(&set->lock);
	reca_for_each_engine(engine, set)
		reca_env_notify(engine->env);
	spin_unlock(&set->lock);
}

void reca_engine_apply_knobs(struct reca_engine *engine)
{
	const struct reca_knobs *knobs = &engine->knobs;
	bool write_back = reca_mode_writes_back(knobs->settings.mode);

	WRITE_ONCE(engine->steering.analyzer.window, knobs->window);
	reca_analyzer_set_knobs(&engine->steering.analyzer, &knobs->settings);
	WRITE_ONCE(engine->steering.cleaning.write_back, write_back);
	spin_lock(&engine->membership);
	if (engine->set)
		spread_knobs(engine, engine->set);
	spin_unlock(&engine->membership);
	if (write_back && !engine->write_back_used) {
		WRITE_ONCE(engine->write_back_used, true);
		reca_env_notify(engine->env);
	}
	reca_engine_kick(engine);
}

static void add_pool_stats(struct reca_set *set, struct reca_status *status)
{
	struct reca_meta *meta = &set->meta;

	status->pool_disks = reca_table_count(meta, false);
	status->pool_running_disks = reca_table_count(meta, true);
	status->pool_cached_bytes = (u64)reca_share_slots(&meta->ledger, NULL) * RECA_PAGE_BYTES;
	status->pool_dirty_bytes = (u64)reca_ledger_nr_dirty(&meta->ledger) * RECA_PAGE_BYTES;
}

static void add_wear_stats(struct reca_ssd *ssd, struct reca_status *status)
{
	reca_for_each_ssd(dev) {
		status->recent_bytes[dev] = reca_odometer_recent(&ssd->odometer, dev);
		status->lifetime_bytes[dev] = ssd->odometer.earlier[dev] +
					      status->recent_bytes[dev];
	}
	status->recent_ms = div_u64(reca_env_now(ssd->env) - ssd->odometer.since, NSEC_PER_MSEC);
	status->throttled = reca_ssd_over_limit(ssd);
}

static void add_ssd_stats(struct reca_engine *engine, struct reca_status *status)
{
	struct reca_set *set = engine->set;
	bool retired = reca_ssd_retired(&set->ssd);

	status->read_only = reca_disk_read_only(&engine->disk);
	status->ssds[RECA_SSD] = retired ? RECA_SSD_FAILED : RECA_SSD_CURRENT;
	add_wear_stats(&set->ssd, status);
	if (set->ram)
		reca_ram_stats(set->ram, status);
	if (set->mirror)
		reca_mirror_stats(set->mirror, status);
	if (reca_set_shared(set))
		add_pool_stats(set, status);
	if (retired)
		status->state = status->settled ? RECA_DEGRADED : RECA_FAILED;
	else
		status->state = READ_ONCE(set->ssd.degraded) ? RECA_DEGRADED : RECA_RUNNING;
}

void reca_engine_take_status(struct reca_engine *engine, struct reca_status *status)
{
	*status = (struct reca_status){};
	if (running(engine) || !engine->paused || engine->target->ops == &reca_failing_ops)
		engine->target->ops->stats(engine->target, status);
	else
		*status = engine->last_status;
	if (running(engine)) {
		add_ssd_stats(engine, status);
	} else if (engine->paused) {
		status->dirty_bytes = engine->last_status.dirty_bytes;
	} else if (READ_ONCE(engine->ssd_lost)) {
		status->state = RECA_DEGRADED;
		status->ssds[RECA_SSD] = RECA_SSD_MISSING;
	}
}

enum reca_phase reca_engine_status(struct reca_engine *engine, struct reca_status *status)
{
	enum reca_phase phase;

	spin_lock(&engine->lock);
	phase = engine->phase;
	reca_engine_take_status(engine, status);
	status->evicted_bytes += engine->evicted_bytes;
	spin_unlock(&engine->lock);
	return phase;
}

enum reca_mode reca_engine_mode(struct reca_engine *engine, enum reca_mode mode)
{
	spin_lock(&engine->lock);
	mode = running_volume(engine) ? reca_volume_mode(engine->volume, mode) : RECA_MODE_NONE;
	spin_unlock(&engine->lock);
	return mode;
}

void reca_clean_begin(struct reca_engine *engine)
{
	atomic_inc(&engine->steering.cleaning.waiters);
	spin_lock(&engine->lock);
	if (running_volume(engine))
		reca_pace_forget_failures(&engine->volume->destager.pace);
	spin_unlock(&engine->lock);
	reca_engine_kick(engine);
}

bool reca_clean_over(struct reca_engine *engine, struct reca_status *status)
{
	enum reca_phase phase = reca_engine_status(engine, status);

	/* In any other phase it may have dirty data that its status does not show. */
	if (phase != RECA_PHASE_RUNNING && phase != RECA_PHASE_DETACHED)
		status->settled = false;
	return status->settled || status->stuck || phase == RECA_PHASE_STOPPED;
}

void reca_clean_end(struct reca_engine *engine)
{
	atomic_dec(&engine->steering.cleaning.waiters);
}

void reca_clean_once(struct reca_engine *engine, bool on)
{
	WRITE_ONCE(engine->steering.cleaning.once, on);
	reca_engine_kick(engine);
}

u32 reca_migrate_begin(struct reca_engine *engine)
{
	u32 ticket;

	spin_lock(&engine->lock);
	ticket = running(engine) ? reca_mover_order(engine->tier) : 0;
	spin_unlock(&engine->lock);
	return ticket;
}

bool reca_migrate_over(struct reca_engine *engine, u32 ticket, int *error)
{
	bool over;

	*error = -ECANCELED;
	spin_lock(&engine->lock);
	over = !running(engine) || reca_mover_done(engine->tier, ticket, error);
	spin_unlock(&engine->lock);
	return over;
}

void reca_hint(struct reca_engine *engine, sector_t start, sector_t end, bool write,
	       const struct reca_hint *hint)
{
	if (reca_engine_phase(engine) == RECA_PHASE_RUNNING && engine->volume)
		reca_volume_hint(engine->volume, (struct reca_span){ start, end }, write, hint);
}

void reca_hints_end(struct reca_engine *engine)
{
	atomic_set(&engine->steering.hint_credit, 0);
}

u32 reca_engine_reclaimable(struct reca_engine *engine)
{
	u32 pages;

	spin_lock(&engine->lock);
	pages = running_volume(engine) ? atomic_read(&engine->volume->stake->buffered_pages) : 0;
	spin_unlock(&engine->lock);
	return pages;
}

u32 reca_engine_reclaim(struct reca_engine *engine, u32 pages)
{
	spin_lock(&engine->lock);
	pages = running_volume(engine) ?
			reca_buffer_shrink(&engine->volume->prefetcher.buffer, pages) :
			0;
	spin_unlock(&engine->lock);
	return pages;
}

void reca_engine_invalidate(struct reca_engine *engine)
{
	if (reca_engine_phase(engine) == RECA_PHASE_RUNNING && engine->volume)
		reca_volume_invalidate(engine->volume);
}

int reca_engine_scrub(struct reca_engine *engine, struct reca_walk *walk)
{
	struct reca_target *target = engine->target;

	return target->ops->scrub ? target->ops->scrub(target, walk) : -ENODEV;
}

int reca_engine_list(struct reca_engine *engine, struct reca_walk *walk)
{
	struct reca_target *target = engine->target;

	walk->count = 0;
	return target->ops->list ? target->ops->list(target, walk) : -ENODEV;
}

int reca_engine_warm(struct reca_engine *engine, struct reca_walk *walk)
{
	if (reca_engine_phase(engine) != RECA_PHASE_RUNNING || !engine->volume)
		return -ENODEV;
	return reca_volume_warm(engine->volume, walk);
}

int reca_engine_pin(struct reca_engine *engine, struct reca_pinned *pinned, bool dry_run, char *why)
{
	struct reca_volume *volume = engine->volume;
	struct reca_stakes *stakes = volume ? &volume->pool->evictor.stakes : NULL;
	u64 room = volume ? reca_stake_pin_room(stakes, volume->stake) : U64_MAX;
	u64 pages = pinned ? pinned->pages : 0;

	if (pages > room || (volume && !dry_run && reca_stake_pin(stakes, volume->stake, pinned)))
		return reca_fail(
			why, -EDQUOT,
			"that would pin %llu KiB, and only %llu KiB can be: pins take %d%% of the SSD at most, and no more than the cache's limit",
			pages * (RECA_PAGE_BYTES >> 10), room * (RECA_PAGE_BYTES >> 10),
			RECA_PINNED_PERCENT);
	if (!dry_run)
		swap(engine->steering.pinned, pinned);
	reca_pinned_free(engine->env, pinned);
	return 0;
}

int reca_engine_set_tenant(struct reca_engine *engine, u8 number, const struct reca_tenant *tenant)
{
	struct reca_tenant *entry = &engine->steering.tenants[number];
	struct reca_volume *volume = engine->volume;

	if (volume && tenant->exists && reca_ledger_add_tags(&engine->set->meta.ledger))
		return -ENOMEM;
	/*
	 * A request that was under way may have charged a page to the last tenant of that number.
	 */
	if (volume && !entry->exists)
		reca_ledger_clear_tag(&engine->set->meta.ledger, volume->share, number);
	spin_lock(&engine->lock);
	entry->reserve = tenant->reserve;
	entry->limit = tenant->limit;
	entry->exists = tenant->exists;
	WRITE_ONCE(entry->bypass, tenant->bypass);
	spin_unlock(&engine->lock);
	reca_engine_kick(engine);
	if (volume && !tenant->exists)
		reca_ledger_clear_tag(&engine->set->meta.ledger, volume->share, number);
	return 0;
}

u64 reca_engine_tenant_bytes(struct reca_engine *engine, u8 number)
{
	struct reca_volume *volume;
	u64 slots;

	spin_lock(&engine->lock);
	volume = running_volume(engine);
	slots = volume ? reca_owner_slots(&volume->pool->evictor.stakes,
					  (struct reca_owner){ volume->stake, number }) :
			 0;
	spin_unlock(&engine->lock);
	return slots * RECA_PAGE_BYTES;
}

void reca_engine_cold_recorded(struct reca_engine *engine)
{
	spin_lock(&engine->lock);
	if (running_volume(engine))
		reca_withdrawal_recorded(&engine->volume->withdrawal);
	spin_unlock(&engine->lock);
}

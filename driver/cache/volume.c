// SPDX-License-Identifier: GPL-2.0
/* A cached volume as a target: where its requests come in, and its life. */
#include "meta/fingerprint.h"
#include "request.h"

static struct reca_volume *volume_of(struct reca_target *target)
{
	return container_of(target, struct reca_volume, target);
}

static void volume_submit(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	rq->volume = volume_of(rq->req.target);
	rq->pool = rq->volume->pool;
	if (unlikely(rq->req.op == RECA_DISCARD)) {
		reca_discard(rq);
		return;
	}
	reca_make_plan(rq);
	reca_claim_init(&rq->claim, rq->pool->map, io, rq->req.start, rq->req.end);
	if (rq->req.op == RECA_READ)
		reca_read(rq);
	else
		reca_write(rq);
}

static void volume_flush(struct reca_io *io)
{
	struct reca_volume *volume = volume_of(reca_request_of(io)->target);
	struct reca_meta *meta = volume->pool->meta;

	/* Other disks' dirty data is not this flush's business. */
	if (!meta->ledger.shared || !reca_share_settled(&meta->ledger, volume->share))
		reca_journal_commit(&meta->journal, io);
}

static bool volume_is_plain(struct reca_target *target, const struct reca_request *req)
{
	struct reca_volume *volume = volume_of(target);
	enum reca_mode mode = READ_ONCE(volume->steering->analyzer.whole.advice.settings.mode);
	sector_t base = target->disk->base;
	struct reca_region region;

	if (volume->pool->top->lower ||
	    (req->op == RECA_WRITE && (reca_volume_mode(volume, mode) != RECA_MODE_WB ||
				       (req->start | req->end) % RECA_PAGE_SECTORS ||
				       reca_pace_full(&volume->destager.pace))))
		return false;
	reca_map_locate(volume->pool->map, reca_page_of(base + req->start), &region);
	return reca_map_leasable(&region, base + req->start, base + req->end);
}

/* Returns whether any owner is now over its limit. */
static bool follow_quotas(struct reca_volume *volume)
{
	const struct reca_volume_knobs *knobs = volume->steering->knobs;
	struct reca_stakes *stakes = &volume->pool->evictor.stakes;
	bool over = false;

	WRITE_ONCE(volume->dirty_limit, reca_amount_slots(READ_ONCE(knobs->dirty_limit),
							  reca_map_size(volume->pool->map)));
	for (u8 i = 0; i <= RECA_MAX_TENANTS; i++) {
		const struct reca_tenant *tenant = &volume->steering->tenants[i];
		struct reca_owner owner = { volume->stake, i };

		if (!i)
			reca_stake_set_quota(stakes, owner, READ_ONCE(knobs->reserve),
					     READ_ONCE(knobs->limit));
		else if (tenant->exists)
			reca_stake_set_quota(stakes, owner, tenant->reserve, tenant->limit);
		else
			reca_stake_set_quota(stakes, owner, 0, RECA_ALL);
		over |= reca_owner_slack(stakes, owner) < 0;
	}
	WRITE_ONCE(volume->bounded, min(volume->dirty_limit, volume->stake->quotas[0].limit) <
				    reca_map_size(volume->pool->map));
	return over;
}

static void volume_kick(struct reca_target *target)
{
	struct reca_volume *volume = volume_of(target);

	if (follow_quotas(volume))
		reca_evict_enforce(&volume->pool->evictor);
	reca_destage_kick(&volume->destager);
}

static u32 dirty_room(struct reca_pace *pace)
{
	struct reca_volume *volume = container_of(pace, struct reca_volume, destager.pace);

	return min_t(u64, reca_stake_dirty_room(&volume->pool->evictor.stakes, volume->stake),
		     reca_pace_room_for(READ_ONCE(volume->dirty_limit)));
}

static u64 in_bytes(u64 pages)
{
	return pages * RECA_PAGE_BYTES;
}

static void volume_stats(struct reca_target *target, struct reca_status *status)
{
	struct reca_volume *volume = volume_of(target);
	struct reca_ledger *ledger = &volume->pool->meta->ledger;
	struct reca_share *share = volume->share;
	struct reca_plan plan;

	reca_plan_follow(&plan, volume, &volume->steering->analyzer.whole.advice);
	reca_admission_stats(&volume->admission, &plan, status);
	reca_volume_hint_stats(volume, status);
	status->buffer_bytes = in_bytes(atomic_read(&volume->stake->buffered_pages));
	status->destage_behind = reca_pace_behind(&volume->destager.pace);
	status->retired_bytes = in_bytes(READ_ONCE(ledger->nr_bad));
	status->cache_bytes = in_bytes(reca_map_size(ledger->map));
	status->cached_bytes = in_bytes(reca_share_slots(ledger, share));
	status->dirty_bytes = in_bytes(reca_share_nr_dirty(share));
	status->lost_bytes = in_bytes(READ_ONCE(share->nr_lost));
	status->pinned_bytes = in_bytes(READ_ONCE(volume->stake->nr_pinned));
	status->evicted_bytes = in_bytes(atomic64_read(&volume->stake->evicted));
	status->checksums = reca_map_has_sums(ledger->map);
	status->keeps_clean = READ_ONCE(share->keeps_clean);
	status->must_start_cold = READ_ONCE(volume->withdrawal.must_start_cold);
	status->drain_seconds = READ_ONCE(volume->destager.pace.seconds_left);
	status->settled = reca_share_settled(ledger, share);
	status->stuck = reca_pace_stuck(&volume->destager.pace);
}

static int volume_scrub(struct reca_target *target, struct reca_walk *walk)
{
	return reca_pool_scrub(volume_of(target)->pool, volume_of(target)->share, target->env,
			       walk);
}

static int volume_list(struct reca_target *target, struct reca_walk *walk)
{
	return reca_pool_list(volume_of(target)->pool, volume_of(target)->share, walk);
}

static int volume_check(struct reca_target *target, u32 start_flags, char *why)
{
	struct reca_volume *volume = volume_of(target);

	return reca_fingerprint_check(volume->pool->meta, volume->share, target->disk, start_flags,
				      why);
}

static void volume_resume(struct reca_target *target)
{
	struct reca_volume *volume = volume_of(target);

	reca_share_get(volume->share);
	WRITE_ONCE(volume->stake->open, true);
	reca_ledger_set_listener(&volume->pool->meta->ledger, volume->share, target->env);
	reca_destage_resume(&volume->destager);
	reca_buffer_bypass(&volume->prefetcher.buffer, false);
	reca_saver_resume(&volume->saver);
}

static void await_fills(struct reca_volume *volume)
{
	reca_env_wait(volume->pool->env,
		      !atomic_read(&volume->stake->fill_pages) || !RECA_RULE(stop_waits_for_fills));
}

static void volume_drain(struct reca_target *target)
{
	struct reca_volume *volume = volume_of(target);
	struct reca_pool *pool = volume->pool;

	reca_buffer_bypass(&volume->prefetcher.buffer, true);
	WRITE_ONCE(volume->stake->open, false);
	reca_destage_stop(&volume->destager);
	reca_ledger_set_listener(&pool->meta->ledger, volume->share, NULL);
	reca_saver_stop(&volume->saver);
	/* This is a full barrier, as fill_alloc() needs. */
	reca_share_put(volume->share, pool->env);
	await_fills(volume);
	reca_env_wait(pool->env, !atomic_read(&volume->share->tasks));
	reca_withdrawal_stop(&volume->withdrawal);
	reca_timer_cancel(&volume->prefetcher.buffer.timer);
}

/* A disk that is not there keeps no space from the others, but for its dirty data. */
static void give_up_stake(struct reca_volume *volume)
{
	struct reca_stakes *stakes = &volume->pool->evictor.stakes;

	reca_stake_pin(stakes, volume->stake, NULL);
	for (u8 i = 0; i <= RECA_MAX_TENANTS; i++) {
		reca_stake_set_quota(stakes, (struct reca_owner){ volume->stake, i }, 0, RECA_ALL);
		if (i && stakes->ledger->shared)
			reca_ledger_clear_tag(stakes->ledger, volume->share, i);
	}
}

static void volume_free(struct reca_target *target)
{
	struct reca_volume *volume = volume_of(target);

	if (volume->stake)
		give_up_stake(volume);
	reca_destage_exit(&volume->destager);
	reca_saver_exit(&volume->saver, target->env);
	if (volume->prefetcher.choices)
		reca_env_free(target->env, volume->prefetcher.choices, sizeof(struct reca_choices));
	reca_lanes_free(volume->lanes, target->env);
	reca_env_free(target->env, volume, sizeof(*volume));
}

static const struct reca_target_ops volume_ops = {
	.submit = volume_submit,
	.flush = volume_flush,
	.is_plain = volume_is_plain,
	.kick = volume_kick,
	.stats = volume_stats,
	.scrub = volume_scrub,
	.list = volume_list,
	.check = volume_check,
	.resume = volume_resume,
	.drain = volume_drain,
	.free = volume_free,
};

u64 reca_volume_bytes(u32 nr_slots)
{
	return sizeof(struct reca_volume) + sizeof(struct reca_stake) + reca_lanes_bytes() +
	       reca_saver_bytes(nr_slots) + (u64)RECA_SPARE_PAGES * RECA_PAGE_BYTES;
}

static int take_stake(struct reca_volume *volume)
{
	struct reca_stakes *stakes = &volume->pool->evictor.stakes;

	volume->stake = reca_stake_get(stakes, volume->share);
	if (!volume->stake)
		return -ENOMEM;
	atomic64_set(&volume->stake->evicted, 0);
	/*
	 * On a smaller SSD they may not fit, and none then holds. A limit that was lowered since
	 * does not end them.
	 */
	reca_stake_pin(stakes, volume->stake, volume->steering->pinned);
	follow_quotas(volume);
	for (u32 i = 1; i <= RECA_MAX_TENANTS; i++)
		if (volume->steering->tenants[i].exists)
			return reca_ledger_add_tags(stakes->ledger);
	return 0;
}

static int find_dirty(struct reca_volume *volume)
{
	struct reca_meta *meta = volume->pool->meta;

	if (meta->ledger.shared)
		return reca_route_gather(&volume->destager.route, &meta->ledger, volume->share);
	meta->tally.note_dirty = reca_route_restore;
	meta->tally.owner = &volume->destager.route;
	return 0;
}

struct reca_volume *reca_volume_new(struct reca_pool *pool, struct reca_share *share,
				    struct reca_disk *disk, struct reca_steering *steering)
{
	struct reca_volume *volume = reca_env_alloc(disk->env, sizeof(*volume));
	struct reca_journal *journal = &pool->meta->journal;
	int error;

	if (!volume)
		return NULL;
	volume->target = (struct reca_target){ &volume_ops, disk->env, pool->ssd, disk };
	volume->steering = steering;
	volume->pool = pool;
	volume->share = share;
	volume->lanes = reca_lanes_new(disk->env);
	reca_withdrawal_init(&volume->withdrawal, disk->env, journal, share);
	error = reca_destage_init(&volume->destager, &volume->withdrawal, disk,
				  &steering->knobs->pace, &steering->cleaning);
	volume->destager.pace.room = dirty_room;
	if (reca_saver_init(&volume->saver, journal, share, disk) || error || !volume->lanes ||
	    take_stake(volume) || find_dirty(volume)) {
		volume_free(&volume->target);
		return NULL;
	}
	reca_admission_init(&volume->admission, pool, volume->stake, disk, &steering->analyzer);
	reca_prefetch_init(&volume->prefetcher, &volume->admission);
	return volume;
}

void reca_volume_invalidate(struct reca_volume *volume)
{
	reca_buffer_discard(&volume->prefetcher.buffer);
	reca_for_each_level(level, volume->pool->top)
		level->ops->evict_all(level, volume->share);
}

sector_t reca_volume_cached_end(struct reca_volume *volume)
{
	struct reca_pool *pool = volume->pool;

	reca_buffer_bypass(&volume->prefetcher.buffer, true);
	await_fills(volume);
	reca_buffer_bypass(&volume->prefetcher.buffer, false);
	for (struct reca_level *level = pool->top; level->lower; level = level->lower)
		level->ops->evict_all(level, volume->share);
	/* Another disk's reads may have pushed some out of RAM meanwhile. */
	await_fills(volume);
	return reca_share_cached_end(&pool->meta->ledger, volume->share);
}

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
	rq->pool = &rq->volume->pool;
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
	reca_journal_commit(&volume_of(reca_request_of(io)->target)->pool.meta->journal, io);
}

static bool volume_is_plain(struct reca_target *target, const struct reca_request *req)
{
	struct reca_volume *volume = volume_of(target);
	enum reca_mode mode = READ_ONCE(volume->steering->analyzer.whole.advice.settings.mode);
	struct reca_region region;

	if (volume->pool.top->lower ||
	    (req->op == RECA_WRITE && (reca_volume_mode(volume, mode) != RECA_MODE_WB ||
				       (req->start | req->end) % RECA_PAGE_SECTORS ||
				       reca_pace_full(&volume->destager.pace))))
		return false;
	reca_map_locate(volume->pool.map, reca_page_of(req->start), &region);
	return reca_map_pinnable(&region, req->start, req->end);
}

static void volume_kick(struct reca_target *target)
{
	reca_destage_kick(&volume_of(target)->destager);
}

static void volume_stats(struct reca_target *target, struct reca_status *status)
{
	struct reca_volume *volume = volume_of(target);
	struct reca_pool *pool = &volume->pool;
	struct reca_ledger *ledger = &pool->meta->ledger;
	u64 unused = (u64)reca_freelist_total(reca_map_freelist(pool->map)) + READ_ONCE(ledger->nr_freeing) +
		     READ_ONCE(ledger->nr_bad);
	struct reca_plan plan;

	reca_plan_follow(&plan, volume->steering, &volume->steering->analyzer.whole.advice);
	reca_admission_stats(&volume->admission, &plan, status);
	status->buffer_bytes = (u64)atomic_read(&pool->buffered_pages) * RECA_PAGE_BYTES;
	status->destage_behind = reca_pace_behind(&volume->destager.pace);
	status->retired_bytes = (u64)READ_ONCE(ledger->nr_bad) * RECA_PAGE_BYTES;
	status->cache_bytes = (u64)reca_map_size(pool->map) * RECA_PAGE_BYTES;
	status->cached_bytes = status->cache_bytes - min(status->cache_bytes, unused * RECA_PAGE_BYTES);
	status->dirty_bytes = (u64)reca_ledger_nr_dirty(ledger) * RECA_PAGE_BYTES;
	status->lost_bytes = (u64)READ_ONCE(ledger->nr_lost) * RECA_PAGE_BYTES;
	status->checksums = reca_map_has_sums(pool->map);
	status->keeps_clean = READ_ONCE(ledger->keeps_clean);
	status->must_start_cold = READ_ONCE(pool->withdrawal.must_start_cold);
	status->drain_seconds = READ_ONCE(volume->destager.pace.seconds_left);
	status->settled = reca_ledger_settled(ledger);
	status->stuck = reca_pace_stuck(&volume->destager.pace);
}

static int volume_scrub(struct reca_target *target, struct reca_walk *walk)
{
	return reca_pool_scrub(&volume_of(target)->pool, walk);
}

static int volume_list(struct reca_target *target, struct reca_walk *walk)
{
	return reca_pool_list(&volume_of(target)->pool, walk);
}

static int volume_check(struct reca_target *target, u32 start_flags, char *why)
{
	return reca_fingerprint_check(volume_of(target)->pool.meta, target->disk, start_flags, why);
}

static void volume_resume(struct reca_target *target)
{
	struct reca_volume *volume = volume_of(target);

	reca_ssd_get(target->ssd);
	reca_destage_resume(&volume->destager);
	reca_buffer_bypass(&volume->prefetcher.buffer, false);
	reca_trim_enable(volume->pool.trim, true);
	reca_saver_resume(&volume->pool.saver);
}

static void volume_drain(struct reca_target *target)
{
	struct reca_volume *volume = volume_of(target);

	reca_buffer_bypass(&volume->prefetcher.buffer, true);
	reca_trim_enable(volume->pool.trim, false);
	reca_destage_stop(&volume->destager);
	reca_saver_stop(&volume->pool.saver);
	reca_ssd_drain(target->ssd);
	reca_withdrawal_stop(&volume->pool.withdrawal);
	reca_timer_cancel(&volume->prefetcher.buffer.timer);
}

static void volume_free(struct reca_target *target)
{
	struct reca_volume *volume = volume_of(target);

	reca_destage_exit(&volume->destager);
	reca_admission_exit(&volume->admission, target->env);
	reca_pool_exit(&volume->pool);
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
	return sizeof(struct reca_volume) + reca_lanes_bytes() + reca_evict_bytes(nr_slots) +
	       reca_admission_bytes(nr_slots) + reca_trim_bytes(nr_slots) + reca_staging_bytes() +
	       reca_saver_bytes(nr_slots) +
	       (u64)RECA_SPARE_PAGES * RECA_PAGE_BYTES;
}

struct reca_volume *reca_volume_new(struct reca_meta *meta, struct reca_disk *disk,
				    struct reca_steering *steering)
{
	struct reca_volume *volume = reca_env_alloc(disk->env, sizeof(*volume));

	if (!volume)
		return NULL;
	volume->target = (struct reca_target){ &volume_ops, disk->env, meta->journal.ssd, disk };
	volume->steering = steering;
	volume->lanes = reca_lanes_new(disk->env);
	if (reca_destage_init(&volume->destager, &meta->journal, &volume->pool.withdrawal, disk,
			       &steering->knobs->pace,
			      &steering->cleaning) ||
	    reca_pool_init(&volume->pool, meta, disk, &steering->knobs->trim) ||
	    reca_admission_init(&volume->admission, &volume->pool, disk, &steering->analyzer) ||
	    !volume->lanes) {
		volume_free(&volume->target);
		return NULL;
	}
	reca_prefetch_init(&volume->prefetcher, &volume->admission);
	meta->tally.note_dirty = reca_route_restore;
	meta->tally.owner = &volume->destager.route;
	return volume;
}

void reca_volume_invalidate(struct reca_volume *volume)
{
	reca_buffer_discard(&volume->prefetcher.buffer);
	reca_for_each_level(level, volume->pool.top)
		level->ops->evict_all(level);
}

sector_t reca_volume_cached_end(struct reca_volume *volume)
{
	struct reca_pool *pool = &volume->pool;

	reca_buffer_bypass(&volume->prefetcher.buffer, true);
	reca_env_wait(pool->env, !atomic_read(&pool->fill_pages));
	reca_buffer_bypass(&volume->prefetcher.buffer, false);
	for (struct reca_level *level = pool->top; level->lower; level = level->lower)
		level->ops->evict_all(level);
	return reca_map_cached_end(pool->map);
}

// SPDX-License-Identifier: GPL-2.0
/* Puts an engine's layers together and takes them apart, one phase at a time. */
#include "parts.h"

static int refuse(char *why)
{
	return reca_fail(why, -EBADFD, "the cache is in no state for that");
}

void reca_engine_enter(struct reca_engine *engine, enum reca_phase phase)
{
	spin_lock(&engine->lock);
	if (engine->phase == RECA_PHASE_RUNNING && engine->volume)
		engine->evicted_bytes += (u64)atomic64_xchg(&engine->volume->stake->evicted, 0) *
					 RECA_PAGE_BYTES;
	if (engine->phase == RECA_PHASE_RUNNING) {
		reca_engine_take_status(engine, &engine->last_status);
		engine->last_status.evicted_bytes = 0;
	}
	engine->paused = (engine->paused || engine->phase == RECA_PHASE_RUNNING) &&
			 (phase == RECA_PHASE_SUSPENDED || phase == RECA_PHASE_CLOSED);
	engine->passthrough.ops = phase == RECA_PHASE_CLOSED && !engine->loaded ?
					  &reca_failing_ops :
					  &reca_passthrough_ops;
	engine->target = phase == RECA_PHASE_RUNNING ? engine->loaded : &engine->passthrough;
	engine->ssd_lost &= phase != RECA_PHASE_RUNNING;
	/* Pairs with the acquire in reca_engine_phase(). */
	smp_store_release(&engine->phase, phase);
	spin_unlock(&engine->lock);
	reca_env_wake(engine->env);
	reca_env_notify(engine->env);
}

static bool in_pool(const struct reca_engine *engine)
{
	return reca_set_shared(engine->set);
}

static struct reca_share *share_of(const struct reca_engine *engine)
{
	return engine->volume ? engine->volume->share : &engine->set->meta.ledger.lone;
}

u64 reca_engine_bytes(const struct reca_engine *engine, const struct reca_disk_super *sb,
		      u32 ram_pages, bool mirror)
{
	bool checksums = READ_ONCE(engine->knobs.checksums);
	u32 nr_slots = le32_to_cpu(sb->nr_slots);

	return reca_meta_bytes(sb, engine->disk.sectors, checksums) +
	       (reca_super_has(sb, RECA_INCOMPAT_TIER) ? reca_tier_bytes(sb, checksums) :
		reca_pool_bytes(nr_slots) + reca_volume_bytes(nr_slots)) +
	       (ram_pages ? reca_ram_bytes(ram_pages) : 0) +
	       (mirror ? reca_mirror_bytes(nr_slots, ram_pages) : 0);
}

int reca_engine_make_target(struct reca_engine *engine, struct reca_share *share)
{
	struct reca_set *set = engine->set;

	engine->disk.base = share->base;
	engine->share_index = share->index;
	if (set->pool) {
		engine->volume = reca_volume_new(set->pool, share, &engine->disk,
						 &engine->steering);
		engine->loaded = engine->volume ? &engine->volume->target : NULL;
	} else {
		engine->tier = reca_tier_new(&set->meta, &engine->disk, &engine->knobs.tier);
		engine->loaded = engine->tier ? &engine->tier->target : NULL;
	}
	WRITE_ONCE(share->in_use, engine->loaded);
	return engine->loaded ? 0 : -ENOMEM;
}

void reca_replace_end(struct reca_engine *engine)
{
	if (!engine->replacement.copier)
		return;
	engine->set->ssd.copier = NULL;
	reca_copier_free(engine->replacement.copier);
	engine->replacement.copier = NULL;
}

void reca_engine_free_target(struct reca_engine *engine)
{
	if (!engine->loaded)
		return;
	/* The last step of a task may still be on its way out. */
	if (engine->has_run)
		reca_work_drain(engine->env);
	reca_replace_end(engine);
	WRITE_ONCE(share_of(engine)->in_use, false);
	engine->loaded->ops->free(engine->loaded);
	engine->has_run = false;
	engine->disk_flushed = false;
	engine->disk.base = 0;
	engine->loaded = NULL;
	engine->volume = NULL;
	engine->tier = NULL;
}

void reca_set_unload(struct reca_set *set)
{
	struct reca_engine *engine;

	reca_set_quiesce(set);
	reca_for_each_engine(engine, set)
		reca_engine_free_target(engine);
	reca_set_free_parts(set);
}

static void unload_lone(struct reca_engine *engine)
{
	struct reca_set *set = engine->set;

	if (set->loaded) {
		reca_set_quiesce(set);
		reca_engine_free_target(engine);
		reca_set_free_parts(set);
	}
	reca_engine_delist(engine);
}

int reca_engine_load(struct reca_engine *engine, struct reca_set *set,
		     const struct reca_disk_super *sb, u32 ram_pages,
		     const struct reca_members *members, char *why)
{
	int error;

	if (!reca_phase_allows(engine->phase, RECA_PHASE_LOADED) || set->loaded)
		return refuse(why);
	if (reca_super_has(sb, RECA_INCOMPAT_POOL))
		return reca_fail(why, -EMEDIUMTYPE, "the SSD holds a pool");
	if (reca_super_has(sb, RECA_INCOMPAT_TIER) && ram_pages)
		return reca_fail(why, -EINVAL, "a tiered volume has one SSD, and no RAM");
	reca_engine_enlist(engine, set, true);
	error = reca_set_make_parts(set, sb, engine->disk.sectors) ?:
		reca_engine_make_target(engine, &set->meta.ledger.lone);
	set->meta.tally.drops_clean = reca_fingerprint_lacking(sb, engine->start_flags);
	if (error)
		reca_fail(why, error, "this cache needs %llu MiB of RAM, which could not be had",
			  (reca_engine_bytes(engine, sb, 0, false) >> 20) + 1);
	else
		error = reca_set_load(set, sb, ram_pages, members, why) ?:
			(engine->tier ? reca_tier_build(engine->tier, sb, why) : 0);
	if (error)
		unload_lone(engine);
	else
		reca_engine_enter(engine, RECA_PHASE_LOADED);
	return error;
}

static int find_share(struct reca_engine *engine, struct reca_meta *meta,
		      struct reca_disk_super *identity, struct reca_share **share, char *why)
{
	*share = reca_table_find(meta, identity->uuid);
	identity->disk_sector_size = cpu_to_le32(engine->disk.sector_size);
	identity->data_start = cpu_to_le64(engine->disk.data_start);
	if (engine->start_flags & RECA_F_JOIN)
		return *share ? reca_fail(why, -EEXIST, "the pool has that disk already") :
		       reca_table_add(meta, identity, engine->disk.sectors, share, why);
	if (!*share)
		return reca_fail(why, -ENOENT, "the disk is not in this pool");
	if ((*share)->in_use)
		return reca_fail(why, -EBUSY, "another running cache is that disk of the pool");
	if (reca_ssd_retired(meta->journal.ssd))
		return reca_fail(why, -EIO, "the pool's SSD has failed");
	if (reca_table_grow(meta, *share, engine->disk.sectors))
		return reca_fail(why, -EFBIG, "the disk has outgrown its place in the pool");
	(*share)->clean_dropped |= !reca_super_has_clean((*share)->block) &&
				   RECA_RULE(join_drops_clean);
	return 0;
}

int reca_engine_join(struct reca_engine *engine, struct reca_set *set,
		     struct reca_disk_super *identity, char *why)
{
	struct reca_share *share;
	int error;

	if (!reca_phase_allows(engine->phase, RECA_PHASE_LOADED) || !set->loaded ||
	    !reca_set_shared(set))
		return refuse(why);
	error = find_share(engine, &set->meta, identity, &share, why);
	if (error)
		return error;
	reca_engine_enlist(engine, set, false);
	if (!reca_engine_make_target(engine, share)) {
		reca_engine_enter(engine, RECA_PHASE_LOADED);
		return 0;
	}
	if (engine->start_flags & RECA_F_JOIN)
		reca_table_remove(&set->meta, share);
	reca_engine_delist(engine);
	return reca_fail(why, -ENOMEM, "out of memory");
}

int reca_engine_check(struct reca_engine *engine, char *why)
{
	sector_t data_start;
	u32 sector_size;
	int error;

	if (!reca_phase_allows(engine->phase, RECA_PHASE_CHECKED))
		return refuse(why);
	sector_size = le32_to_cpu(share_of(engine)->block->disk_sector_size);
	if (engine->disk.sector_size != sector_size)
		return reca_fail(why, -EMEDIUMTYPE,
				 "the disk has %u-byte sectors, but this cache was made for %u",
				 engine->disk.sector_size, sector_size);
	data_start = reca_super_data_start(share_of(engine)->block);
	if (engine->disk.data_start != data_start)
		return reca_fail(
			why, -EMEDIUMTYPE,
			"this cache was made for data that begins at sector %llu, not %llu",
			data_start, engine->disk.data_start);
	error = engine->loaded->ops->check(engine->loaded, engine->start_flags, why);
	if (!error)
		reca_engine_enter(engine, RECA_PHASE_CHECKED);
	return error;
}

int reca_engine_open(struct reca_engine *engine, char *why)
{
	int error = 0;

	if (engine->phase != RECA_PHASE_CHECKED)
		return refuse(why);
	if (!in_pool(engine))
		error = reca_set_open(engine->set, engine, engine->sole_writer, why);
	else if (reca_share_open(&engine->set->meta, share_of(engine), engine->disk.sectors,
				 engine->sole_writer))
		error = reca_fail(why, -EIO, "cannot write to the SSD");
	if (!error)
		reca_engine_enter(engine, RECA_PHASE_SUSPENDED);
	return error;
}

int reca_engine_resume(struct reca_engine *engine)
{
	if (!reca_phase_allows(engine->phase, RECA_PHASE_RUNNING))
		return -EBADFD;
	/* Whatever wrote to the disk until now may not have flushed it. */
	if (RECA_RULE(disk_starts_unflushed))
		reca_disk_note_write(&engine->disk);
	engine->disk_flushed = false;
	reca_set_resume(engine->set);
	engine->loaded->ops->resume(engine->loaded);
	reca_engine_enter(engine, RECA_PHASE_RUNNING);
	reca_engine_kick(engine);
	engine->has_run = true;
	return 0;
}

int reca_engine_suspend(struct reca_engine *engine)
{
	if (engine->phase != RECA_PHASE_RUNNING)
		return -EBADFD;
	reca_engine_enter(engine, RECA_PHASE_SUSPENDED);
	engine->loaded->ops->drain(engine->loaded);
	if (!in_pool(engine))
		reca_set_suspend(engine->set);
	return 0;
}

int reca_engine_flush_disk(struct reca_engine *engine)
{
	int error = engine->disk_flushed ? 0 : reca_io_sync_flush(engine->env, NULL, RECA_DISK);

	engine->disk_flushed = !error;
	return error;
}

int reca_engine_save_clean(struct reca_engine *engine)
{
	if (reca_ssd_retired(&engine->set->ssd))
		return -EIO;
	/*
	 * Without the flush, a power cut could leave the disk behind pages that are saved as clean.
	 */
	return (RECA_RULE(flush_disk_before_close) ? reca_engine_flush_disk(engine) : 0) ?:
	       reca_meta_save(&engine->set->meta, share_of(engine));
}

int reca_engine_share(struct reca_engine *engine, char *why)
{
	if (engine->phase != RECA_PHASE_SUSPENDED || !engine->volume)
		return refuse(why);
	if (in_pool(engine))
		return 0;
	if (reca_engine_save_clean(engine))
		return reca_fail(why, -EIO, "the disk or the SSD gives errors");
	return reca_table_found(&engine->set->meta, engine->disk.sectors, why);
}

int reca_engine_leave(struct reca_engine *engine)
{
	if (engine->phase != RECA_PHASE_SUSPENDED || !in_pool(engine))
		return -EBADFD;
	/* Its pages must not be there for the next disk that gets its ranges. */
	if (engine->set->ram)
		reca_ram_forget(engine->set->ram, share_of(engine));
	return reca_table_remove(&engine->set->meta, share_of(engine));
}

int reca_engine_keep_clean(struct reca_engine *engine)
{
	struct reca_set *set = engine->set;
	int error;

	if (engine->phase != RECA_PHASE_SUSPENDED || !engine->volume)
		return -EBADFD;
	error = reca_engine_save_clean(engine);
	if (error)
		return error;
	if (in_pool(engine) ?
		    reca_share_open(&set->meta, share_of(engine), engine->disk.sectors, true) :
		    reca_meta_keep_clean(&set->meta, true)) {
		reca_ssd_retire(&set->ssd);
		return -EIO;
	}
	return 0;
}

int reca_engine_grow(struct reca_engine *engine, sector_t sectors)
{
	if (!engine->volume)
		return 0;
	return in_pool(engine) ? reca_table_grow(&engine->set->meta, share_of(engine), sectors) :
	       reca_map_widen(engine->set->meta.map, sectors_to_pages(sectors) + 1);
}

int reca_engine_close(struct reca_engine *engine, const struct reca_headers *headers)
{
	struct reca_meta *meta;

	if (!reca_phase_allows(engine->phase, RECA_PHASE_CLOSED))
		return -EBADFD;
	meta = &engine->set->meta;
	reca_engine_enter(engine, RECA_PHASE_CLOSED);
	/* It comes first, as it matters most when the SSD has failed. */
	if (engine->tier)
		reca_backup_close(engine->tier, !reca_engine_flush_disk(engine));
	return reca_engine_save_clean(engine) ?:
		       (engine->volume ? reca_fingerprint_take(meta, share_of(engine), &engine->disk, headers) : reca_tier_close(engine->tier)) ?:
		       (in_pool(engine) ? reca_share_close(meta, share_of(engine)) :
					  reca_meta_close(meta));
}

/* The disk may be written without the SSD from here on. One that cannot be told is given up. */
static void stop_keeping_clean(struct reca_engine *engine)
{
	struct reca_share *share = share_of(engine);

	if (engine->phase != RECA_PHASE_SUSPENDED || !share->keeps_clean || !share->block->state ||
	    !RECA_RULE(detach_drops_clean))
		return;
	if (in_pool(engine))
		reca_share_drop_clean(&engine->set->meta, share);
	else
		reca_meta_keep_clean(&engine->set->meta, false);
}

static void unload_from_pool(struct reca_engine *engine)
{
	struct reca_share *share = share_of(engine);
	struct reca_set *set = engine->set;
	bool opened = engine->phase >= RECA_PHASE_SUSPENDED;

	if (!opened && (engine->start_flags & RECA_F_JOIN))
		reca_table_remove(&set->meta, share);
	/* The map has pages that were never saved, and that the disk may lose. */
	if (opened && !reca_super_closed(share->block))
		share->clean_dropped = true;
	if (set->ram && share->block->state && RECA_RULE(stop_empties_ram))
		reca_ram_forget(set->ram, share);
	reca_engine_free_target(engine);
	reca_engine_delist(engine);
}

int reca_engine_unload(struct reca_engine *engine, enum reca_phase to)
{
	if ((to != RECA_PHASE_DETACHED && to != RECA_PHASE_STOPPED) ||
	    !reca_phase_allows(engine->phase, to))
		return -EBADFD;
	if (engine->loaded)
		stop_keeping_clean(engine);
	if (engine->loaded && in_pool(engine))
		unload_from_pool(engine);
	else if (engine->set)
		unload_lone(engine);
	reca_engine_enter(engine, to);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/* Puts the layers together and takes them apart, one phase at a time. */
#include "engine.h"

static int refuse(char *why)
{
	return reca_fail(why, -EBADFD, "the cache is in no state for that");
}

static void enter(struct reca_engine *engine, enum reca_phase phase)
{
	spin_lock(&engine->lock);
	engine->target = phase == RECA_PHASE_RUNNING ? engine->loaded : &engine->passthrough;
	engine->ssd_lost &= phase != RECA_PHASE_RUNNING;
	/* Pairs with the acquire in reca_engine_phase(). */
	smp_store_release(&engine->phase, phase);
	spin_unlock(&engine->lock);
	reca_env_wake(engine->env);
	reca_env_notify(engine->env);
}

u64 reca_engine_bytes(const struct reca_engine *engine, const struct reca_disk_super *sb, u32 ram_pages,
		      bool mirror)
{
	bool checksums = READ_ONCE(engine->knobs.checksums);
	u32 nr_slots = le32_to_cpu(sb->nr_slots);

	return reca_meta_bytes(sb, engine->disk.sectors, checksums) +
	       (reca_super_has(sb, RECA_INCOMPAT_TIER) ? reca_tier_bytes(sb, checksums) :
		reca_volume_bytes(nr_slots)) +
	       (ram_pages ? reca_ram_bytes(ram_pages) : 0) +
	       (mirror ? reca_mirror_bytes(nr_slots, ram_pages) : 0);
}

static int add_target(struct reca_engine *engine, const struct reca_disk_super *sb)
{
	if (reca_ssd_init(&engine->ssd, engine->env, &engine->knobs.ssd_write_limit) ||
	    reca_meta_init(&engine->meta, &engine->ssd, sb, engine->disk.sectors,
			   READ_ONCE(engine->knobs.checksums)))
		return -ENOMEM;
	engine->meta.tally.drops_clean = reca_fingerprint_lacking(sb, engine->start_flags);
	if (reca_super_has(sb, RECA_INCOMPAT_TIER)) {
		engine->tier = reca_tier_new(&engine->meta, &engine->disk, &engine->knobs.tier);
		engine->loaded = engine->tier ? &engine->tier->target : NULL;
	} else {
		engine->volume = reca_volume_new(&engine->meta, &engine->disk, &engine->steering);
		engine->loaded = engine->volume ? &engine->volume->target : NULL;
	}
	return engine->loaded ? 0 : -ENOMEM;
}

static int add_mirror(struct reca_engine *engine, const struct reca_members *members)
{
	if (reca_resync_init(&engine->resync, &engine->meta))
		return -ENOMEM;
	/* The backlog's least share must be free. */
	reca_ram_evict_all(&engine->ram->level);
	engine->mirror = reca_mirror_new(&engine->ssd, &engine->ram->arena, &engine->resync.client,
					 members, &engine->lockstep);
	engine->resync.mirror = engine->mirror;
	return engine->mirror ? 0 : -ENOMEM;
}

static int add_ram_and_mirror(struct reca_engine *engine, u32 ram_pages,
			      const struct reca_members *members, char *why)
{
	if (ram_pages && !engine->ram)
		engine->ram = reca_ram_new(&engine->volume->pool, ram_pages, &engine->knobs.overflow,
					   &engine->steering.analyzer.whole.advice.settings.policy);
	if ((ram_pages && !engine->ram) || (members->pair && add_mirror(engine, members)))
		return reca_fail(why, -ENOMEM, "%llu MiB of RAM could not be had",
				 reca_ram_bytes(ram_pages) >> 20);
	return 0;
}

static void free_mirror(struct reca_engine *engine)
{
	if (engine->mirror)
		reca_mirror_free(engine->mirror);
	engine->mirror = NULL;
}

static void free_parts(struct reca_engine *engine)
{
	/* A commit that saves the metadata is a task too, as is a probe that its errors set off. */
	reca_env_wait(engine->env, !atomic_read(&engine->ssd.tasks) || !RECA_RULE(stop_waits_for_tasks));
	free_mirror(engine);
	/* The last step of a task may still be on its way out. */
	if (engine->has_run)
		reca_work_drain(engine->env);
	if (engine->ram)
		reca_ram_free(engine->ram);
	if (engine->loaded)
		engine->loaded->ops->free(engine->loaded);
	reca_buf_free(engine->env, engine->resync.buf);
	reca_meta_exit(&engine->meta, engine->env);
	reca_ssd_exit(&engine->ssd);
	engine->has_run = false;
	engine->resync.buf = NULL;
	engine->ram = NULL;
	engine->loaded = NULL;
	engine->volume = NULL;
	engine->tier = NULL;
}

int reca_engine_load(struct reca_engine *engine, const struct reca_disk_super *sb, u32 ram_pages,
		     const struct reca_members *members, char *why)
{
	int error;

	if (!reca_phase_allows(engine->phase, RECA_PHASE_LOADED))
		return refuse(why);
	if (reca_super_has(sb, RECA_INCOMPAT_TIER) && ram_pages)
		return reca_fail(why, -EINVAL, "a tiered volume has one SSD, and no RAM");
	if (add_target(engine, sb))
		error = reca_fail(why, -ENOMEM, "this cache needs %llu MiB of RAM, which could not be had",
				  (reca_engine_bytes(engine, sb, 0, false) >> 20) + 1);
	else
		error = add_ram_and_mirror(engine, ram_pages, members, why) ?:
			reca_meta_replay(&engine->meta, why) ?:
			(engine->tier ? reca_tier_build(engine->tier, why) : 0);
	if (error)
		free_parts(engine);
	else
		enter(engine, RECA_PHASE_LOADED);
	return error;
}

int reca_engine_check(struct reca_engine *engine, char *why)
{
	u32 sector_size;
	int error;

	if (!reca_phase_allows(engine->phase, RECA_PHASE_CHECKED))
		return refuse(why);
	sector_size = le32_to_cpu(engine->meta.super.block->disk_sector_size);
	if (engine->disk.sector_size != sector_size)
		return reca_fail(why, -EMEDIUMTYPE,
				 "the disk has %u-byte sectors, but this cache was made for %u",
				 engine->disk.sector_size, sector_size);
	error = engine->loaded->ops->check(engine->loaded, engine->start_flags, why);
	if (!error)
		enter(engine, RECA_PHASE_CHECKED);
	return error;
}

static int open_metadata(struct reca_engine *engine, bool keeps_clean, char *why)
{
	int error = (engine->mirror ? reca_resync_prepare(&engine->resync) : 0) ?:
		    (engine->tier ? reca_tier_prepare(engine->tier) : 0) ?:
		    reca_meta_open(&engine->meta, engine->disk.sectors, engine->volume && keeps_clean) ?:
		    (engine->mirror ? reca_mirror_open(engine->mirror) : 0);

	return error ? reca_fail(why, error, "cannot write to the SSD") : 0;
}

int reca_engine_open(struct reca_engine *engine, char *why)
{
	int error = engine->phase == RECA_PHASE_CHECKED ? open_metadata(engine, engine->sole_writer, why) :
							  refuse(why);

	if (!error)
		enter(engine, RECA_PHASE_SUSPENDED);
	return error;
}

int reca_engine_resume(struct reca_engine *engine)
{
	if (!reca_phase_allows(engine->phase, RECA_PHASE_RUNNING))
		return -EBADFD;
	/* Whatever wrote to the disk until now may not have flushed it. */
	if (RECA_RULE(disk_starts_unflushed))
		reca_disk_note_write(&engine->disk);
	engine->loaded->ops->resume(engine->loaded);
	if (engine->mirror)
		reca_resync_start(&engine->resync);
	enter(engine, RECA_PHASE_RUNNING);
	reca_engine_kick(engine);
	engine->has_run = true;
	return 0;
}

int reca_engine_suspend(struct reca_engine *engine)
{
	if (engine->phase != RECA_PHASE_RUNNING)
		return -EBADFD;
	enter(engine, RECA_PHASE_SUSPENDED);
	reca_resync_stop(&engine->resync);
	engine->loaded->ops->drain(engine->loaded);
	if (engine->mirror)
		reca_mirror_suspend(engine->mirror);
	return 0;
}

int reca_engine_add_ssd(struct reca_engine *engine, enum reca_dev dev, u32 ram_pages, char *why)
{
	struct reca_members members = { .pair = true, .source = reca_other_ssd(dev) };
	bool replaces = engine->mirror;
	int error;

	if (engine->phase != RECA_PHASE_SUSPENDED || !engine->volume)
		return refuse(why);
	members.used[RECA_SSD] = true;
	members.used[RECA_READ_SSD] = true;
	if (replaces) {
		if (reca_mirror_suspend(engine->mirror))
			return reca_fail(why, -EIO, "cannot write to the SSD that is left");
		members.states[members.source] = engine->mirror->members[members.source].written;
		members.generations[members.source] =
			engine->mirror->members[members.source].generation;
		free_mirror(engine);
	}
	error = add_ram_and_mirror(engine, ram_pages, &members, why);
	if (error && !replaces)
		return error;
	if (!error) {
		engine->meta.super.block->header.incompat |= cpu_to_le32(RECA_INCOMPAT_PAIR);
		error = open_metadata(engine, engine->meta.ledger.keeps_clean, why);
	}
	/* There is no telling which journal the superblocks point at, so nothing may get dirty. */
	if (error)
		reca_ssd_retire(&engine->ssd);
	else if (READ_ONCE(engine->ssd.broken))
		error = reca_fail(why, -EIO, "one of the SSDs gave an error");
	return error;
}

static int save_clean(struct reca_engine *engine)
{
	if (reca_ssd_retired(&engine->ssd))
		return -EIO;
	/* Without the flush, a power cut could leave the disk behind pages that are saved as clean. */
	return (RECA_RULE(flush_disk_before_close) ? reca_io_sync_flush(engine->env, NULL, RECA_DISK) : 0) ?:
	       reca_meta_save(&engine->meta);
}

int reca_engine_keep_clean(struct reca_engine *engine)
{
	int error;

	if (engine->phase != RECA_PHASE_SUSPENDED || !engine->volume)
		return -EBADFD;
	error = save_clean(engine);
	if (!error && reca_meta_keep_clean(&engine->meta, true)) {
		reca_ssd_retire(&engine->ssd);
		error = -EIO;
	}
	return error;
}

int reca_engine_grow(struct reca_engine *engine, sector_t sectors)
{
	return engine->volume ? reca_map_widen(engine->meta.map, sectors_to_pages(sectors) + 1) : 0;
}

int reca_engine_close(struct reca_engine *engine, const struct reca_headers *headers)
{
	if (!reca_phase_allows(engine->phase, RECA_PHASE_CLOSED))
		return -EBADFD;
	enter(engine, RECA_PHASE_CLOSED);
	return save_clean(engine) ?:
	       (engine->volume ? reca_fingerprint_take(&engine->meta, &engine->disk, headers) :
		engine->tier->sums ? reca_sums_close(engine->tier->sums) : 0) ?:
	       reca_meta_close(&engine->meta);
}

int reca_engine_unload(struct reca_engine *engine, enum reca_phase to)
{
	if ((to != RECA_PHASE_DETACHED && to != RECA_PHASE_STOPPED) ||
	    !reca_phase_allows(engine->phase, to))
		return -EBADFD;
	/* The disk may be written without the SSD from here on. One that cannot be told is given up. */
	if (engine->phase == RECA_PHASE_SUSPENDED && engine->meta.ledger.keeps_clean &&
	    RECA_RULE(detach_drops_clean))
		reca_meta_keep_clean(&engine->meta, false);
	if (engine->loaded)
		free_parts(engine);
	enter(engine, to);
	return 0;
}

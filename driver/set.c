// SPDX-License-Identifier: GPL-2.0
/* Puts together what disks share, and takes it apart. */
#include "parts.h"

/* Write-through may go for months with no other reason to write the superblock, and then crash. */
static void save_odometer(struct reca_set *set)
{
	if (!xchg(&set->ssd.odometer.due, false) || reca_ssd_retired(&set->ssd))
		return;
	WRITE_ONCE(set->meta.journal.super_wanted, true);
	reca_journal_kick(&set->meta.journal);
}

static void tell_engines(struct reca_work *work)
{
	struct reca_set *set = container_of(work, struct reca_set, on_change);
	struct reca_engine *engine;

	spin_lock(&set->lock);
	reca_for_each_engine(engine, set) {
		spin_lock(&engine->lock);
		if (engine->phase == RECA_PHASE_RUNNING && engine->volume) {
			reca_destage_kick(&engine->volume->destager);
			save_odometer(set);
		}
		spin_unlock(&engine->lock);
	}
	spin_unlock(&set->lock);
}

void reca_set_init(struct reca_set *set, struct reca_env *env)
{
	set->env = env;
	reca_lock_init(&set->lock, RECA_LOCK_SET);
	INIT_LIST_HEAD(&set->engines);
	reca_work_init(&set->on_change, tell_engines);
}

int reca_set_make_parts(struct reca_set *set, const struct reca_disk_super *sb,
			sector_t disk_sectors)
{
	set->loaded = true;
	if (reca_ssd_init(&set->ssd, set->env, &set->knobs.ssd_write_limit) ||
	    reca_meta_init(&set->meta, &set->ssd, sb, disk_sectors,
			   READ_ONCE(set->knobs.checksums)))
		return -ENOMEM;
	reca_for_each_ssd(dev)
		reca_odometer_set(&set->ssd.odometer, dev,
				  le64_to_cpu(sb->written_bytes[dev - RECA_SSD]));
	if (reca_super_has(sb, RECA_INCOMPAT_TIER))
		return 0;
	set->ssd.on_change = &set->on_change;
	set->pool = reca_pool_new(&set->meta, &set->knobs.volume.trim);
	return set->pool ? 0 : -ENOMEM;
}

static int add_mirror(struct reca_set *set, const struct reca_members *members)
{
	if (reca_resync_init(&set->resync, &set->meta))
		return -ENOMEM;
	/* The backlog's least share must be free. */
	reca_ram_evict_all(&set->ram->level, NULL);
	set->mirror = reca_mirror_new(&set->ssd, &set->ram->arena, &set->resync.client, members,
				      &set->lockstep);
	set->resync.mirror = set->mirror;
	return set->mirror ? 0 : -ENOMEM;
}

static int add_ram_and_mirror(struct reca_set *set, u32 ram_pages,
			      const struct reca_members *members, char *why)
{
	if (ram_pages && !set->ram)
		set->ram = reca_ram_new(set->pool, ram_pages, &set->knobs.overflow);
	if ((ram_pages && !set->ram) || (members->pair && add_mirror(set, members)))
		return reca_fail(why, -ENOMEM, "%llu MiB of RAM could not be had",
				 reca_ram_bytes(ram_pages) >> 20);
	return 0;
}

int reca_set_load(struct reca_set *set, const struct reca_disk_super *stored, u32 ram_pages,
		  const struct reca_members *members, char *why)
{
	return add_ram_and_mirror(set, ram_pages, members, why) ?:
		       reca_meta_replay(&set->meta, stored, why);
}

int reca_set_open(struct reca_set *set, struct reca_engine *lone, bool keeps_clean, char *why)
{
	sector_t sectors = lone ? lone->disk.sectors :
				  le64_to_cpu(set->meta.super.block->disk_sectors);
	int error = (set->mirror ? reca_resync_prepare(&set->resync) : 0) ?:
		    (lone && lone->tier ? reca_tier_prepare(lone->tier) : 0) ?:
		    reca_meta_open(&set->meta, sectors, set->pool && keeps_clean) ?:
		    (set->mirror ? reca_mirror_open(set->mirror) : 0);

	return error ? reca_fail(why, error, "cannot write to the SSD") : 0;
}

void reca_set_resume(struct reca_set *set)
{
	if (set->running)
		return;
	if (set->pool)
		reca_pool_resume(set->pool);
	if (set->mirror)
		reca_resync_start(&set->resync);
	set->running = true;
}

void reca_set_suspend(struct reca_set *set)
{
	if (!set->running)
		return;
	set->running = false;
	reca_resync_stop(&set->resync);
	if (set->pool)
		reca_pool_drain(set->pool);
	if (set->mirror)
		reca_mirror_suspend(set->mirror);
}

static void free_mirror(struct reca_set *set)
{
	if (set->mirror)
		reca_mirror_free(set->mirror);
	set->mirror = NULL;
}

void reca_set_quiesce(struct reca_set *set)
{
	/* A commit that saves the metadata is a task too, as is a probe that its errors set off. */
	reca_env_wait(set->env, !atomic_read(&set->ssd.tasks) || !RECA_RULE(stop_waits_for_tasks));
	free_mirror(set);
	/* The last step of a task may still be on its way out. */
	reca_work_drain(set->env);
}

void reca_set_free_parts(struct reca_set *set)
{
	if (set->ram)
		reca_ram_free(set->ram);
	if (set->pool)
		reca_pool_free(set->pool);
	reca_buf_free(set->env, set->resync.buf);
	reca_meta_exit(&set->meta, set->env);
	reca_ssd_exit(&set->ssd);
	set->loaded = false;
	set->resync.buf = NULL;
	set->ram = NULL;
	set->pool = NULL;
}

int reca_set_start(struct reca_set *set, const struct reca_knobs *knobs,
		   const struct reca_disk_super *sb, u32 ram_pages,
		   const struct reca_members *members, char *why)
{
	int error;

	if (set->loaded || !reca_super_has(sb, RECA_INCOMPAT_POOL))
		return reca_fail(why, -EMEDIUMTYPE, "the SSD holds no pool");
	set->knobs = *knobs;
	set->lockstep = true;
	if (reca_set_make_parts(set, sb, 0))
		error = reca_fail(why, -ENOMEM,
				  "this pool needs %llu MiB of RAM, which could not be had",
				  (reca_meta_bytes(sb, 0, knobs->checksums) >> 20) + 1);
	else
		error = reca_set_load(set, sb, ram_pages, members, why) ?:
				reca_set_open(set, NULL, true, why);
	if (!error) {
		reca_set_resume(set);
		return 0;
	}
	reca_set_quiesce(set);
	reca_set_free_parts(set);
	return error;
}

int reca_set_stop(struct reca_set *set)
{
	int error;

	if (!set->loaded || !list_empty(&set->engines))
		return set->loaded ? -EBUSY : 0;
	error = reca_ssd_retired(&set->ssd) ? -EIO : reca_journal_sync(&set->meta.journal);
	reca_set_suspend(set);
	error = error ?: reca_ssd_retired(&set->ssd) ? -EIO : reca_meta_close(&set->meta);
	reca_set_quiesce(set);
	reca_set_free_parts(set);
	return error;
}

static bool name_disk(struct reca_ledger *ledger, const struct reca_share *share,
		      struct reca_pool_disk *disk)
{
	unsigned long flags;
	bool listed;

	spin_lock_irqsave(&ledger->lock, flags);
	listed = share->listed;
	if (listed) {
		memcpy(disk->name, share->block->name, sizeof(disk->name));
		memcpy(disk->volume_uuid, share->block->uuid, sizeof(disk->volume_uuid));
		memcpy(disk->disk_id, share->block->disk_id, sizeof(disk->disk_id));
	}
	spin_unlock_irqrestore(&ledger->lock, flags);
	return listed;
}

int reca_set_describe(struct reca_set *set, struct reca_pool_disk *disk)
{
	for (; disk->index < RECA_RANGES; disk->index++) {
		/* Pairs with the release in share_at(). */
		const struct reca_share *share = smp_load_acquire(&set->meta.shares[disk->index]);

		if (!share || !name_disk(&set->meta.ledger, share, disk))
			continue;
		disk->cached_bytes = (u64)reca_share_slots(&set->meta.ledger, share) *
				     RECA_PAGE_BYTES;
		disk->dirty_bytes = (u64)reca_share_nr_dirty(share) * RECA_PAGE_BYTES;
		disk->running = READ_ONCE(share->in_use);
		return 0;
	}
	return -ENOENT;
}

int reca_set_forget(struct reca_set *set, const u8 *uuid, bool force, char *why)
{
	struct reca_share *share = reca_table_find(&set->meta, uuid);

	if (!share)
		return reca_fail(why, -ENOENT, "the pool has no such disk");
	if (share->in_use)
		return reca_fail(why, -EBUSY, "%s is running", share->block->name);
	if (reca_share_nr_dirty(share) && !force)
		return reca_fail(why, -ENOTEMPTY,
				 "the SSD holds %llu KiB that the disk of %s lacks",
				 (u64)reca_share_nr_dirty(share) * (RECA_PAGE_BYTES >> 10),
				 share->block->name);
	if (reca_ssd_retired(&set->ssd) || reca_table_remove(&set->meta, share))
		return reca_fail(why, -EIO, "cannot write to the SSD");
	return 0;
}

static int add_ssd(struct reca_set *set, enum reca_dev dev, u32 ram_pages, char *why)
{
	struct reca_members members = { .pair = true, .source = reca_other_ssd(dev) };
	struct reca_engine *lone = reca_set_shared(set) ? NULL :
				   list_first_entry(&set->engines, struct reca_engine, link);
	bool replaces = set->mirror;
	int error;

	members.used[RECA_SSD] = true;
	members.used[RECA_READ_SSD] = true;
	if (replaces) {
		if (reca_mirror_suspend(set->mirror))
			return reca_fail(why, -EIO, "cannot write to the SSD that is left");
		members.states[members.source] = set->mirror->members[members.source].written;
		members.generations[members.source] =
			set->mirror->members[members.source].generation;
		free_mirror(set);
	}
	error = add_ram_and_mirror(set, ram_pages, &members, why);
	if (error && !replaces)
		return error;
	if (!error) {
		reca_odometer_set(&set->ssd.odometer, dev, 0);
		set->meta.super.block->header.incompat |= cpu_to_le32(RECA_INCOMPAT_PAIR);
		error = reca_set_open(set, lone, set->meta.ledger.lone.keeps_clean, why);
	}
	/* There is no telling which journal the superblocks point at, so nothing may get dirty. */
	if (error)
		reca_ssd_retire(&set->ssd);
	else if (READ_ONCE(set->ssd.broken))
		error = reca_fail(why, -EIO, "one of the SSDs gave an error");
	return error;
}

int reca_set_add_ssd(struct reca_set *set, enum reca_dev dev, u32 ram_pages, char *why)
{
	if (!set->pool || !reca_set_all_suspended(set))
		return reca_fail(why, -EBADFD, "the cache is in no state for that");
	if (reca_set_shared(set) && reca_ledger_nr_dirty(&set->meta.ledger))
		return reca_fail(why, -ENOTEMPTY,
				 "a stopped disk of the pool has dirty data: start it first");
	reca_set_suspend(set);
	return add_ssd(set, dev, ram_pages, why);
}

void reca_set_release_ssd(struct reca_set *set, enum reca_dev dev)
{
	reca_set_suspend(set);
	reca_mirror_release(set->mirror, dev);
}

bool reca_set_all_suspended(struct reca_set *set)
{
	struct reca_engine *engine;

	reca_for_each_engine(engine, set)
		if (engine->phase != RECA_PHASE_SUSPENDED)
			return false;
	return !list_empty(&set->engines);
}

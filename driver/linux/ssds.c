// SPDX-License-Identifier: GPL-2.0
/*
 * Takes hold of a cache's SSDs, or finds its pool running, and loads the engine from them; and lets
 * go of them.
 */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/mm.h>
#include <linux/slab.h>

#include "device.h"

static int check_suits(struct reca_device *rd, struct block_device *ssd, char *why)
{
	if (ssd->bd_disk == rd->disk)
		return reca_fail(why, -ELOOP, "a cache cannot be its own SSD");
	if (rd->disk && bdev_stable_writes(ssd) && !bdev_stable_writes(rd->disk->part0))
		return reca_fail(why, -EINVAL,
				 "this SSD needs stable pages: write 1 to /sys/block/%s/queue/stable_writes and mount again first",
				 rd->disk->disk_name);
	return 0;
}

int reca_ssds_equip(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	struct reca_ssds *ssds = rd->env.ssds;
	struct block_device *ssd = ssds->lower[dev].bdev;
	int error = 0;

	reca_for_each_device(rd, ssds)
		error = error ?: check_suits(rd, ssd, cmd->message);
	if (error)
		return error;
	if ((cmd->flags & RECA_F_FORMAT) && bdev_nr_bytes(ssd) < RECA_MIN_SSD_BYTES)
		return reca_fail(cmd->message, -ENOSPC, "the SSD is too small: it takes %llu MiB",
				 RECA_MIN_SSD_BYTES >> 20);
	ssds->watchdogs[dev] = reca_watchdog_new(ssds, dev);
	if (!ssds->watchdogs[dev])
		return -ENOMEM;
	if (bdev_logical_block_size(ssd) == SECTOR_SIZE && bdev_dma_alignment(ssd) < SECTOR_SIZE)
		return 0;
	ssds->bounce[dev] = reca_bounce_new(ssds, dev);
	return ssds->bounce[dev] ? 0 : -ENOMEM;
}

int reca_ssds_claim(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	return reca_lower_claim(&rd->env.ssds->lower[dev], dev, NULL, dev == RECA_SSD ? cmd->ssd_major : cmd->read_ssd_major, dev == RECA_SSD ? cmd->ssd_minor : cmd->read_ssd_minor, cmd->message) ?:
		       reca_ssds_equip(rd, cmd, dev);
}

static void name_disk(struct reca_disk_super *sb, const struct reca_command *cmd, const u8 *uuid)
{
	memcpy(sb->uuid, uuid, sizeof(sb->uuid));
	strscpy(sb->name, cmd->name, sizeof(sb->name));
	strscpy(sb->disk_id, cmd->disk_id, sizeof(sb->disk_id));
}

static int new_super(struct reca_device *rd, struct reca_command *cmd, struct reca_members *members,
		     struct reca_disk_super *sb)
{
	int error = reca_members_make(members, sb, rd->engine.disk.sector_size, cmd->message);

	if (!error && cmd->tier_block_bytes)
		error = reca_tier_make(sb, members->sectors[RECA_SSD], rd->engine.disk.sectors,
				       cmd->tier_block_bytes, cmd->message);
	sb->data_start = cpu_to_le64(rd->engine.disk.data_start);
	name_disk(sb, cmd, cmd->uuid);
	return error;
}

static const u8 *volume_uuid(const struct reca_command *cmd)
{
	return memchr_inv(cmd->volume_uuid, 0, sizeof(cmd->volume_uuid)) ? cmd->volume_uuid :
									   cmd->uuid;
}

static int check_identity(const struct reca_disk_super *sb, struct reca_command *cmd)
{
	if (memcmp(sb->uuid, cmd->uuid, sizeof(sb->uuid)) != 0)
		return reca_fail(cmd->message, -EMEDIUMTYPE,
				 "the SSD holds another cache, %s (%pUb)", sb->name, sb->uuid);
	if (reca_super_has(sb, RECA_INCOMPAT_POOL) ||
	    (cmd->flags & RECA_F_JOIN ? cmd->flags & RECA_F_DRY_RUN :
					!memcmp(volume_uuid(cmd), sb->uuid, sizeof(sb->uuid))))
		return 0;
	return reca_fail(cmd->message, -ENOENT, "the SSD is not shared: it is %s's alone",
			 sb->name);
}

static int obtain_super(struct reca_device *rd, struct reca_command *cmd,
			struct reca_members *members, struct reca_disk_super *sb)
{
	if (cmd->flags & RECA_F_FORMAT)
		return new_super(rd, cmd, members, sb);
	return reca_members_read(members, sb, &rd->env, cmd->message) ?: check_identity(sb, cmd);
}

/* Better a refusal now than the OOM killer half-way through. A new cache leaves some to spare. */
int reca_ssds_check_memory(const struct reca_disk_super *sb, u64 needed, bool is_new, char *why)
{
	u64 available = (u64)si_mem_available() << PAGE_SHIFT;

	if (is_new)
		available -= available / 4;
	if (needed <= available)
		return 0;
	return reca_fail(
		why, -ENOMEM,
		"a cache of %llu MiB needs %llu MiB of RAM, and only %llu MiB can be spared",
		reca_super_data_bytes(sb) >> 20, (needed >> 20) + 1, available >> 20);
}

static int load_set(struct reca_device *rd, struct reca_command *cmd,
		    const struct reca_disk_super *sb, const struct reca_members *members)
{
	struct reca_ssds *ssds = rd->env.ssds;
	u32 pages = reca_ram_pages(cmd, members->pair);
	int error;

	ssds->tiered = reca_super_has(sb, RECA_INCOMPAT_TIER);
	if (ssds->tiered && pages)
		return reca_fail(cmd->message, -EINVAL, "a tiered volume has one SSD, and no RAM");
	error = reca_ssds_check_memory(sb, reca_engine_bytes(&rd->engine, sb, pages, members->pair),
				       cmd->flags & RECA_F_FORMAT, cmd->message);
	if (error || (cmd->flags & RECA_F_DRY_RUN))
		return error;
	if (reca_super_has(sb, RECA_INCOMPAT_POOL)) {
		snprintf(ssds->name, sizeof(ssds->name), "pool %pUb", sb->uuid);
		return reca_set_start(&ssds->set, &rd->engine.knobs, sb, pages, members,
				      cmd->message);
	}
	ssds->env.device = rd;
	return reca_engine_load(&rd->engine, &ssds->set, sb, pages, members, cmd->message);
}

static int load(struct reca_device *rd, struct reca_command *cmd, struct reca_members *members)
{
	struct reca_disk_super *sb = kmalloc(sizeof(*sb), GFP_KERNEL);
	int error = sb ? obtain_super(rd, cmd, members, sb) ?: load_set(rd, cmd, sb, members) :
			 -ENOMEM;

	kfree(sb);
	return error;
}

static int load_from_either(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_members members = { .accept_loss = cmd->flags & RECA_F_ACCEPT_LOSS };
	int error;

	reca_for_each_ssd(dev)
		members.sectors[dev] = reca_ssds_sectors(rd->env.ssds, dev);
	error = load(rd, cmd, &members);
	if (!(cmd->flags & RECA_F_FORMAT) && reca_members_fall_back(&members, error))
		error = load(rd, cmd, &members);
	reca_for_each_ssd(dev)
		if (!members.used[dev])
			reca_ssds_release_one(rd->env.ssds, dev);
	return error;
}

static int load_first(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_ssds *ssds = rd->env.ssds;
	int error = 0;

	strscpy(ssds->name, cmd->name, sizeof(ssds->name));
	/* The watchdog needs it before there is an engine to take it from. */
	ssds->set.knobs.ssd_timeout = READ_ONCE(rd->engine.knobs.ssd_timeout);
	if (cmd->ssd_major || !cmd->read_ssd_major || (cmd->flags & RECA_F_FORMAT))
		error = reca_ssds_claim(rd, cmd, RECA_SSD);
	if (!error && cmd->read_ssd_major)
		error = reca_ssds_claim(rd, cmd, RECA_READ_SSD);
	error = error ?: load_from_either(rd, cmd);
	reca_sets_update(ssds);
	return error;
}

static int check_running(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_ssds *ssds = rd->env.ssds;
	int error;

	if (!ssds->set.loaded || (cmd->flags & RECA_F_FORMAT) ||
	    !(reca_set_shared(&ssds->set) || (cmd->flags & RECA_F_JOIN)))
		return reca_fail(cmd->message, -EBUSY,
				 "the %s is mounted or held by something else",
				 cmd->ssd_major ? "SSD" : "read SSD");
	if (ssds->tiered)
		return reca_fail(cmd->message, -EOPNOTSUPP,
				 "the SSD of a tiered volume cannot be shared");
	error = check_identity(ssds->set.meta.super.block, cmd);
	reca_for_each_ssd(dev)
		if (!error && ssds->lower[dev].bdev)
			error = check_suits(rd, ssds->lower[dev].bdev, cmd->message);
	return error;
}

static int join(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_disk_super *identity = kzalloc(sizeof(*identity), GFP_NOIO);
	int error;

	if (!identity)
		return -ENOMEM;
	name_disk(identity, cmd, volume_uuid(cmd));
	error = reca_engine_join(&rd->engine, &rd->env.ssds->set, identity, cmd->message);
	kfree(identity);
	return error;
}

static void set_ssds(struct reca_device *rd, struct reca_ssds *ssds)
{
	mutex_lock(&rd->sysfs_lock);
	rd->env.ssds = ssds;
	mutex_unlock(&rd->sysfs_lock);
}

/* Needs the set's lock. */
static int enter_set(struct reca_device *rd, struct reca_ssds *ssds, struct reca_command *cmd)
{
	bool first = list_empty(&ssds->devices);
	int error;

	reca_sets_add_device(ssds, rd);
	error = first ? load_first(rd, cmd) : check_running(rd, cmd);
	if (error || rd->engine.loaded || (cmd->flags & RECA_F_DRY_RUN))
		return error;
	return join(rd, cmd);
}

void reca_ssds_invalidate(struct reca_ssds *ssds)
{
	reca_for_each_ssd(dev)
		if (ssds->lower[dev].bdev)
			invalidate_bdev(ssds->lower[dev].bdev);
}

/*
 * What the SSDs held is of no more use, and they need not keep moving it about. This comes
 * after the new superblock, or a crash could leave an old cache with holes in its dirty data.
 */
static void trim_slots(struct reca_ssds *ssds)
{
	struct reca_map *map = ssds->set.meta.map;

	reca_for_each_ssd(dev)
		if (ssds->lower[dev].bdev && bdev_max_discard_sectors(ssds->lower[dev].bdev))
			blkdev_issue_discard(ssds->lower[dev].bdev, reca_map_sector(map, 0),
					     pages_to_sectors(reca_map_size(map)), GFP_NOIO);
}

/* The check reads the disk, which may hang, so the set's lock is not held for that. */
int reca_ssds_load(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_ssds *ssds = reca_sets_get(cmd);
	int error;

	if (!ssds)
		return -ENOMEM;
	rd->engine.start_flags = cmd->flags;
	set_ssds(rd, ssds);
	if (mutex_lock_interruptible(&ssds->lock)) {
		set_ssds(rd, NULL);
		reca_sets_put(ssds);
		return reca_fail(cmd->message, RECA_INTERRUPTED, "interrupted");
	}
	error = enter_set(rd, ssds, cmd);
	mutex_unlock(&ssds->lock);
	if (error || (cmd->flags & RECA_F_DRY_RUN))
		return error;
	error = reca_engine_check(&rd->engine, cmd->message) ?:
			reca_engine_open(&rd->engine, cmd->message);
	if (!error && (cmd->flags & RECA_F_FORMAT) && rd->engine.volume &&
	    READ_ONCE(rd->engine.knobs.volume.trim))
		trim_slots(ssds);
	reca_ssds_invalidate(ssds);
	return error;
}

void reca_ssds_unload(struct reca_device *rd, enum reca_phase to)
{
	struct reca_ssds *ssds = rd->env.ssds;

	if (ssds)
		mutex_lock(&ssds->lock);
	reca_engine_unload(&rd->engine, to);
	if (ssds)
		mutex_unlock(&ssds->lock);
}

/* A cache that no longer has its SSDs to itself keeps what they have counted so far. */
static void show_ownership(struct reca_device *rd, bool owns)
{
	for (int stat = 0; rd->owns_ssds && !owns && stat < RECA_NR_STATS; stat++)
		rd->inherited.count[stat] += reca_env_total(&rd->env.ssds->env, stat);
	rd->owns_ssds = owns;
}

void reca_ssds_show(struct reca_device *rd)
{
	struct reca_engine *engine = &rd->engine;

	mutex_lock(&rd->sysfs_lock);
	memset(rd->ssd_names, 0, sizeof(rd->ssd_names));
	reca_for_each_ssd(dev)
		if (engine->set && reca_lower_bdev(rd, dev) && !(rd->tiered && dev == RECA_SPARE))
			snprintf(rd->ssd_names[dev], BDEVNAME_SIZE, "%pg",
				 reca_lower_bdev(rd, dev));
	if (engine->loaded)
		memcpy(rd->uuid, engine->set->meta.super.block->uuid, sizeof(rd->uuid));
	if (engine->volume)
		memcpy(rd->volume_uuid, engine->volume->share->block->uuid,
		       sizeof(rd->volume_uuid));
	show_ownership(rd, engine->loaded && !reca_device_in_pool(rd));
	mutex_unlock(&rd->sysfs_lock);
}

void reca_ssds_release_one(struct reca_ssds *ssds, enum reca_dev dev)
{
	struct reca_device *rd;

	reca_bounce_free(ssds->bounce[dev]);
	ssds->bounce[dev] = NULL;
	reca_for_each_device(rd, ssds)
		reca_lower_unlink(rd, dev);
	reca_watchdog_free(ssds->watchdogs[dev]);
	ssds->watchdogs[dev] = NULL;
	reca_lower_release(&ssds->lower[dev]);
}

/* Needs the set's lock. */
static void leave_set(struct reca_device *rd, struct reca_ssds *ssds)
{
	reca_sets_remove_device(ssds, rd);
	if (ssds->env.device == rd)
		ssds->env.device = NULL;
	if (!list_empty(&ssds->devices))
		return;
	if (reca_set_stop(&ssds->set))
		pr_warn("%s: cannot be closed in order\n", ssds->name);
	reca_for_each_ssd(dev)
		reca_ssds_release_one(ssds, dev);
	reca_sets_update(ssds);
}

void reca_ssds_release(struct reca_device *rd)
{
	struct reca_ssds *ssds = rd->env.ssds;

	if (!ssds)
		return;
	reca_ssds_show(rd);
	reca_for_each_ssd(dev)
		reca_lower_unlink(rd, dev);
	mutex_lock(&ssds->lock);
	leave_set(rd, ssds);
	mutex_unlock(&ssds->lock);
	set_ssds(rd, NULL);
	reca_sets_put(ssds);
}

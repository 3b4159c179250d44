// SPDX-License-Identifier: GPL-2.0
/* Takes hold of a cache's SSDs and loads the engine from them, and lets go of them. */
#include <linux/mm.h>
#include <linux/slab.h>

#include "device.h"

static u32 major_of(const struct reca_command *cmd, enum reca_dev dev)
{
	return dev == RECA_SSD ? cmd->ssd_major : cmd->read_ssd_major;
}

static u64 sectors_of(struct reca_device *rd, enum reca_dev dev)
{
	return rd->lower[dev].bdev ? bdev_nr_sectors(rd->lower[dev].bdev) : 0;
}

/* A pair cannot do without. */
static u32 ram_pages(const struct reca_command *cmd, bool pair)
{
	return (cmd->ram_bytes ?: pair ? RECA_MIN_RAM_BYTES : 0) / RECA_PAGE_BYTES;
}

static int claim(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	struct block_device *ssd;
	int error = reca_lower_claim(rd, dev, major_of(cmd, dev),
				     dev == RECA_SSD ? cmd->ssd_minor : cmd->read_ssd_minor,
				     cmd->message);

	if (error)
		return error;
	ssd = rd->lower[dev].bdev;
	if (ssd->bd_disk == rd->disk)
		return reca_fail(cmd->message, -ELOOP, "a cache cannot be its own SSD");
	if (rd->disk && bdev_stable_writes(ssd) && !bdev_stable_writes(rd->disk->part0))
		return reca_fail(cmd->message, -EINVAL,
				 "this SSD needs stable pages: write 1 to /sys/block/%s/queue/stable_writes and mount again first",
				 rd->disk->disk_name);
	if ((cmd->flags & RECA_F_FORMAT) && bdev_nr_bytes(ssd) < RECA_MIN_SSD_BYTES)
		return reca_fail(cmd->message, -ENOSPC, "the SSD is too small: it takes %llu MiB",
				 RECA_MIN_SSD_BYTES >> 20);
	rd->watchdogs[dev] = reca_watchdog_new(rd, dev);
	if (!rd->watchdogs[dev])
		return -ENOMEM;
	if (bdev_logical_block_size(ssd) == SECTOR_SIZE && bdev_dma_alignment(ssd) < SECTOR_SIZE)
		return 0;
	rd->bounce[dev] = reca_bounce_new(rd, dev);
	return rd->bounce[dev] ? 0 : -ENOMEM;
}

static int new_super(struct reca_device *rd, struct reca_command *cmd, struct reca_members *members,
		     struct reca_disk_super *sb)
{
	int error = reca_members_make(members, sb, rd->engine.disk.sector_size, cmd->message);

	if (!error && cmd->tier_block_bytes)
		error = reca_tier_make(sb, members->sectors[RECA_SSD], rd->engine.disk.sectors,
				       cmd->tier_block_bytes, cmd->message);
	memcpy(sb->uuid, cmd->uuid, sizeof(sb->uuid));
	strscpy(sb->name, cmd->name, sizeof(sb->name));
	strscpy(sb->disk_id, cmd->disk_id, sizeof(sb->disk_id));
	return error;
}

static int obtain_super(struct reca_device *rd, struct reca_command *cmd,
			struct reca_members *members, struct reca_disk_super *sb)
{
	int error;

	if (cmd->flags & RECA_F_FORMAT)
		return new_super(rd, cmd, members, sb);
	error = reca_members_read(members, sb, &rd->env, cmd->message);
	if (!error && memcmp(sb->uuid, cmd->uuid, sizeof(sb->uuid)) != 0)
		return reca_fail(cmd->message, -EMEDIUMTYPE, "the SSD holds another cache, %s (%pUb)",
				 sb->name, sb->uuid);
	return error;
}

/* Better a refusal now than the OOM killer half-way through. A new cache leaves some to spare. */
static int check_memory(const struct reca_disk_super *sb, u64 needed, struct reca_command *cmd)
{
	u64 available = (u64)si_mem_available() << PAGE_SHIFT;

	if (cmd->flags & RECA_F_FORMAT)
		available -= available / 4;
	if (needed <= available)
		return 0;
	return reca_fail(cmd->message, -ENOMEM,
			 "a cache of %llu MiB needs %llu MiB of RAM, and only %llu MiB can be spared",
			 reca_super_data_bytes(sb) >> 20, (needed >> 20) + 1, available >> 20);
}

static int load(struct reca_device *rd, struct reca_command *cmd, struct reca_members *members)
{
	struct reca_disk_super *sb = kmalloc(sizeof(*sb), GFP_KERNEL);
	int error = sb ? obtain_super(rd, cmd, members, sb) : -ENOMEM;
	u32 pages = ram_pages(cmd, members->pair);

	if (!error && reca_super_has(sb, RECA_INCOMPAT_TIER) && pages)
		error = reca_fail(cmd->message, -EINVAL, "a tiered volume has one SSD, and no RAM");
	if (!error)
		error = check_memory(sb, reca_engine_bytes(&rd->engine, sb, pages, members->pair), cmd);
	if (!error && !(cmd->flags & RECA_F_DRY_RUN))
		error = reca_engine_load(&rd->engine, sb, pages, members, cmd->message);
	kfree(sb);
	return error;
}

static int load_from_either(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_members members = { .accept_loss = cmd->flags & RECA_F_ACCEPT_LOSS };
	int error;

	reca_for_each_ssd(dev)
		members.sectors[dev] = sectors_of(rd, dev);
	error = load(rd, cmd, &members);
	if (!(cmd->flags & RECA_F_FORMAT) && reca_members_fall_back(&members, error))
		error = load(rd, cmd, &members);
	reca_for_each_ssd(dev)
		if (!members.used[dev])
			reca_ssds_release_one(rd, dev);
	return error;
}

/* A tool must not go on reading the superblock that was there before. */
static void invalidate_ssds(struct reca_device *rd)
{
	reca_for_each_ssd(dev)
		if (rd->lower[dev].bdev)
			invalidate_bdev(rd->lower[dev].bdev);
}

/*
 * What the SSDs held is of no more use, and they need not keep moving it about. This comes
 * after the new superblock, or a crash could leave an old cache with holes in its dirty data.
 */
static void trim_slots(struct reca_device *rd)
{
	struct reca_map *map = rd->engine.meta.map;

	reca_for_each_ssd(dev)
		if (rd->lower[dev].bdev && bdev_max_discard_sectors(rd->lower[dev].bdev))
			blkdev_issue_discard(rd->lower[dev].bdev, reca_map_sector(map, 0),
					     pages_to_sectors(reca_map_size(map)), GFP_NOIO);
}

int reca_ssds_load(struct reca_device *rd, struct reca_command *cmd)
{
	int error = 0;

	rd->engine.start_flags = cmd->flags;
	if (cmd->ssd_major || !cmd->read_ssd_major || (cmd->flags & RECA_F_FORMAT))
		error = claim(rd, cmd, RECA_SSD);
	if (!error && cmd->read_ssd_major)
		error = claim(rd, cmd, RECA_READ_SSD);
	if (!error)
		error = load_from_either(rd, cmd);
	if (error || (cmd->flags & RECA_F_DRY_RUN))
		return error;
	error = reca_engine_check(&rd->engine, cmd->message) ?:
		reca_engine_open(&rd->engine, cmd->message);
	if (!error && (cmd->flags & RECA_F_FORMAT) && rd->engine.volume &&
	    READ_ONCE(rd->engine.knobs.volume.trim))
		trim_slots(rd);
	invalidate_ssds(rd);
	return error;
}

int reca_ssds_claim_second(struct reca_device *rd, struct reca_command *cmd, enum reca_dev *dev)
{
	struct reca_engine *engine = &rd->engine;
	const struct reca_disk_super *sb = engine->meta.super.block;
	u32 pages = engine->ram ? 0 : ram_pages(cmd, true);
	int error;

	*dev = cmd->read_ssd_major ? RECA_READ_SSD : RECA_SSD;
	if (rd->lower[*dev].bdev || major_of(cmd, reca_other_ssd(*dev)))
		return reca_fail(cmd->message, -EEXIST, "the cache has such an SSD: detach that first");
	if (reca_ssd_retired(&engine->ssd))
		return reca_fail(cmd->message, -EIO, "its other SSD has failed: detach that first");
	error = claim(rd, cmd, *dev);
	if (!error && !reca_super_fits(sb, sectors_of(rd, *dev)))
		error = reca_fail(cmd->message, -ENOSPC,
				  "the SSD is smaller than the %llu bytes that the cache takes on the other",
				  reca_super_ssd_bytes(sb));
	if (!error)
		error = check_memory(sb, reca_engine_bytes(&rd->engine, sb, pages, !engine->mirror) -
					 reca_engine_bytes(&rd->engine, sb, 0, false), cmd);
	if (error)
		reca_ssds_release_one(rd, *dev);
	return error;
}

int reca_ssds_join(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	int error = reca_engine_add_ssd(&rd->engine, dev, ram_pages(cmd, true), cmd->message);

	invalidate_ssds(rd);
	return error;
}

void reca_ssds_show(struct reca_device *rd)
{
	mutex_lock(&rd->sysfs_lock);
	memset(rd->ssd_names, 0, sizeof(rd->ssd_names));
	reca_for_each_ssd(dev)
		if (rd->engine.loaded && rd->lower[dev].bdev)
			snprintf(rd->ssd_names[dev], BDEVNAME_SIZE, "%pg", rd->lower[dev].bdev);
	if (rd->engine.loaded)
		memcpy(rd->uuid, rd->engine.meta.super.block->uuid, sizeof(rd->uuid));
	mutex_unlock(&rd->sysfs_lock);
}

void reca_ssds_release_one(struct reca_device *rd, enum reca_dev dev)
{
	reca_bounce_free(rd->bounce[dev]);
	rd->bounce[dev] = NULL;
	reca_lower_unlink(rd, dev);
	reca_watchdog_free(rd->watchdogs[dev]);
	rd->watchdogs[dev] = NULL;
	reca_lower_release(rd, dev);
}

void reca_ssds_release(struct reca_device *rd)
{
	reca_ssds_show(rd);
	reca_for_each_ssd(dev)
		reca_ssds_release_one(rd, dev);
}

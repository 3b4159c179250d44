// SPDX-License-Identifier: GPL-2.0
/* Takes hold of an SSD and turns it into a store, and lets go of it. */
#include <linux/mm.h>
#include <linux/slab.h>

#include "device.h"

static int new_super(struct reca_device *rd, struct reca_command *cmd, u64 sectors,
		     struct reca_disk_super *sb)
{
	int error;

	if (sectors << SECTOR_SHIFT < RECA_MIN_SSD_BYTES)
		return reca_fail(cmd->message, -ENOSPC, "the SSD is too small: it takes %llu MiB",
				 RECA_MIN_SSD_BYTES >> 20);
	error = reca_super_make(sb, sectors, rd->cache.disk_sector_size, cmd->message);
	if (error)
		return error;
	memcpy(sb->uuid, cmd->uuid, sizeof(sb->uuid));
	memcpy(sb->members[0].uuid, cmd->uuid, sizeof(sb->uuid));
	strscpy(sb->name, cmd->name, sizeof(sb->name));
	strscpy(sb->disk_id, cmd->disk_id, sizeof(sb->disk_id));
	return 0;
}

static int obtain_super(struct reca_device *rd, struct reca_command *cmd,
			struct reca_disk_super *sb)
{
	u64 sectors = bdev_nr_sectors(rd->lower[RECA_SSD].bdev);
	int error;

	if (cmd->flags & RECA_F_FORMAT)
		return new_super(rd, cmd, sectors, sb);
	error = reca_super_read(sb, &rd->env, sectors, cmd->message);
	if (!error && memcmp(sb->uuid, cmd->uuid, sizeof(sb->uuid)) != 0)
		return reca_fail(cmd->message, -EMEDIUMTYPE, "the SSD holds another cache, %s (%pUb)",
				 sb->name, sb->uuid);
	return error;
}

/* Better a refusal now than the OOM killer half-way through. A new cache leaves some to spare. */
static int check_memory(const struct reca_disk_super *sb, struct reca_command *cmd)
{
	u64 needed = reca_store_bytes(sb), available = (u64)si_mem_available() << PAGE_SHIFT;

	if (cmd->flags & RECA_F_FORMAT)
		available -= available / 4;
	if (needed <= available)
		return 0;
	return reca_fail(cmd->message, -ENOMEM,
			 "a cache of %llu MiB needs %llu MiB of RAM, and only %llu MiB can be spared",
			 (u64)le32_to_cpu(sb->nr_slots) * RECA_PAGE_BYTES >> 20, (needed >> 20) + 1,
			 available >> 20);
}

static int make_store(struct reca_device *rd, struct reca_command *cmd, struct reca_store **store)
{
	struct reca_disk_super *sb = kmalloc(sizeof(*sb), GFP_KERNEL);
	int error = sb ? obtain_super(rd, cmd, sb) ?: check_memory(sb, cmd) : -ENOMEM;

	if (!error && !(cmd->flags & RECA_F_DRY_RUN))
		error = reca_store_alloc(store, &rd->cache, sb, cmd->message);
	kfree(sb);
	return error;
}

/* A dry run leaves *@store NULL. After a failure too, the caller releases the SSD. */
int reca_ssd_load(struct reca_device *rd, struct reca_command *cmd, struct reca_store **store)
{
	struct block_device *ssd;
	int error;

	*store = NULL;
	error = reca_lower_claim(rd, RECA_SSD, cmd->ssd_major, cmd->ssd_minor, cmd->message);
	if (error)
		return error;
	ssd = rd->lower[RECA_SSD].bdev;
	if (ssd->bd_disk == rd->disk)
		return reca_fail(cmd->message, -ELOOP, "a cache cannot be its own SSD");
	if (rd->disk && bdev_stable_writes(ssd) && !bdev_stable_writes(rd->disk->part0))
		return reca_fail(cmd->message, -EINVAL,
				 "this SSD needs stable pages: write 1 to /sys/block/%s/queue/stable_writes and mount again first",
				 rd->disk->disk_name);
	if (bdev_logical_block_size(ssd) > SECTOR_SIZE || bdev_dma_alignment(ssd) >= SECTOR_SIZE) {
		rd->bounce = reca_bounce_new(ssd);
		if (!rd->bounce)
			return -ENOMEM;
	}
	error = make_store(rd, cmd, store);
	if (error || !*store)
		return error;
	error = reca_store_replay(*store, cmd->message) ?:
		reca_store_match_disk(*store, cmd->flags & RECA_F_KEEP_DIRTY, cmd->message) ?:
		reca_store_open(*store, cmd->message);
	/* Or a tool would go on reading the superblock that was there before. */
	invalidate_bdev(ssd);
	return error;
}

void reca_ssd_show(struct reca_device *rd, struct reca_store *store)
{
	mutex_lock(&rd->sysfs_lock);
	rd->ssd_name[0] = '\0';
	memset(rd->uuid, 0, sizeof(rd->uuid));
	if (store) {
		snprintf(rd->ssd_name, sizeof(rd->ssd_name), "%pg", rd->lower[RECA_SSD].bdev);
		memcpy(rd->uuid, store->super.block->uuid, sizeof(rd->uuid));
	}
	mutex_unlock(&rd->sysfs_lock);
}

void reca_ssd_release(struct reca_device *rd, struct reca_store *store)
{
	if (store)
		reca_store_free(store);
	reca_ssd_show(rd, NULL);
	reca_bounce_free(rd->bounce);
	rd->bounce = NULL;
	reca_lower_release(rd, RECA_SSD);
}

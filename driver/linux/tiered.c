// SPDX-License-Identifier: GPL-2.0
/* A tiered volume takes up larger devices. */
#include <linux/slab.h>

#include "device.h"

static int grow_disk(struct reca_device *rd, char *why)
{
	const struct reca_disk_super *sb = rd->engine.set->meta.super.block;
	u64 sectors = bdev_nr_sectors(rd->backing.bdev);
	int error;

	if (sectors < reca_tier_disk_sectors(sb))
		return reca_fail(why, -ERANGE,
				 "the disk has shrunk to %llu bytes; the volume takes %llu",
				 sectors << SECTOR_SHIFT,
				 reca_tier_disk_sectors(sb) << SECTOR_SHIFT);
	if (!reca_tier_new_homes(sb, sectors))
		return 0;
	reca_device_probe_ssds(rd);
	error = reca_device_check_not_stuck(rd, why);
	if (error)
		return error;
	reca_device_suspend(rd);
	error = reca_engine_grow_tier(&rd->engine, sectors, why);
	reca_device_resume(rd);
	reca_ssds_invalidate(rd->env.ssds);
	return error;
}

/* The backup lies before the homes, where it cannot get more room. */
static int grow_ssd(struct reca_device *rd, struct reca_command *cmd)
{
	const struct reca_disk_super *sb = rd->engine.set->meta.super.block;
	struct reca_disk_super *next = kmemdup(sb, sizeof(*sb), GFP_KERNEL);
	bool drops_backup;

	if (!next)
		return -ENOMEM;
	drops_backup = reca_backup_fits(sb) &&
		       !reca_tier_grow_ssd(next, reca_ssds_sectors(rd->env.ssds, RECA_SSD),
					   cmd->message) &&
		       !reca_backup_fits(next);
	kfree(next);
	*cmd->message = '\0';
	if (drops_backup && !(cmd->flags & RECA_F_FORCE))
		return reca_fail(
			cmd->message, -EOVERFLOW,
			"the disk has room to back up the map of an SSD of only about %llu MiB",
			reca_backup_most_blocks(sb) << rd->engine.tier->shift >>
				(20 - SECTOR_SHIFT));
	return reca_sharing_grow(rd, cmd);
}

int reca_tiered_resize(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (!rd->engine.tier)
		return reca_fail(cmd->message, -EBADFD,
				 "the volume has failed: stop and start it first");
	if (rd->engine.replacement.copier)
		return reca_fail(cmd->message, -EALREADY, "one of its devices is being replaced");
	error = grow_disk(rd, cmd->message) ?: cmd->flags & RECA_F_GROW_SSD ? grow_ssd(rd, cmd) : 0;
	mutex_lock(&rd->open_lock);
	reca_limits_follow(rd);
	set_capacity_and_notify(rd->disk, rd->engine.disk.sectors);
	mutex_unlock(&rd->open_lock);
	return error;
}

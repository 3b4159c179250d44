// SPDX-License-Identifier: GPL-2.0
/* A tiered volume takes up larger devices. */
#include "device.h"

static int grow_disk(struct reca_device *rd, char *why)
{
	const struct reca_disk_super *sb = rd->engine.set->meta.super.block;
	u64 sectors = bdev_nr_sectors(rd->backing.bdev);
	int error;

	if (sectors < reca_tier_disk_sectors(sb))
		return reca_fail(why, -ERANGE, "the disk has shrunk to %llu bytes; the volume takes %llu",
				 sectors << SECTOR_SHIFT, reca_tier_disk_sectors(sb) << SECTOR_SHIFT);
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

int reca_tiered_resize(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (!rd->engine.tier)
		return reca_fail(cmd->message, -EBADFD, "the volume has failed: stop and start it first");
	if (rd->engine.replacement.copier)
		return reca_fail(cmd->message, -EALREADY, "one of its devices is being replaced");
	error = (cmd->flags & RECA_F_GROW_SSD ? reca_sharing_grow(rd, cmd) : 0) ?: grow_disk(rd, cmd->message);
	mutex_lock(&rd->open_lock);
	reca_limits_follow(rd);
	set_capacity_and_notify(rd->disk, rd->engine.disk.sectors);
	mutex_unlock(&rd->open_lock);
	return error;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Replaces a tiered volume's device with a spare. That takes hours, so the volume's lock is held
 * for one step at a time. A stop that comes in between ends the replacement, and lets go of the
 * spare.
 */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/sched/signal.h>

#include "device.h"

/* Requests that are under way have been made for the old disk's limits. */
static int check_disk_suits(struct reca_device *rd, struct block_device *disk, char *why)
{
	if (bdev_logical_block_size(disk) != rd->engine.disk.sector_size)
		return reca_fail(why, -EINVAL,
				 "the new disk has %u-byte sectors, and the volume has %u",
				 bdev_logical_block_size(disk), rd->engine.disk.sector_size);
	if (bdev_dma_alignment(disk) > bdev_dma_alignment(rd->disk->part0))
		return reca_fail(
			why, -EINVAL,
			"the new disk needs its memory more strictly aligned than the old one");
	return 0;
}

static int claim_spare(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	struct reca_ssds *ssds = rd->env.ssds;
	struct reca_lower *spare = &ssds->lower[RECA_SPARE],
			  *old = dev == RECA_DISK ? &rd->backing : &ssds->lower[RECA_SSD];
	u32 major = dev == RECA_DISK ? cmd->disk_major : cmd->ssd_major,
	    minor = dev == RECA_DISK ? cmd->disk_minor : cmd->ssd_minor;
	int error;

	if (MKDEV(major, minor) == old->bdev->bd_dev)
		return reca_fail(cmd->message, -EEXIST, "it has that device already");
	spare->holder = old;
	error = reca_lower_claim(spare, dev, dev == RECA_DISK ? reca_freeze_ops() : NULL, major,
				 minor, cmd->message);
	if (!error && spare->bdev->bd_disk == rd->disk)
		return reca_fail(cmd->message, -ELOOP, "a volume cannot lie on itself");
	return error ?: reca_ssds_equip(rd, cmd, RECA_SPARE) ?:
	       (dev == RECA_DISK ? check_disk_suits(rd, spare->bdev, cmd->message) : 0) ?:
	       reca_replace_check(&rd->engine, dev, bdev_nr_sectors(spare->bdev), cmd->message);
}

/* After a switch the spare is the old device. */
static void release_spare(struct reca_device *rd)
{
	struct reca_ssds *ssds = rd->env.ssds;

	atomic64_set(&rd->uncopied_bytes, 0);
	mutex_lock(&rd->open_lock);
	reca_limits_follow(rd);
	mutex_unlock(&rd->open_lock);
	/* For those who look at the disk with no lock. */
	synchronize_rcu();
	mutex_lock(&ssds->lock);
	reca_ssds_release_one(ssds, RECA_SPARE);
	reca_sets_update(ssds);
	mutex_unlock(&ssds->lock);
}

static int begin(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	struct reca_ssds *ssds = rd->env.ssds;
	int error;

	if (rd->engine.replacement.copier)
		return reca_fail(cmd->message, -EALREADY, "one of its devices is being replaced");
	mutex_lock(&ssds->lock);
	error = claim_spare(rd, cmd, dev);
	reca_sets_update(ssds);
	mutex_unlock(&ssds->lock);
	if (!error && !(cmd->flags & RECA_F_DRY_RUN))
		error = reca_replace_begin(&rd->engine, dev, cmd->flags & RECA_F_SKIP_UNREADABLE,
					   cmd->message);
	if (rd->engine.replacement.copier)
		reca_lower_link(rd, RECA_SPARE);
	else
		release_spare(rd);
	return error;
}

static void swap_devices(struct reca_device *rd, enum reca_dev dev)
{
	struct reca_ssds *ssds = rd->env.ssds;
	struct reca_lower *place = dev == RECA_DISK ? &rd->backing : &ssds->lower[RECA_SSD],
			  old = *place;

	pr_info("%s: %pg has replaced %pg\n", dev_name(&rd->dev), ssds->lower[RECA_SPARE].bdev,
		old.bdev);
	WRITE_ONCE(place->bdev, ssds->lower[RECA_SPARE].bdev);
	place->handle = ssds->lower[RECA_SPARE].handle;
	ssds->lower[RECA_SPARE] = old;
	swap(rd->linked[dev], rd->linked[RECA_SPARE]);
	invalidate_bdev(place->bdev);
	if (dev == RECA_DISK)
		return;
	swap(ssds->bounce[RECA_SSD], ssds->bounce[RECA_SPARE]);
	reca_watchdogs_swap(ssds);
}

/* With an @error it only ends the replacement. */
static int turn(struct reca_device *rd, struct reca_command *cmd, int error)
{
	enum reca_dev dev = rd->engine.replacement.copier->source;

	reca_device_suspend(rd);
	error = error ?: reca_replace_turn(&rd->engine, cmd->message) ?:
		reca_replace_switch(&rd->engine, cmd->disk_id, cmd->message);
	if (!error)
		swap_devices(rd, dev);
	if (error <= 0)
		reca_replace_end(&rd->engine);
	reca_device_resume(rd);
	if (error <= 0)
		release_spare(rd);
	return error;
}

/* @rest gets the time that callers are to have before the next. */
static int step(struct reca_device *rd, struct reca_command *cmd, unsigned long *rest)
{
	u64 requests = READ_ONCE(rd->engine.tier->heat.requests);
	u32 brake = rd->engine.replacement.copier->brake;
	unsigned long began = jiffies;
	int error;

	if (brake >= RECA_BRAKE_ON)
		reca_gate_close(&rd->gate);
	error = reca_replace_step(&rd->engine, cmd->message);
	if (brake >= RECA_BRAKE_ON) {
		reca_gate_open(&rd->gate);
		*rest = (jiffies - began) >> (brake - RECA_BRAKE_ON);
	} else if (brake == RECA_BRAKE_YIELDS &&
		   requests != READ_ONCE(rd->engine.tier->heat.requests)) {
		*rest = jiffies - began;
	}
	return error;
}

static int advance(struct reca_device *rd, struct reca_command *cmd, unsigned long *rest)
{
	struct reca_copier *c = rd->engine.replacement.copier;
	int error = 0;

	if (reca_device_stopped(rd))
		return reca_fail(cmd->message, -ECANCELED,
				 "the volume was stopped meanwhile, and keeps its old device");
	/* The call is not restarted: by then the new device's number may be another's. */
	if (signal_pending(current))
		error = reca_fail(cmd->message, -EINTR, "interrupted");
	else if (c->rounds)
		error = step(rd, cmd, rest);
	if (error <= 0)
		error = turn(rd, cmd, error);
	if (error > 0)
		atomic64_set(&rd->uncopied_bytes, reca_copier_left_bytes(c));
	return error;
}

int reca_tiered_replace(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (!cmd->disk_major == !cmd->ssd_major || cmd->read_ssd_major ||
	    (cmd->disk_major && !*cmd->disk_id))
		return reca_fail(cmd->message, -EINVAL,
				 "name either a new SSD, or a new disk and its identity");
	if (reca_device_lock(rd, TASK_INTERRUPTIBLE))
		return reca_fail(cmd->message, RECA_INTERRUPTED, "interrupted");
	error = reca_device_stopped(rd) ? -ENXIO :
					  begin(rd, cmd, cmd->disk_major ? RECA_DISK : RECA_SSD);
	mutex_unlock(&rd->lock);
	if (error || (cmd->flags & RECA_F_DRY_RUN))
		return error;
	do {
		unsigned long rest = 0;

		/*
		 * A volume lends its lock to no pool, and the spare must be let go even after a
		 * signal.
		 */
		mutex_lock(&rd->lock);
		error = advance(rd, cmd, &rest);
		mutex_unlock(&rd->lock);
		if (error > 0 && rest)
			schedule_timeout_interruptible(rest);
	} while (error > 0);
	return error;
}

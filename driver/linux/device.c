// SPDX-License-Identifier: GPL-2.0
/* The life of a cache: what each command does to it. */
#define pr_fmt(fmt) "reca: " fmt

#include "device.h"

static bool is_scanned(struct block_device *bdev)
{
	return !bdev_is_partition(bdev) && !(bdev->bd_disk->flags & GENHD_FL_NO_PART) &&
	       !test_bit(GD_SUPPRESS_PART_SCAN, &bdev->bd_disk->state);
}

static bool disk_read_only(struct reca_env *env)
{
	bool read_only;

	/* A tiered volume's disk may be replaced meanwhile. */
	rcu_read_lock();
	read_only = bdev_read_only(READ_ONCE(reca_device_of(env)->backing.bdev));
	rcu_read_unlock();
	return read_only;
}

static int claim_disk(struct reca_device *rd, struct reca_command *cmd)
{
	struct block_device *disk;
	int error;

	error = reca_lower_claim(&rd->backing, RECA_DISK, reca_freeze_ops(), cmd->disk_major,
				 cmd->disk_minor, cmd->message);
	if (error)
		return error;
	disk = rd->backing.bdev;
	/* bcache shows the partitions in its data, whatever that lies on. */
	rd->hides_partitions = (cmd->flags & RECA_F_SCAN_AS_DISK) && !cmd->data_start &&
			       !is_scanned(disk);
	rd->engine.disk.read_only = disk_read_only;
	rd->engine.disk.data_start = cmd->data_start;
	rd->engine.disk.sectors = reca_data_sectors(rd);
	rd->engine.disk.sector_size = bdev_logical_block_size(disk);
	if (cmd->data_start &&
	    (!rd->engine.disk.sectors ||
	     !IS_ALIGNED(cmd->data_start, rd->engine.disk.sector_size >> SECTOR_SHIFT)))
		return reca_fail(cmd->message, -EINVAL,
				 "the data's offset is past the disk's end, or inside a sector");
	if (!rd->engine.disk.sectors)
		return reca_fail(cmd->message, -ENODEV, "the disk has no sectors");
	if (rd->engine.disk.sectors > pages_to_sectors(RECA_MAX_DISK_PAGES))
		return reca_fail(cmd->message, -EFBIG, "the disk is over the limit of 4 PiB");
	return 0;
}

/* The folder comes first, so that udev finds the cache's name when the disk appears. */
static int publish(struct reca_device *rd)
{
	int error = device_add(&rd->dev);

	if (error)
		return error;
	reca_sysfs_follow(rd);
	error = reca_gendisk_add(rd);
	if (error) {
		device_del(&rd->dev);
		return error;
	}
	if (sysfs_create_link(&disk_to_dev(rd->disk)->kobj, &rd->dev.kobj, "reca"))
		pr_warn("%s: cannot link it from /sys/block\n", dev_name(&rd->dev));
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		reca_lower_link(rd, dev);
	reca_events_enable(rd, true);
	kobject_uevent(&disk_to_dev(rd->disk)->kobj, KOBJ_CHANGE);
	return 0;
}

static void unpublish(struct reca_device *rd)
{
	reca_events_enable(rd, false);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		reca_lower_unlink(rd, dev);
	sysfs_remove_link(&disk_to_dev(rd->disk)->kobj, "reca");
	del_gendisk(rd->disk);
	device_del(&rd->dev);
}

/* With no request in flight. */
static void dismantle(struct reca_device *rd)
{
	reca_shrinker_remove(rd);
	reca_ssds_unload(rd, RECA_PHASE_STOPPED);
	reca_ssds_release(rd);
	reca_lower_release(&rd->backing);
}

int reca_device_start(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_engine *engine = &rd->engine;
	int error = claim_disk(rd, cmd) ?: reca_shrinker_add(rd);

	engine->sole_writer = cmd->flags & RECA_F_SOLE_WRITER;
	if (!error && !(cmd->flags & RECA_F_NO_SSD))
		error = reca_ssds_load(rd, cmd);
	if (error || (cmd->flags & RECA_F_DRY_RUN)) {
		dismantle(rd);
		return error;
	}
	rd->tiered = engine->tier;
	engine->steering.held = cmd->flags & RECA_F_HOLD;
	engine->ssd_lost = !engine->loaded && (cmd->flags & RECA_F_SSD_LOST);
	rd->announced_write_back = engine->write_back_used;
	reca_ssds_show(rd);
	if (engine->loaded)
		reca_engine_resume(engine);
	error = publish(rd);
	if (error) {
		reca_device_suspend(rd);
		dismantle(rd);
		return error;
	}
	cmd->index = rd->index;
	pr_info("%s: started as %s over %pg\n", cmd->name, rd->disk->disk_name,
		rd->backing.bdev);
	return 0;
}

int reca_device_clean(struct reca_device *rd, struct reca_command *cmd)
{
	int abandoned = atomic_read(&rd->abandoned), error;

	reca_clean_begin(&rd->engine);
	error = reca_device_await_clean(rd, cmd->message);
	reca_clean_end(&rd->engine);
	/* A detached cache looks clean, even if its dirty data was given up. */
	if (error ? reca_device_stopped(rd) : atomic_read(&rd->abandoned) != abandoned)
		return reca_fail(cmd->message, -ECANCELED,
				 "the cache was stopped or detached meanwhile");
	return error;
}

/* -EAGAIN: another command has suspended the volume, which may have lost the order. */
static int order_moves(struct reca_device *rd)
{
	u32 ticket, suspensions;
	int error = 0;

	if (reca_device_lock(rd, TASK_INTERRUPTIBLE))
		return RECA_INTERRUPTED;
	suspensions = rd->suspensions;
	ticket = reca_migrate_begin(&rd->engine);
	mutex_unlock(&rd->lock);
	if (wait_event_interruptible(rd->env.wait, reca_migrate_over(&rd->engine, ticket, &error) ||
				     READ_ONCE(rd->suspensions) != suspensions))
		return RECA_INTERRUPTED;
	return READ_ONCE(rd->suspensions) != suspensions ? -EAGAIN : error;
}

int reca_device_migrate(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	do {
		error = order_moves(rd);
	} while (error == -EAGAIN);
	if (error == RECA_INTERRUPTED)
		return reca_fail(cmd->message, error, "interrupted");
	if (error == -ECANCELED)
		return reca_fail(cmd->message, error, "the volume was stopped meanwhile");
	return error ? reca_fail(cmd->message, error, "I/O errors kept some blocks from moving") :
		       0;
}

static int forgive(int error, struct reca_command *cmd)
{
	return error == -EIO && (cmd->flags & RECA_F_FORCE) ? 0 : error;
}

/* Data that was given up must not come back over later writes. If this fails the SSD is dead. */
static void erase(struct reca_device *rd)
{
	reca_for_each_ssd(dev)
		if (reca_lower_bdev(rd, dev) && reca_super_erase(&rd->env, dev))
			pr_warn("%s: cannot erase the superblock of %pg\n", dev_name(&rd->dev),
				reca_lower_bdev(rd, dev));
}

/* The pool's other disks may have dirty data, so it is erased only if it has none. */
static void leave_pool(struct reca_device *rd)
{
	struct reca_ssds *ssds = rd->env.ssds;
	bool alone;

	mutex_lock(&ssds->lock);
	alone = reca_table_count(&ssds->set.meta, false) == 1;
	if (reca_engine_leave(&rd->engine)) {
		pr_warn("%s: the pool's SSD cannot be told that the disk has left\n",
			dev_name(&rd->dev));
		if (alone)
			erase(rd);
	}
	mutex_unlock(&ssds->lock);
}

/*
 * Suspends the engine once the disk has everything. On success the gate is left
 * closed. The SSD stays an empty cache or a pool, or a power cut could leave a record that
 * waits for an SSD which is no more.
 */
static int drain(struct reca_device *rd, struct reca_command *cmd)
{
	bool abandon;
	int error;

	reca_device_probe_ssds(rd);
	error = reca_device_check_not_stuck(rd, cmd->message);
	if (error)
		return error;
	reca_clean_begin(&rd->engine);
	/* Once these have finished, no write-back can land after the cleaning. */
	reca_gate_cycle(&rd->gate);
	error = reca_device_await_clean(rd, cmd->message);
	abandon = error && !forgive(error, cmd);
	if (abandon) {
		atomic_inc(&rd->abandoned);
		error = 0;
	}
	if (!error)
		reca_device_suspend(rd);
	if (!error && reca_device_in_pool(rd))
		leave_pool(rd);
	else if (abandon && rd->engine.loaded)
		erase(rd);
	reca_clean_end(&rd->engine);
	return error;
}

static void suspend_and_save(struct reca_device *rd)
{
	reca_device_suspend(rd);
	if (rd->engine.loaded && reca_watch_close(rd))
		pr_warn("%s: cannot save the clean pages: the next start will be cold\n",
			dev_name(&rd->dev));
}

/*
 * With the disk gone, dirty data is safest where it is: only the SSD's failure
 * stops a stop. With no write since the last flush, even that loses nothing.
 */
static int make_durable(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_engine *engine = &rd->engine;

	if (!blkdev_issue_flush(rd->disk->part0) || !READ_ONCE(rd->unflushed))
		return 0;
	if (engine->loaded && reca_journal_behind(&engine->set->meta.journal) &&
	    reca_ssd_retired(&engine->set->ssd))
		return reca_fail(cmd->message, -EIO,
				 "the SSD has failed, and recent writes to it could not be made durable");
	return reca_fail(cmd->message, 0, "the disk could not be flushed");
}

static int stop_engine(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (cmd->flags & RECA_F_DRAIN) {
		if (blkdev_issue_flush(rd->disk->part0) && !(cmd->flags & RECA_F_FORCE))
			return reca_fail(cmd->message, -EIO,
					 "a flush failed: data may not be safe");
		return drain(rd, cmd);
	}
	error = forgive(make_durable(rd, cmd), cmd);
	if (!error)
		suspend_and_save(rd);
	return error;
}

int reca_device_stop(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (READ_ONCE(rd->freeze))
		return reca_fail(cmd->message, -EBUSY, "the disk is frozen, as for a snapshot");
	if (!reca_gendisk_set_closing(rd, true))
		return reca_fail(cmd->message, -EBUSY, "%s is open", rd->disk->disk_name);
	error = stop_engine(rd, cmd);
	if (error) {
		reca_gendisk_set_closing(rd, false);
		return error;
	}
	reca_gate_shut(&rd->gate);
	unpublish(rd);
	pr_info("%s: stopped\n", cmd->name);
	dismantle(rd);
	return 0;
}

/* The SSD has dirty data that the status cannot show. */
static int check_not_closed(struct reca_device *rd, struct reca_command *cmd)
{
	if (reca_engine_phase(&rd->engine) != RECA_PHASE_CLOSED)
		return 0;
	return reca_fail(cmd->message, -EBADFD,
			 "its SSD could not be loaded again: stop and start it first");
}

int reca_device_detach(struct reca_device *rd, struct reca_command *cmd)
{
	int error = check_not_closed(rd, cmd);

	if (error)
		return error;
	if (!rd->engine.loaded) {
		/* A lost SSD is no longer missed. */
		WRITE_ONCE(rd->engine.ssd_lost, false);
		reca_env_notify(&rd->env);
		return 0;
	}
	if (cmd->flags & RECA_F_FAILED_SSD)
		return reca_sharing_detach_failed(rd, cmd);
	error = drain(rd, cmd);
	if (error)
		return error;
	reca_ssds_unload(rd, RECA_PHASE_DETACHED);
	reca_gate_open(&rd->gate);
	reca_ssds_release(rd);
	return 0;
}

int reca_device_attach(struct reca_device *rd, struct reca_command *cmd)
{
	int error = check_not_closed(rd, cmd);

	if (error)
		return error;
	if (!(cmd->flags & (RECA_F_FORMAT | RECA_F_JOIN)) || cmd->tier_block_bytes)
		return reca_fail(cmd->message, -EINVAL,
				 "only a new SSD can be attached, as a cache");
	if (rd->engine.loaded && (cmd->flags & RECA_F_JOIN))
		return reca_fail(cmd->message, -EEXIST, "the cache has an SSD: detach that first");
	if (rd->engine.loaded)
		return reca_sharing_attach_second(rd, cmd);
	error = reca_ssds_load(rd, cmd);
	if (error || (cmd->flags & RECA_F_DRY_RUN)) {
		reca_ssds_unload(rd, RECA_PHASE_DETACHED);
		reca_ssds_release(rd);
		return error;
	}
	reca_for_each_ssd(dev)
		reca_lower_link(rd, dev);
	/* A write that is passing through now would go unnoticed by the first fills. */
	reca_gate_close(&rd->gate);
	reca_device_resume(rd);
	return 0;
}

int reca_device_hold(struct reca_device *rd, struct reca_command *cmd)
{
	int error = cmd->flags & RECA_F_HOLD ? reca_device_check_not_stuck(rd, cmd->message) : 0;

	if (error)
		return error;
	WRITE_ONCE(rd->engine.steering.held, cmd->flags & RECA_F_HOLD);
	/* A write that is under way may still be going back. */
	if (rd->engine.steering.held)
		reca_gate_cycle(&rd->gate);
	return 0;
}

static int keep_clean(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	rd->engine.sole_writer = true;
	if (reca_engine_phase(&rd->engine) != RECA_PHASE_RUNNING ||
	    reca_ssd_retired(&rd->engine.set->ssd) ||
	    READ_ONCE(rd->engine.volume->share->keeps_clean))
		return 0;
	error = reca_device_check_not_stuck(rd, cmd->message);
	if (error)
		return error;
	reca_device_suspend(rd);
	error = reca_engine_keep_clean(&rd->engine);
	reca_device_resume(rd);
	return error ? reca_fail(cmd->message, error, "the clean pages could not be saved") : 0;
}

int reca_device_keep(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (cmd->flags & RECA_F_COLD)
		reca_engine_cold_recorded(&rd->engine);
	if (!(cmd->flags & RECA_F_SOLE_WRITER))
		return 0;
	if (reca_device_lock(rd, TASK_INTERRUPTIBLE))
		return reca_fail(cmd->message, RECA_INTERRUPTED, "interrupted");
	error = keep_clean(rd, cmd);
	mutex_unlock(&rd->lock);
	return error;
}

/* The machine is going down with the cache still running, as one under the root filesystem is. */
void reca_device_shutdown(struct reca_device *rd)
{
	blkdev_issue_flush(rd->disk->part0);
	suspend_and_save(rd);
	reca_gate_shut(&rd->gate);
	reca_ssds_unload(rd, RECA_PHASE_STOPPED);
	reca_ssds_release(rd);
}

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
	return bdev_read_only(reca_device_of(env)->lower[RECA_DISK].bdev);
}

static int claim_disk(struct reca_device *rd, struct reca_command *cmd)
{
	struct block_device *disk;
	int error;

	error = reca_lower_claim(rd, RECA_DISK, cmd->disk_major, cmd->disk_minor, cmd->message);
	if (error)
		return error;
	disk = rd->lower[RECA_DISK].bdev;
	rd->hides_partitions = (cmd->flags & RECA_F_SCAN_AS_DISK) && !is_scanned(disk);
	rd->engine.disk.read_only = disk_read_only;
	rd->engine.disk.sectors = bdev_nr_sectors(disk);
	rd->engine.disk.sector_size = bdev_logical_block_size(disk);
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

/* Leaves the gate closed. */
static void suspend(struct reca_device *rd)
{
	reca_gate_close(&rd->gate);
	if (rd->engine.loaded)
		reca_engine_suspend(&rd->engine);
}

/* With no request in flight. */
static void dismantle(struct reca_device *rd)
{
	reca_shrinker_remove(rd);
	reca_engine_unload(&rd->engine, RECA_PHASE_STOPPED);
	reca_ssds_release(rd);
	reca_lower_release(rd, RECA_DISK);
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
		suspend(rd);
		dismantle(rd);
		return error;
	}
	cmd->index = rd->index;
	pr_info("%s: started as %s over %pg\n", cmd->name, rd->disk->disk_name,
		rd->lower[RECA_DISK].bdev);
	return 0;
}

static const char *why_stuck(const struct reca_status *status)
{
	if (status->read_only)
		return "the disk is read-only";
	return status->state == RECA_FAILED ? "the SSD has failed" : "I/O errors";
}

/* Within reca_clean_begin() and reca_clean_end(). */
static int await_clean(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_status status;
	long left;

	/* The timeout is for a discard that happens to take the last dirty page. */
	do {
		left = wait_event_interruptible_timeout(rd->env.wait,
							reca_clean_over(&rd->engine, &status), HZ);
	} while (!left);
	if (left < 0)
		return reca_fail(cmd->message, RECA_INTERRUPTED, "interrupted");
	if (status.settled)
		return 0;
	return reca_fail(cmd->message, -EIO, "%llu KiB of dirty data cannot be written back: %s",
			 status.dirty_bytes >> 10, why_stuck(&status));
}

int reca_device_clean(struct reca_device *rd, struct reca_command *cmd)
{
	int abandoned = atomic_read(&rd->abandoned), error;

	reca_clean_begin(&rd->engine);
	error = await_clean(rd, cmd);
	reca_clean_end(&rd->engine);
	/* A detached cache looks clean, even if its dirty data was given up. */
	if (error ? reca_device_stopped(rd) : atomic_read(&rd->abandoned) != abandoned)
		return reca_fail(cmd->message, -ECANCELED,
				 "the cache was stopped or detached meanwhile");
	return error;
}

int reca_device_migrate(struct reca_device *rd, struct reca_command *cmd)
{
	u32 ticket = reca_migrate_begin(&rd->engine);
	int error;

	if (wait_event_interruptible(rd->env.wait, reca_migrate_over(&rd->engine, ticket, &error)))
		return reca_fail(cmd->message, RECA_INTERRUPTED, "interrupted");
	if (error == -ECANCELED)
		return reca_fail(cmd->message, error, "the volume was stopped meanwhile");
	return error ? reca_fail(cmd->message, error, "I/O errors kept some blocks from moving") : 0;
}

static int forgive(int error, struct reca_command *cmd)
{
	return error == -EIO && (cmd->flags & RECA_F_FORCE) ? 0 : error;
}

/* Data that was given up must not come back over later writes. If this fails the SSD is dead. */
static void erase(struct reca_device *rd)
{
	reca_for_each_ssd(dev)
		if (rd->lower[dev].bdev && reca_super_erase(&rd->env, dev))
			pr_warn("%s: cannot erase the superblock of %pg\n", dev_name(&rd->dev),
				rd->lower[dev].bdev);
}

/* The gate would stay closed, and so hold up every request, until the SSD answers. */
static int check_not_stuck(struct reca_device *rd, struct reca_command *cmd)
{
	reca_for_each_ssd(dev)
		if (rd->watchdogs[dev] && reca_watchdog_holds_requests(rd->watchdogs[dev]))
			return reca_fail(cmd->message, -ETIMEDOUT,
					 "%pg has hung with callers' own memory in hand, and must answer or be reset first",
					 rd->lower[dev].bdev);
	return 0;
}

/* An idle SSD may have hung unnoticed. User space must know, as it goes on to erase it. */
static void probe_ssds(struct reca_device *rd)
{
	struct reca_transfer t = { .op = RECA_READ, .sectors = RECA_PAGE_SECTORS, .buf = reca_buf_alloc(&rd->env, 1) };

	reca_for_each_ssd(dev) {
		t.dev = dev;
		if (t.buf && rd->lower[dev].bdev)
			reca_io_sync(&rd->env, NULL, &t);
	}
	reca_buf_free(&rd->env, t.buf);
}

/*
 * Suspends the engine once the disk has everything. On success the gate is left
 * closed. The SSD stays an empty cache, or a power cut could leave a record that
 * waits for an SSD which is no more.
 */
static int drain(struct reca_device *rd, struct reca_command *cmd)
{
	bool abandon;
	int error;

	probe_ssds(rd);
	error = check_not_stuck(rd, cmd);
	if (error)
		return error;
	reca_clean_begin(&rd->engine);
	/* Once these have finished, no write-back can land after the cleaning. */
	reca_gate_cycle(&rd->gate);
	error = await_clean(rd, cmd);
	abandon = error && !forgive(error, cmd);
	if (abandon) {
		atomic_inc(&rd->abandoned);
		error = 0;
	}
	if (!error)
		suspend(rd);
	if (abandon)
		erase(rd);
	reca_clean_end(&rd->engine);
	return error;
}

static void suspend_and_save(struct reca_device *rd)
{
	suspend(rd);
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
	if (engine->loaded && reca_journal_behind(&engine->meta.journal) &&
	    reca_ssd_retired(&engine->ssd))
		return reca_fail(cmd->message, -EIO,
				 "the SSD has failed, and recent writes to it could not be made durable");
	return reca_fail(cmd->message, 0, "the disk could not be flushed");
}

static int stop_engine(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (cmd->flags & RECA_F_DRAIN) {
		if (blkdev_issue_flush(rd->disk->part0) && !(cmd->flags & RECA_F_FORCE))
			return reca_fail(cmd->message, -EIO, "a flush failed: data may not be safe");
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

/* Undoes suspend(). */
static void resume(struct reca_device *rd)
{
	reca_ssds_show(rd);
	reca_engine_resume(&rd->engine);
	reca_gate_open(&rd->gate);
}

static int detach_failed(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_ssd *ssd = &rd->engine.ssd;
	enum reca_dev failed;
	int error;

	if (cmd->flags & RECA_F_FORCE)
		return reca_fail(cmd->message, -EINVAL, "no data is given up while one SSD works");
	if (!READ_ONCE(ssd->broken))
		return reca_fail(cmd->message, -EEXIST, "no SSD of the cache has failed");
	error = drain(rd, cmd);
	if (error)
		return error;
	failed = READ_ONCE(ssd->members) & BIT(RECA_SSD) ? RECA_READ_SSD : RECA_SSD;
	reca_mirror_release(rd->engine.mirror, failed);
	resume(rd);
	reca_ssds_release_one(rd, failed);
	reca_ssds_show(rd);
	return 0;
}

int reca_device_detach(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (!rd->engine.loaded) {
		/* A lost SSD is no longer missed. */
		WRITE_ONCE(rd->engine.ssd_lost, false);
		reca_env_notify(&rd->env);
		return 0;
	}
	if (cmd->flags & RECA_F_FAILED_SSD)
		return detach_failed(rd, cmd);
	error = drain(rd, cmd);
	if (error)
		return error;
	reca_engine_unload(&rd->engine, RECA_PHASE_DETACHED);
	reca_gate_open(&rd->gate);
	reca_ssds_release(rd);
	return 0;
}

static int attach_second(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_engine *engine = &rd->engine;
	bool joined = false;
	enum reca_dev dev;
	int error = reca_ssds_claim_second(rd, cmd, &dev);

	if (error)
		return error;
	if (!(cmd->flags & RECA_F_DRY_RUN)) {
		/* The gate must be open: this takes memory, and a lock that openers hold over I/O. */
		reca_lower_link(rd, dev);
		error = drain(rd, cmd);
	}
	if (engine->phase == RECA_PHASE_SUSPENDED) {
		error = reca_ssds_join(rd, cmd, dev);
		joined = engine->mirror && engine->mirror->members[dev].present;
		resume(rd);
	}
	if (!joined) {
		reca_ssds_release_one(rd, dev);
		reca_ssds_show(rd);
	}
	return error;
}

int reca_device_attach(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (!(cmd->flags & RECA_F_FORMAT) || cmd->tier_block_bytes)
		return reca_fail(cmd->message, -EINVAL, "only a new SSD can be attached, as a cache");
	if (rd->engine.loaded)
		return attach_second(rd, cmd);
	error = reca_ssds_load(rd, cmd);
	if (error || (cmd->flags & RECA_F_DRY_RUN)) {
		reca_engine_unload(&rd->engine, RECA_PHASE_DETACHED);
		reca_ssds_release(rd);
		return error;
	}
	reca_for_each_ssd(dev)
		reca_lower_link(rd, dev);
	/* A write that is passing through now would go unnoticed by the first fills. */
	reca_gate_close(&rd->gate);
	resume(rd);
	return 0;
}

int reca_device_hold(struct reca_device *rd, struct reca_command *cmd)
{
	int error = cmd->flags & RECA_F_HOLD ? check_not_stuck(rd, cmd) : 0;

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
	if (reca_engine_phase(&rd->engine) != RECA_PHASE_RUNNING || reca_ssd_retired(&rd->engine.ssd) ||
	    READ_ONCE(rd->engine.meta.ledger.keeps_clean))
		return 0;
	error = check_not_stuck(rd, cmd);
	if (error)
		return error;
	suspend(rd);
	error = reca_engine_keep_clean(&rd->engine);
	resume(rd);
	return error ? reca_fail(cmd->message, error, "the clean pages could not be saved") : 0;
}

int reca_device_keep(struct reca_device *rd, struct reca_command *cmd)
{
	int error;

	if (cmd->flags & RECA_F_COLD)
		reca_engine_cold_recorded(&rd->engine);
	if (!(cmd->flags & RECA_F_SOLE_WRITER))
		return 0;
	if (mutex_lock_interruptible(&rd->lock))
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
	reca_engine_unload(&rd->engine, RECA_PHASE_STOPPED);
	reca_ssds_release(rd);
}

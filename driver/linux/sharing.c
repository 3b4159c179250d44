// SPDX-License-Identifier: GPL-2.0
/*
 * Commands that concern a whole set, of one cache or many. The other caches' locks are not held, as
 * there may be hundreds. Each is lent instead, and its own commands wait until it is given back.
 */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/delay.h>
#include <linux/sizes.h>
#include <linux/slab.h>

#include "device.h"

#define PATIENCE	(5 * HZ)
/* Enough for a disk to spin up. */
#define DISK_PATIENCE	(30 * HZ)
#define RETRY_MS	20

/* Its command may be waiting for the set's lock, so its own cannot be waited for. */
static int borrow(struct reca_device *other, unsigned long deadline, char *why)
{
	while (!reca_device_trylock(other)) {
		if (time_after(jiffies, deadline))
			return reca_fail(why, -EBUSY,
					 "%s, in the same pool, is busy with a command or has hung",
					 dev_name(&other->dev));
		msleep(RETRY_MS);
	}
	atomic_inc(&other->loans);
	mutex_unlock(&other->lock);
	return 0;
}

static void give_back(struct reca_device *other)
{
	if (atomic_dec_and_test(&other->loans))
		wake_up_all(&other->env.wait);
}

static int with_all(struct reca_device *rd, struct reca_command *cmd,
		    int (*run)(struct reca_device *rd, struct reca_command *cmd))
{
	struct reca_ssds *ssds = rd->env.ssds;
	unsigned long deadline = jiffies + PATIENCE;
	struct reca_device *other;
	int error = 0;

	if (mutex_lock_interruptible(&ssds->lock))
		return reca_fail(cmd->message, RECA_INTERRUPTED, "interrupted");
	reca_for_each_device(other, ssds) {
		error = other == rd ? 0 : borrow(other, deadline, cmd->message);
		if (error)
			break;
	}
	error = error ?: run(rd, cmd);
	reca_sets_update(ssds);
	list_for_each_entry_continue_reverse(other, &ssds->devices, in_ssds)
		if (other != rd)
			give_back(other);
	mutex_unlock(&ssds->lock);
	return error;
}

/* Ends once the cache's requests so far have, and its disk has answered a read and a flush. */
static void probe_disk(struct work_struct *work)
{
	struct reca_device *rd = container_of(work, struct reca_device, probe);
	struct reca_transfer t = {
		.dev = RECA_DISK,
		.op = RECA_READ,
		.sectors = rd->engine.disk.sector_size >> SECTOR_SHIFT,
		.buf = reca_buf_alloc(&rd->env, 1),
	};

	reca_gate_cycle(&rd->gate);
	if (t.buf)
		reca_io_sync(&rd->env, NULL, &t);
	reca_buf_free(&rd->env, t.buf);
	blkdev_issue_flush(rd->backing.bdev);
	/* Pairs with the acquire in settle_all(). */
	smp_store_release(&rd->answered, true);
	wake_up_all(&rd->env.wait);
	give_back(rd);
}

/*
 * A disk that has hung would keep every gate closed. Its probe then keeps only that cache, until it
 * ends.
 */
static int settle_all(struct reca_device *rd, char *why)
{
	struct reca_ssds *ssds = rd->env.ssds;
	unsigned long deadline;
	int error;

	reca_device_probe_ssds(rd);
	error = reca_device_check_not_stuck(rd, why);
	if (error || list_is_singular(&ssds->devices)) {
		if (!error)
			reca_gate_cycle(&rd->gate);
		return error;
	}
	reca_for_each_device(rd, ssds) {
		flush_work(&rd->probe);
		atomic_inc(&rd->loans);
		rd->answered = false;
		queue_work(system_unbound_wq, &rd->probe);
	}
	deadline = jiffies + DISK_PATIENCE;
	reca_for_each_device(rd, ssds)
		/* Pairs with the release in probe_disk(). */
		if (!wait_event_timeout(rd->env.wait, smp_load_acquire(&rd->answered),
					max_t(long, deadline - jiffies, 1)))
			return reca_fail(why, -EBUSY, "the disk of %s does not answer",
					 dev_name(&rd->dev));
	return 0;
}

void reca_sharing_init(struct reca_device *rd)
{
	INIT_WORK(&rd->probe, probe_disk);
}

/* Newest first, and each disk is flushed while the older caches run: it may lie on one of them. */
static void suspend_all(struct reca_ssds *ssds)
{
	struct reca_device *rd;

	list_for_each_entry_reverse(rd, &ssds->devices, in_ssds) {
		reca_device_suspend(rd);
		reca_engine_flush_disk(&rd->engine);
	}
}

static void resume_all(struct reca_ssds *ssds)
{
	struct reca_device *rd;

	reca_for_each_device(rd, ssds)
		reca_device_resume(rd);
}

/* Suspends them all once their disks have everything. */
static int drain_all(struct reca_device *rd, char *why)
{
	struct reca_ssds *ssds = rd->env.ssds;
	struct reca_device *each;
	int error;

	reca_for_each_device(each, ssds)
		reca_clean_begin(&each->engine);
	/* No write-back can land after this. */
	error = settle_all(rd, why);
	reca_for_each_device(each, ssds)
		error = error ?: reca_device_await_clean(each, why);
	if (!error)
		suspend_all(ssds);
	reca_for_each_device(each, ssds)
		reca_clean_end(&each->engine);
	return error;
}

static void release_one(struct reca_ssds *ssds, enum reca_dev dev)
{
	struct reca_device *rd;

	reca_ssds_release_one(ssds, dev);
	reca_for_each_device(rd, ssds)
		reca_ssds_show(rd);
}

static int detach_failed(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_ssds *ssds = rd->env.ssds;
	struct reca_ssd *ssd = &ssds->set.ssd;
	enum reca_dev failed;
	int error;

	if (!READ_ONCE(ssd->broken))
		return reca_fail(cmd->message, -EEXIST, "no SSD of the cache has failed");
	error = drain_all(rd, cmd->message);
	if (error)
		return error;
	failed = READ_ONCE(ssd->members) & BIT(RECA_SSD) ? RECA_READ_SSD : RECA_SSD;
	reca_set_release_ssd(&ssds->set, failed);
	resume_all(ssds);
	release_one(ssds, failed);
	return 0;
}

int reca_sharing_detach_failed(struct reca_device *rd, struct reca_command *cmd)
{
	if (cmd->flags & RECA_F_FORCE)
		return reca_fail(cmd->message, -EINVAL, "no data is given up while one SSD works");
	return with_all(rd, cmd, detach_failed);
}

static int claim_second(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	struct reca_set *set = rd->engine.set;
	const struct reca_disk_super *sb = set->meta.super.block;
	u32 pages = set->ram ? 0 : reca_ram_pages(cmd, true);
	int error = reca_ssds_claim(rd, cmd, dev);

	if (error)
		return error;
	if (!reca_super_fits(sb, reca_ssds_sectors(rd->env.ssds, dev)))
		return reca_fail(cmd->message, -ENOSPC,
				 "the SSD is smaller than the %llu bytes that the cache takes on the other",
				 reca_super_ssd_bytes(sb));
	return reca_ssds_check_memory(sb,
				      reca_engine_bytes(&rd->engine, sb, pages, !set->mirror) -
					      reca_engine_bytes(&rd->engine, sb, 0, false),
				      true, cmd->message);
}

static int add_second(struct reca_device *rd, struct reca_command *cmd, enum reca_dev dev)
{
	struct reca_ssds *ssds = rd->env.ssds;
	struct reca_device *each;
	int error;

	/* The gates must be open: this takes memory, and a lock that openers hold over I/O. */
	reca_for_each_device(each, ssds)
		reca_lower_link(each, dev);
	error = drain_all(rd, cmd->message);
	if (error)
		return error;
	error = reca_set_add_ssd(&ssds->set, dev, reca_ram_pages(cmd, true), cmd->message);
	reca_ssds_invalidate(ssds);
	resume_all(ssds);
	return error;
}

static int attach_second(struct reca_device *rd, struct reca_command *cmd)
{
	enum reca_dev dev = cmd->read_ssd_major ? RECA_READ_SSD : RECA_SSD;
	struct reca_ssds *ssds = rd->env.ssds;
	struct reca_set *set = &ssds->set;
	int error;

	if (ssds->lower[dev].bdev || (cmd->ssd_major && cmd->read_ssd_major))
		return reca_fail(cmd->message, -EEXIST,
				 "the cache has such an SSD: detach that first");
	if (reca_ssd_retired(&set->ssd))
		return reca_fail(cmd->message, -EIO, "its other SSD has failed: detach that first");
	error = claim_second(rd, cmd, dev);
	if (!error && !(cmd->flags & RECA_F_DRY_RUN))
		error = add_second(rd, cmd, dev);
	if (!set->mirror || !set->mirror->members[dev].present)
		release_one(ssds, dev);
	return error;
}

int reca_sharing_attach_second(struct reca_device *rd, struct reca_command *cmd)
{
	return with_all(rd, cmd, attach_second);
}

/* Returns 1 if the SSDs are to be taken up. */
static int check_growth(struct reca_device *rd, const struct reca_members *members,
			struct reca_disk_super *next, char *why)
{
	const struct reca_disk_super *sb = rd->engine.set->meta.super.block;
	bool pair = rd->engine.set->mirror;

	*next = *sb;
	if (reca_members_sectors(members) << SECTOR_SHIFT < reca_super_ssd_bytes(sb) + SZ_1M ||
	    reca_grow_layout(next, reca_members_sectors(members), why))
		return 0;
	return reca_ssds_check_memory(next, reca_engine_bytes(&rd->engine, next, 0, pair) - reca_engine_bytes(&rd->engine, sb, 0, pair), true, why) ?:
		       1;
}

static int grow(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_disk_super *next = kmalloc(sizeof(*next), GFP_KERNEL);
	struct reca_ssds *ssds = rd->env.ssds;
	struct reca_members members = {};
	int error;

	reca_for_each_ssd(dev)
		members.sectors[dev] = reca_ssds_sectors(ssds, dev);
	error = next ? check_growth(rd, &members, next, cmd->message) : -ENOMEM;
	kfree(next);
	if (error <= 0)
		return error;
	error = settle_all(rd, cmd->message);
	if (error)
		return error;
	suspend_all(ssds);
	error = reca_set_grow(&ssds->set, &members, cmd->message);
	resume_all(ssds);
	reca_ssds_invalidate(ssds);
	if (!ssds->set.loaded)
		pr_crit("%s: the SSD could not be loaded again: stop and start each of its caches\n",
			ssds->name);
	return error;
}

int reca_sharing_grow(struct reca_device *rd, struct reca_command *cmd)
{
	return rd->engine.loaded ? with_all(rd, cmd, grow) : 0;
}

static int found(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_ssds *ssds = rd->env.ssds;
	int error = settle_all(rd, cmd->message);

	if (error)
		return error;
	reca_device_suspend(rd);
	error = reca_engine_share(&rd->engine, cmd->message);
	if (reca_set_shared(&ssds->set)) {
		ssds->env.device = NULL;
		snprintf(ssds->name, sizeof(ssds->name), "pool %pUb",
			 ssds->set.meta.super.block->uuid);
	}
	reca_device_resume(rd);
	return error;
}

int reca_sharing_found(struct reca_device *rd, struct reca_command *cmd)
{
	if (!rd->engine.loaded)
		return reca_fail(cmd->message, -ENODEV, "it has no SSD to share");
	return reca_device_in_pool(rd) ? 0 : with_all(rd, cmd, found);
}

int reca_sharing_forget(struct reca_device *rd, struct reca_command *cmd)
{
	struct reca_ssds *ssds = rd->env.ssds;
	int error;

	if (!reca_device_in_pool(rd))
		return reca_fail(cmd->message, -ENODEV, "it is in no pool");
	if (mutex_lock_interruptible(&ssds->lock))
		return reca_fail(cmd->message, RECA_INTERRUPTED, "interrupted");
	error = reca_set_forget(&ssds->set, cmd->volume_uuid, cmd->flags & RECA_F_FORCE,
				cmd->message);
	mutex_unlock(&ssds->lock);
	return error;
}

/* It waits for no command, as "info" must not. */
int reca_sharing_describe(struct reca_device *rd, struct reca_pool_disk *disk)
{
	int error = -EBUSY;

	if (percpu_ref_tryget_live(&rd->gate.users)) {
		error = reca_engine_phase(&rd->engine) == RECA_PHASE_RUNNING &&
					reca_device_in_pool(rd) ?
				reca_set_describe(rd->engine.set, disk) :
				-ENODEV;
		percpu_ref_put(&rd->gate.users);
	}
	return error;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Device-mapper freezes a volume's holder before it takes a snapshot. As the holder
 * of the disk, we write all dirty data back and freeze our own holders in turn.
 * Nothing gets dirty again until the thaw.
 *
 * The disk's bd_fsfreeze_mutex makes freezes and thaws take turns. The device's
 * lock nests inside it, and only a freeze takes that, since a command that holds
 * the lock may be waiting for the suspended disk.
 */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/slab.h>

#include "device.h"

#if RECA_FOLLOWS_FREEZE

/* Our device and its partitions. Holding them open keeps the cache from being stopped. */
struct reca_freeze {
	u32 nr_open;
	u32 nr_frozen;
	struct reca_lower parts[DISK_MAX_PARTS];
};

struct call {
	struct work_struct work;
	struct completion done;
	int (*fn)(struct block_device *bdev);
	struct block_device *bdev;
	int error;
};

static void run_call(struct work_struct *work)
{
	struct call *call = container_of(work, struct call, work);

	call->error = call->fn(call->bdev);
	complete(&call->done);
}

/* All devices' bd_fsfreeze_mutex are one class to lockdep, so one task must not hold two. */
static int call_in_worker(int (*fn)(struct block_device *bdev), struct block_device *bdev)
{
	struct call call = { .fn = fn, .bdev = bdev };

	init_completion(&call.done);
	INIT_WORK_ONSTACK(&call.work, run_call);
	queue_work(system_long_wq, &call.work);
	/* A cache above us may drain for hours, and that is not a hung task. */
	wait_for_completion_state(&call.done, TASK_IDLE);
	destroy_work_on_stack(&call.work);
	return call.error;
}

static dev_t partition_devt(struct gendisk *disk, unsigned long number)
{
	struct block_device *part;
	dev_t devt;

	rcu_read_lock();
	part = xa_load(&disk->part_tbl, number);
	devt = part ? part->bd_dev : 0;
	rcu_read_unlock();
	return devt;
}

static int open_part(struct reca_device *rd, struct reca_freeze *freeze, unsigned long number)
{
	struct reca_lower *part = &freeze->parts[freeze->nr_open];
	dev_t devt = partition_devt(rd->disk, number);
	int error = devt ? reca_lower_open(part, devt, NULL, NULL) : -ENXIO;

	/* A partition may have been deleted meanwhile, and its number given to another disk. */
	if (error)
		return number && error == -ENXIO ? 0 : error;
	if (part->bdev->bd_disk == rd->disk)
		freeze->nr_open++;
	else
		reca_lower_close(part);
	return 0;
}

/* Needs the device's lock. After a success, only end_freeze() lets dirty data be made. */
static int begin_freeze(struct reca_device *rd)
{
	struct reca_freeze *freeze = kvzalloc(sizeof(*freeze), GFP_KERNEL);
	int error = freeze ? open_part(rd, freeze, 0) : -ENOMEM;

	if (error) {
		kvfree(freeze);
		return error;
	}
	WRITE_ONCE(rd->freeze, freeze);
	reca_clean_begin(&rd->engine);
	/* A write that is under way may still be going back. */
	reca_gate_cycle(&rd->gate);
	return 0;
}

static void end_freeze(struct reca_device *rd)
{
	struct reca_freeze *freeze = rd->freeze;

	while (freeze->nr_frozen) {
		struct block_device *bdev = freeze->parts[--freeze->nr_frozen].bdev;

		if (call_in_worker(bdev_thaw, bdev))
			pr_warn("%s: cannot thaw %pg\n", dev_name(&rd->dev), bdev);
	}
	reca_clean_end(&rd->engine);
	WRITE_ONCE(rd->freeze, NULL);
	/* The whole device is closed last: from then on the cache may be gone. */
	while (freeze->nr_open)
		reca_lower_close(&freeze->parts[--freeze->nr_open]);
	kvfree(freeze);
}

/* Only a fatal signal ends the wait, since device-mapper's commands do not all restart. */
static int await_clean(struct reca_device *rd)
{
	struct reca_status status;
	long left;

	do {
		left = wait_event_killable_timeout(rd->env.wait,
						   reca_clean_over(&rd->engine, &status), HZ);
	} while (!left);
	if (left < 0)
		return -EINTR;
	if (status.settled)
		return 0;
	pr_err("%s: the disk cannot be frozen: %llu KiB of dirty data cannot be written back\n",
	       dev_name(&rd->dev), status.dirty_bytes >> 10);
	return -EIO;
}

static int freeze_holders(struct reca_device *rd)
{
	struct reca_freeze *freeze = rd->freeze;
	int error = 0;

	for (unsigned long number = 1; number < DISK_MAX_PARTS && !error; number++)
		error = open_part(rd, freeze, number);
	while (freeze->nr_frozen < freeze->nr_open && !error) {
		error = call_in_worker(bdev_freeze, freeze->parts[freeze->nr_frozen].bdev);
		if (!error)
			freeze->nr_frozen++;
	}
	return error;
}

static int freeze_cache(struct reca_device *rd)
{
	int error;

	if (reca_device_lock(rd, TASK_KILLABLE))
		return -EINTR;
	/* A stop that we waited for may have left dirty data on the SSD. */
	error = reca_device_stopped(rd) ? -EBUSY : rd->tiered ? 0 : begin_freeze(rd);
	mutex_unlock(&rd->lock);
	/* The disk of a tiered volume never has all the data, so there is nothing to do for it. */
	if (error || rd->tiered)
		return error;
	/* The drain comes first, so that applications go on writing while it lasts. */
	error = await_clean(rd) ?: freeze_holders(rd);
	if (error)
		end_freeze(rd);
	return error;
}

/* The block layer calls with the holder's lock taken, and leaves it to us to release. */
static struct reca_device *get_holder(struct block_device *disk)
{
	struct reca_lower *lower = disk->bd_holder;
	struct reca_device *rd = container_of(lower, struct reca_device, backing);

	get_device(&rd->dev);
	__module_get(THIS_MODULE);
	mutex_unlock(&disk->bd_holder_lock);
	return rd;
}

static void put_holder(struct reca_device *rd)
{
	put_device(&rd->dev);
	module_put(THIS_MODULE);
}

static int freeze_disk(struct block_device *disk)
{
	struct reca_device *rd = get_holder(disk);
	int error = sync_blockdev(disk) ?: freeze_cache(rd);

	put_holder(rd);
	return error;
}

/* A failure would leave the disk counted as frozen for good. */
static int thaw_disk(struct block_device *disk)
{
	struct reca_device *rd = get_holder(disk);

	/* The disk may have been frozen before the cache started. */
	if (rd->freeze)
		end_freeze(rd);
	put_holder(rd);
	return 0;
}

const struct blk_holder_ops *reca_freeze_ops(void)
{
	static const struct blk_holder_ops ops = { .freeze = freeze_disk, .thaw = thaw_disk };

	return &ops;
}

#else

const struct blk_holder_ops *reca_freeze_ops(void)
{
	return NULL;
}

#endif

// SPDX-License-Identifier: GPL-2.0
/* The block devices, and the module's parameters. */
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/sizes.h>

#include "simdisk.h"

struct spec {
	const char *name;
	u64 bytes;
	unsigned int sector_size, discard_sectors, zeroes_sectors;
	const struct drive_model *model;
};

struct command {
	struct hrtimer timer;
	u64 writes_before;
};

static unsigned int speedup = 1;
module_param(speedup, uint, 0644);

static unsigned int cut_after;
module_param(cut_after, uint, 0644);

/* Only parameters change the list, and the kernel serializes those. */
static LIST_HEAD(disks);
static bool power_is_cut;
/* One lock for all disks, so that they lose power at the same instant. */
static DEFINE_SPINLOCK(lock);

static void switch_power(void)
{
	struct simdisk *d;

	lockdep_assert_held(&lock);
	power_is_cut = !power_is_cut;
	list_for_each_entry(d, &disks, link) {
		if (power_is_cut)
			medium_cut_power(&d->medium, queue_logical_block_size(d->gd->queue));
		else
			medium_restore_power(&d->medium);
	}
}

static bool fails(struct simdisk *d, struct request *rq)
{
	sector_t first = READ_ONCE(d->fail_first), count = READ_ONCE(d->fail_count);

	if (req_op(rq) == REQ_OP_FLUSH)
		return test_bit(FAIL_FLUSH, &d->failures);
	if (!test_bit(req_op(rq) == REQ_OP_READ ? FAIL_READ : FAIL_WRITE, &d->failures))
		return false;
	return !count ||
	       (blk_rq_pos(rq) < first + count && blk_rq_pos(rq) + blk_rq_sectors(rq) > first);
}

static void finish(struct request *rq)
{
	struct command *cmd = blk_mq_rq_to_pdu(rq);
	struct simdisk *d = rq->q->queuedata;
	unsigned long flags;

	if (fails(d, rq)) {
		rq->rq_flags |= RQF_QUIET;
		blk_mq_end_request(rq, BLK_STS_IOERR);
		return;
	}
	spin_lock_irqsave(&lock, flags);
	if (req_op(rq) == REQ_OP_FLUSH)
		medium_flush(&d->medium, cmd->writes_before);
	else if (req_op(rq) == REQ_OP_READ || (req_op(rq) == REQ_OP_WRITE && !d->drop_writes))
		medium_transfer(&d->medium, rq);
	else if (!d->drop_writes)
		medium_zero(&d->medium, rq);
	if (req_op(rq) != REQ_OP_READ && !power_is_cut && cut_after && !--cut_after)
		switch_power();
	spin_unlock_irqrestore(&lock, flags);
	blk_mq_end_request(rq, BLK_STS_OK);
}

static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	finish(blk_mq_rq_from_pdu(container_of(timer, struct command, timer)));
	return HRTIMER_NORESTART;
}

static blk_status_t queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *bd)
{
	struct request *rq = bd->rq;
	struct command *cmd = blk_mq_rq_to_pdu(rq);
	struct simdisk *d = rq->q->queuedata;
	unsigned int divisor = READ_ONCE(speedup);
	unsigned long flags;
	ktime_t done_at = 0;

	blk_mq_start_request(rq);
	spin_lock_irqsave(&lock, flags);
	cmd->writes_before = d->medium.nr_writes;
	if (req_op(rq) == REQ_OP_WRITE) {
		d->rewinds += blk_rq_pos(rq) < d->last_write_end;
		d->last_write_end = blk_rq_pos(rq) + blk_rq_sectors(rq);
	}
	if (divisor)
		done_at = ktime_add_ms(timing_schedule(&d->timing, rq, divisor),
				       READ_ONCE(d->delay_ms));
	spin_unlock_irqrestore(&lock, flags);

	if (divisor)
		hrtimer_start(&cmd->timer, done_at, HRTIMER_MODE_ABS_SOFT);
	else
		finish(rq);
	return BLK_STS_OK;
}

static int init_request(struct blk_mq_tag_set *tags, struct request *rq,
			unsigned int hctx_index, NODE_TYPE node)
{
	struct command *cmd = blk_mq_rq_to_pdu(rq);

#ifdef BEFORE_6_14
	hrtimer_init(&cmd->timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
	cmd->timer.function = timer_fired;
#else
	hrtimer_setup(&cmd->timer, timer_fired, CLOCK_MONOTONIC, HRTIMER_MODE_ABS_SOFT);
#endif
	return 0;
}

/* The callback may still be returning from the completion of its last request. */
static void exit_request(struct blk_mq_tag_set *tags, struct request *rq, unsigned int hctx_index)
{
	struct command *cmd = blk_mq_rq_to_pdu(rq);

	hrtimer_cancel(&cmd->timer);
}

static const struct blk_mq_ops mq_ops = {
	.queue_rq = queue_rq,
	.init_request = init_request,
	.exit_request = exit_request,
};

static const struct block_device_operations fops = { .owner = THIS_MODULE };

static struct gendisk *alloc_gendisk(struct simdisk *d, const struct spec *spec)
{
#ifdef BLK_FEAT_WRITE_CACHE
	struct queue_limits limits = {
		.logical_block_size = spec->sector_size,
		.max_hw_sectors = 2048,
		.max_hw_discard_sectors = spec->discard_sectors,
		.discard_granularity = spec->discard_sectors ? spec->sector_size : 0,
		.max_write_zeroes_sectors = spec->zeroes_sectors,
		.features = BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA |
			    (spec->model->rotates ? BLK_FEAT_ROTATIONAL : 0),
	};

	return blk_mq_alloc_disk(&d->tags, &limits, d);
#else
	struct gendisk *gd = blk_mq_alloc_disk(&d->tags, d);

	if (IS_ERR(gd))
		return gd;
	blk_queue_logical_block_size(gd->queue, spec->sector_size);
	blk_queue_max_hw_sectors(gd->queue, 2048);
	blk_queue_max_discard_sectors(gd->queue, spec->discard_sectors);
	gd->queue->limits.discard_granularity = spec->discard_sectors ? spec->sector_size : 0;
	blk_queue_max_write_zeroes_sectors(gd->queue, spec->zeroes_sectors);
	blk_queue_write_cache(gd->queue, true, true);
	if (!spec->model->rotates)
		blk_queue_flag_set(QUEUE_FLAG_NONROT, gd->queue);
	return gd;
#endif
}

static int create_disk(const struct spec *spec)
{
	struct simdisk *d = kzalloc(sizeof(*d), GFP_KERNEL);
	int err;

	if (!d)
		return -ENOMEM;
	medium_init(&d->medium);
	d->timing.model = spec->model;
	d->tags.ops = &mq_ops;
	d->tags.nr_hw_queues = 1;
	d->tags.queue_depth = spec->model->depth;
	d->tags.numa_node = NUMA_NO_NODE;
	d->tags.cmd_size = sizeof(struct command);
#ifdef BEFORE_6_14
	d->tags.flags = BLK_MQ_F_SHOULD_MERGE;
#endif
	err = blk_mq_alloc_tag_set(&d->tags);
	if (err)
		goto free_disk;
	d->gd = alloc_gendisk(d, spec);
	err = PTR_ERR_OR_ZERO(d->gd);
	if (err)
		goto free_tags;
	d->gd->fops = &fops;
	strscpy(d->gd->disk_name, spec->name, DISK_NAME_LEN);
	set_capacity(d->gd, spec->bytes >> SECTOR_SHIFT);
	err = device_add_disk(NULL, d->gd, simdisk_knobs);
	if (err)
		goto put_gendisk;
	spin_lock_irq(&lock);
	list_add(&d->link, &disks);
	spin_unlock_irq(&lock);
	return 0;

put_gendisk:
	put_disk(d->gd);
free_tags:
	blk_mq_free_tag_set(&d->tags);
free_disk:
	kfree(d);
	return err;
}

static int parse_spec(int argc, char **argv, struct spec *spec)
{
	int i;

	if (argc < 3 || !drive_model_named(argv[1]))
		return -EINVAL;
	*spec = (struct spec){
		.name = argv[0],
		.model = drive_model_named(argv[1]),
		.bytes = memparse(argv[2], NULL),
		.sector_size = SECTOR_SIZE,
	};
	for (i = 3; i < argc; i++) {
		if (!strcmp(argv[i], "discard"))
			spec->discard_sectors = SZ_1G >> SECTOR_SHIFT;
		else if (!strcmp(argv[i], "zeroes"))
			spec->zeroes_sectors = SZ_1G >> SECTOR_SHIFT;
		else if (!strcmp(argv[i], "slow"))
			spec->model = drive_model_named("slow");
		else if (!str_has_prefix(argv[i], "sector=") ||
			 kstrtouint(argv[i] + strlen("sector="), 10, &spec->sector_size))
			return -EINVAL;
	}
	if (blk_validate_block_size(spec->sector_size) || spec->bytes % spec->sector_size)
		return -EINVAL;
	return 0;
}

static int set_add(const char *value, const struct kernel_param *kp)
{
	struct spec spec;
	char **argv;
	int argc, err;

	argv = argv_split(GFP_KERNEL, value, &argc);
	if (!argv)
		return -ENOMEM;
	err = parse_spec(argc, argv, &spec) ?: create_disk(&spec);
	argv_free(argv);
	return err;
}
module_param_call(add, set_add, NULL, NULL, 0200);

static int set_power(const char *value, const struct kernel_param *kp)
{
	struct simdisk *d;
	bool valid;

	spin_lock_irq(&lock);
	valid = sysfs_streq(value, power_is_cut ? "restore" : "cut");
	if (valid)
		switch_power();
	spin_unlock_irq(&lock);
	if (!valid)
		return -EINVAL;
	if (sysfs_streq(value, "restore"))
		list_for_each_entry(d, &disks, link)
			invalidate_bdev(d->gd->part0);
	return 0;
}
module_param_call(power, set_power, NULL, NULL, 0200);

static void __exit simdisk_exit(void)
{
	struct simdisk *d, *next;

	list_for_each_entry_safe(d, next, &disks, link) {
		del_gendisk(d->gd);
		put_disk(d->gd);
		blk_mq_free_tag_set(&d->tags);
		spin_lock_irq(&lock);
		medium_free(&d->medium);
		spin_unlock_irq(&lock);
		kfree(d);
	}
}
module_exit(simdisk_exit);

MODULE_DESCRIPTION("Simulated HDDs and SSDs for testing block caches");
MODULE_LICENSE("GPL");

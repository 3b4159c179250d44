// SPDX-License-Identifier: GPL-2.0
/*
 * Distributions backport, so a version number says little. Each part below is
 * compiled on its own, and compat.c acts on which of them passed.
 */
#include <linux/blkdev.h>
#include <linux/crc32.h>
#include <linux/hrtimer.h>
#include <linux/shrinker.h>

void probe(struct gendisk *disk, struct queue_limits *limits, struct hrtimer *timer);

void probe(struct gendisk *disk, struct queue_limits *limits, struct hrtimer *timer)
{
#ifdef PROBE_BLK_MODE
	disk->fops->open(disk, (blk_mode_t)0);
#endif
#ifdef PROBE_BDEV_HANDLE
	bdev_release(bdev_open_by_dev(0, 0, NULL, NULL));
#endif
#ifdef PROBE_BDEV_FILE
	bdev_fput(bdev_file_open_by_dev(0, 0, NULL, NULL));
#endif
#ifdef PROBE_HOLDER_FREEZE
	(void)(struct blk_holder_ops){ .freeze = bdev_freeze, .thaw = bdev_thaw };
#endif
#ifdef PROBE_ALLOC_DISK_LIMITS
	blk_alloc_disk(limits, NUMA_NO_NODE);
	queue_limits_commit_update(disk->queue, limits);
#endif
#ifdef PROBE_LIMITS_FEATURES
	limits->features = BLK_FEAT_WRITE_CACHE;
#endif
#ifdef PROBE_SHRINKER_ALLOC
	shrinker_free(shrinker_alloc(0, "probe"));
#endif
#ifdef PROBE_HRTIMER_SETUP
	hrtimer_setup(timer, NULL, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
#endif
#ifdef PROBE_CRC32C_LE
	(void)(__crc32c_le(0, NULL, 0) + 1);
#endif
}

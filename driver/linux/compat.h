/* SPDX-License-Identifier: GPL-2.0 */
/* All that differs from one kernel to the next is here and in compat.c. */
#ifndef RECA_COMPAT_H
#define RECA_COMPAT_H

#include <linux/blkdev.h>
#include <linux/crc32.h>
#include <linux/hrtimer.h>
#include <linux/shrinker.h>

#include "reca_features.h"

struct blk_holder_ops;

/* A block device that we have open. */
struct reca_lower {
	struct block_device *bdev;
	void *handle;
	void *holder;
};

/* With a @holder it is held exclusively, for writing too. Without, it is only kept open. */
int reca_lower_open(struct reca_lower *lower, dev_t dev, void *holder,
		    const struct blk_holder_ops *ops);
void reca_lower_close(struct reca_lower *lower);

/* The limits that change when an array is reshaped, or a volume is extended or moved. */
struct reca_topology {
	u32 physical_block_size;
	u32 io_min;
	u32 io_opt;
	u32 alignment_offset;
	u32 discard_granularity;
};

/* A bio-based disk with a write cache and these limits, or an ERR_PTR(). */
struct gendisk *reca_alloc_disk(struct queue_limits *limits, const struct reca_topology *topology,
				bool stable_writes, bool rotational);
int reca_set_topology(struct gendisk *disk, const struct reca_topology *topology);
bool reca_bdev_rotational(struct block_device *bdev);

void reca_hrtimer_setup(struct hrtimer *timer, enum hrtimer_restart (*fn)(struct hrtimer *));

typedef unsigned long (*reca_shrink_fn)(struct shrinker *shrinker, struct shrink_control *sc);

/* A registered shrinker, or NULL. */
struct shrinker *reca_shrinker_new(reca_shrink_fn count, reca_shrink_fn scan, void *data,
				   int index);
void *reca_shrinker_data(struct shrinker *shrinker);
void reca_shrinker_free(struct shrinker *shrinker);

/*
 * Where the first exists, the second is in another module, which every initramfs would then need.
 */
#ifdef HAVE_CRC32C_LE
#define reca_crc32c		__crc32c_le
#else
#define reca_crc32c		crc32c
#endif

#ifdef HAVE_HOLDER_FREEZE
#define RECA_FOLLOWS_FREEZE	1
#else
#define RECA_FOLLOWS_FREEZE	0
#endif

#ifdef HAVE_BLK_MODE
#define RECA_OPEN_ARGS		struct gendisk *disk, blk_mode_t mode
#define RECA_OPEN_DISK		disk
#define RECA_RELEASE_ARGS	struct gendisk *disk
#else
#define RECA_OPEN_ARGS		struct block_device *bdev, fmode_t mode
#define RECA_OPEN_DISK		(bdev->bd_disk)
#define RECA_RELEASE_ARGS	struct gendisk *disk, fmode_t mode
#endif

#endif

// SPDX-License-Identifier: GPL-2.0
#include <linux/file.h>
#include <linux/slab.h>

#include "compat.h"

#ifdef HAVE_BLK_MODE
#define OPEN_MODE(holder)	((holder) ? BLK_OPEN_READ | BLK_OPEN_WRITE : BLK_OPEN_READ)
#else
#define OPEN_MODE(holder)	((holder) ? FMODE_READ | FMODE_WRITE | FMODE_EXCL : FMODE_READ)
#endif

int reca_lower_open(struct reca_lower *lower, dev_t dev, void *holder,
		    const struct blk_holder_ops *ops)
{
#if defined(HAVE_BDEV_FILE)
	struct file *handle = bdev_file_open_by_dev(dev, OPEN_MODE(holder), holder, ops);
	struct block_device *bdev = IS_ERR(handle) ? NULL : file_bdev(handle);
#elif defined(HAVE_BDEV_HANDLE)
	struct bdev_handle *handle = bdev_open_by_dev(dev, OPEN_MODE(holder), holder, ops);
	struct block_device *bdev = IS_ERR(handle) ? NULL : handle->bdev;
#elif defined(HAVE_BLK_MODE)
	struct block_device *bdev = blkdev_get_by_dev(dev, OPEN_MODE(holder), holder, ops);
	void *handle = bdev;
#else
	struct block_device *bdev = blkdev_get_by_dev(dev, OPEN_MODE(holder), holder);
	void *handle = bdev;
#endif

	if (IS_ERR(handle))
		return PTR_ERR(handle);
	lower->bdev = bdev;
	lower->handle = handle;
	lower->holder = holder;
	return 0;
}

void reca_lower_close(struct reca_lower *lower)
{
	if (!lower->bdev)
		return;
#if defined(HAVE_BDEV_FILE)
	bdev_fput(lower->handle);
#elif defined(HAVE_BDEV_HANDLE)
	bdev_release(lower->handle);
#elif defined(HAVE_BLK_MODE)
	blkdev_put(lower->bdev, lower->holder);
#else
	blkdev_put(lower->bdev, OPEN_MODE(lower->holder));
#endif
	lower->bdev = NULL;
}

#ifdef HAVE_ALLOC_DISK_LIMITS
static void copy_topology(struct queue_limits *limits, const struct reca_topology *topology)
{
	limits->physical_block_size = topology->physical_block_size;
	limits->io_min = topology->io_min;
	limits->io_opt = topology->io_opt;
	limits->alignment_offset = topology->alignment_offset;
	limits->discard_granularity = topology->discard_granularity;
}
#endif

/* The queue need not be frozen, as we split no request by these limits. */
int reca_set_topology(struct gendisk *disk, const struct reca_topology *topology)
{
	struct request_queue *q = disk->queue;
#ifdef HAVE_ALLOC_DISK_LIMITS
	struct queue_limits limits = queue_limits_start_update(q);

	copy_topology(&limits, topology);
	return queue_limits_commit_update(q, &limits);
#else
	blk_queue_physical_block_size(q, topology->physical_block_size);
	blk_queue_io_min(q, topology->io_min);
	blk_queue_io_opt(q, topology->io_opt);
	blk_queue_alignment_offset(q, topology->alignment_offset);
	q->limits.discard_granularity = topology->discard_granularity;
	return 0;
#endif
}

static struct gendisk *alloc_with_limits(struct queue_limits *limits,
					 const struct reca_topology *topology)
{
#ifdef HAVE_ALLOC_DISK_LIMITS
	copy_topology(limits, topology);
	return blk_alloc_disk(limits, NUMA_NO_NODE);
#else
	struct gendisk *disk = blk_alloc_disk(NUMA_NO_NODE);
	struct request_queue *q;

	if (!disk)
		return ERR_PTR(-ENOMEM);
	q = disk->queue;
	blk_queue_logical_block_size(q, limits->logical_block_size);
	reca_set_topology(disk, topology);
	blk_queue_dma_alignment(q, limits->dma_alignment);
	blk_queue_max_hw_sectors(q, limits->max_hw_sectors);
	blk_queue_max_segments(q, limits->max_segments);
	blk_queue_max_write_zeroes_sectors(q, limits->max_write_zeroes_sectors);
	blk_queue_max_discard_sectors(q, limits->max_hw_discard_sectors);
	return disk;
#endif
}

struct gendisk *reca_alloc_disk(struct queue_limits *limits, const struct reca_topology *topology,
				bool stable_writes, bool rotational)
{
#ifdef HAVE_LIMITS_FEATURES
	limits->features = BLK_FEAT_WRITE_CACHE | BLK_FEAT_FUA | BLK_FEAT_IO_STAT | BLK_FEAT_NOWAIT;
	if (stable_writes)
		limits->features |= BLK_FEAT_STABLE_WRITES;
	if (rotational)
		limits->features |= BLK_FEAT_ROTATIONAL;
	return alloc_with_limits(limits, topology);
#else
	struct gendisk *disk = alloc_with_limits(limits, topology);

	if (IS_ERR(disk))
		return disk;
	blk_queue_write_cache(disk->queue, true, true);
	blk_queue_flag_set(QUEUE_FLAG_IO_STAT, disk->queue);
	blk_queue_flag_set(QUEUE_FLAG_NOWAIT, disk->queue);
	if (!rotational)
		blk_queue_flag_set(QUEUE_FLAG_NONROT, disk->queue);
	if (stable_writes)
		blk_queue_flag_set(QUEUE_FLAG_STABLE_WRITES, disk->queue);
	return disk;
#endif
}

bool reca_bdev_rotational(struct block_device *bdev)
{
#ifdef HAVE_LIMITS_FEATURES
	return bdev_get_queue(bdev)->limits.features & BLK_FEAT_ROTATIONAL;
#else
	return !bdev_nonrot(bdev);
#endif
}

void reca_hrtimer_setup(struct hrtimer *timer, enum hrtimer_restart (*fn)(struct hrtimer *))
{
#ifdef HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, fn, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	timer->function = fn;
#endif
}

#ifdef HAVE_SHRINKER_ALLOC
struct shrinker *reca_shrinker_new(reca_shrink_fn count, reca_shrink_fn scan, void *data, int index)
{
	struct shrinker *shrinker = shrinker_alloc(0, "reca%d", index);

	if (!shrinker)
		return NULL;
	shrinker->count_objects = count;
	shrinker->scan_objects = scan;
	shrinker->private_data = data;
	shrinker_register(shrinker);
	return shrinker;
}

void *reca_shrinker_data(struct shrinker *shrinker)
{
	return shrinker->private_data;
}

void reca_shrinker_free(struct shrinker *shrinker)
{
	shrinker_free(shrinker);
}
#else
struct owned_shrinker {
	struct shrinker shrinker;
	void *data;
};

struct shrinker *reca_shrinker_new(reca_shrink_fn count, reca_shrink_fn scan, void *data, int index)
{
	struct owned_shrinker *owned = kzalloc(sizeof(*owned), GFP_KERNEL);

	if (!owned)
		return NULL;
	owned->shrinker.count_objects = count;
	owned->shrinker.scan_objects = scan;
	owned->shrinker.seeks = DEFAULT_SEEKS;
	owned->data = data;
	if (!register_shrinker(&owned->shrinker, "reca%d", index))
		return &owned->shrinker;
	kfree(owned);
	return NULL;
}

void *reca_shrinker_data(struct shrinker *shrinker)
{
	return container_of(shrinker, struct owned_shrinker, shrinker)->data;
}

void reca_shrinker_free(struct shrinker *shrinker)
{
	unregister_shrinker(shrinker);
	kfree(container_of(shrinker, struct owned_shrinker, shrinker));
}
#endif

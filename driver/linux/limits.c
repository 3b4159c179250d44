// SPDX-License-Identifier: GPL-2.0
/*
 * What our block device says of itself. That comes from the disk alone: the data
 * ends up there, and the SSD may be swapped. Each lower device splits for itself.
 */
#include <linux/bio.h>

#include "device.h"

/* The bytes from the data's start to the first whole physical block. */
static u32 alignment_of(struct reca_device *rd)
{
	struct block_device *disk = rd->backing.bdev;
	u64 alignment = max(bdev_alignment_offset(disk), 0);

	return (alignment - (rd->engine.disk.data_start << SECTOR_SHIFT)) &
	       (bdev_physical_block_size(disk) - 1);
}

static struct reca_topology topology_of(struct reca_device *rd)
{
	struct block_device *disk = rd->backing.bdev;
	u32 physical = bdev_physical_block_size(disk);

	return (struct reca_topology){
		.physical_block_size = physical,
		.io_min = bdev_io_min(disk),
		.io_opt = bdev_io_opt(disk),
		.alignment_offset = alignment_of(rd),
		.discard_granularity = rd->tiered ? rd->topology.discard_granularity :
				       max(bdev_discard_granularity(disk), physical),
	};
}

/*
 * For the engine. An array gives its stripe as the optimal size, which is a multiple of its chunk.
 */
static void describe_disk(struct reca_device *rd)
{
	struct block_device *disk = rd->backing.bdev;
	struct request_queue *q = bdev_get_queue(disk);
	u32 sectors = bdev_io_opt(disk) > bdev_io_min(disk) ? bdev_io_opt(disk) >> SECTOR_SHIFT : 0;
	u32 into = 0;

	if (sectors)
		div_u64_rem(get_start_sect(disk) + rd->engine.disk.data_start, sectors, &into);
	reca_disk_set_stripes(&rd->engine.disk, sectors, sectors - into);
	if (queue_is_mq(q))
		WRITE_ONCE(rd->engine.disk.queue_slots, READ_ONCE(q->nr_requests));
}

static bool needs_stable_writes(struct reca_device *rd)
{
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		if (reca_lower_bdev(rd, dev) && bdev_stable_writes(reca_lower_bdev(rd, dev)))
			return true;
	return false;
}

struct gendisk *reca_limits_alloc_disk(struct reca_device *rd)
{
	struct block_device *disk = rd->backing.bdev;
	struct queue_limits limits = {
		.logical_block_size = bdev_logical_block_size(disk),
		.dma_alignment = max_t(u32, bdev_dma_alignment(disk), SECTOR_SIZE - 1),
		.max_hw_sectors = RECA_REGION_SECTORS,
		.max_segments = BIO_MAX_VECS,
		.max_write_zeroes_sectors = bdev_write_zeroes_sectors(disk) ? RECA_REGION_SECTORS :
									      0,
	};

	/* Even if the disk has no use for a discard, a cache does. */
	limits.max_hw_discard_sectors = round_down(UINT_MAX >> SECTOR_SHIFT, RECA_REGION_SECTORS);
	if (rd->tiered)
		rd->topology.discard_granularity = RECA_PAGE_BYTES << rd->engine.tier->order;
	rd->topology = topology_of(rd);
	describe_disk(rd);
	return reca_alloc_disk(&limits, &rd->topology, needs_stable_writes(rd),
			       reca_bdev_rotational(disk));
}

void reca_limits_follow(struct reca_device *rd)
{
	struct reca_topology now = topology_of(rd);

	lockdep_assert_held(&rd->open_lock);
	if (memcmp(&now, &rd->topology, sizeof(now)) && !reca_set_topology(rd->disk, &now))
		rd->topology = now;
	describe_disk(rd);
}

// SPDX-License-Identifier: GPL-2.0
/* Chooses the places on the disk whose checksums a stop notes, and says if they are enough. */
#include <linux/part_stat.h>

#include "device.h"

/* The block layer counts these anyway, partitions included. Zeroing counts as writing. */
static unsigned long sectors_written(struct reca_device *rd)
{
	return part_stat_read(rd->disk->part0, sectors[STAT_WRITE]) +
	       part_stat_read(rd->disk->part0, sectors[STAT_DISCARD]);
}

/* Some kernels count a write when it starts, so one that is under way would not show later. */
static bool writing(struct reca_device *rd)
{
	long count = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		count += part_stat_local_read_cpu(rd->disk->part0, in_flight[WRITE], cpu);
	return count;
}

void reca_watch_set(struct reca_device *rd, const struct reca_watch *watch)
{
	struct reca_watched *watched = &rd->watched;

	memcpy(watched->sectors, watch->sectors, sizeof(watched->sectors));
	watched->count = watch->count;
	watched->written = sectors_written(rd);
	watched->complete = (watch->flags & RECA_WATCH_COMPLETE) && !writing(rd);
}

/* A later write may have made a filesystem that the list does not have. */
static bool still_complete(struct reca_device *rd)
{
	const struct reca_watched *watched = &rd->watched;

	for (u32 i = 0; i < watched->count; i++)
		if (sectors_to_pages(watched->sectors[i]) >=
		    sectors_to_pages(rd->engine.disk.sectors))
			return false;
	return watched->complete && watched->written == sectors_written(rd);
}

int reca_watch_close(struct reca_device *rd)
{
	sector_t sectors[RECA_MAX_SAMPLES];
	struct reca_headers headers = { sectors, rd->watched.count, still_complete(rd) };

	memcpy(sectors, rd->watched.sectors, headers.count * sizeof(*sectors));
	headers.count = reca_gendisk_add_partition_starts(rd, sectors, headers.count,
							  ARRAY_SIZE(sectors));
	return reca_engine_close(&rd->engine, &headers);
}

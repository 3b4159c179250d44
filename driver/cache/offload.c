// SPDX-License-Identifier: GPL-2.0
#include "offload.h"

/* Times are those of reads up to this long, so that a long read does not pass for a slow one. */
#define UNIT_PAGES	16
/* The disk must be so many times faster, as its time is the scarcer. */
#define MARGIN		2
/* Shorter times say more of the CPU's load than of the SSD's. */
#define MIN_SLOW_NS	NSEC_PER_MSEC
/* One or two may be no more than a pause for garbage collection. */
#define SLOW_READS	3
/* A slow SSD gets a read now and then, for a 32nd of the time, to show if it has recovered. */
#define RETRY_FACTOR	32

static u32 unit_ns(u64 ns, u32 pages)
{
	return min_t(u64, div_u64(ns, DIV_ROUND_UP(pages, UNIT_PAGES)), U32_MAX);
}

static u64 disk_ns(const struct reca_offload *offload, const struct reca_disk *disk)
{
	return max(READ_ONCE(offload->disk_ns), reca_disk_cost(disk, RECA_COST_READ_SEEK));
}

void reca_offload_note_ssd(struct reca_offload *offload, struct reca_disk *disk, u64 ns, u32 pages)
{
	u32 slow_reads = READ_ONCE(offload->slow_reads), took = unit_ns(ns, pages);

	if (likely(took < MIN_SLOW_NS) || took < MARGIN * disk_ns(offload, disk)) {
		if (slow_reads)
			WRITE_ONCE(offload->slow_reads, 0);
		return;
	}
	WRITE_ONCE(offload->ssd_ns, slow_reads ? READ_ONCE(offload->ssd_ns) / 2 + took / 2 : took);
	WRITE_ONCE(offload->ssd_tried, reca_env_now(disk->env));
	WRITE_ONCE(offload->slow_reads, min_t(u32, slow_reads + 1, SLOW_READS));
}

void reca_offload_note_disk(struct reca_offload *offload, u64 ns, u32 pages)
{
	u32 mean = READ_ONCE(offload->disk_ns), took = unit_ns(ns, pages);

	/* A prefetch answers some misses at once, so the mean is slow to fall. */
	if (took > mean + mean / 4ULL)
		WRITE_ONCE(offload->disk_ns, mean ? mean + (took - mean) / 4 : took);
	else if (took < mean - mean / 4)
		WRITE_ONCE(offload->disk_ns, mean - (mean - took) / 64);
}

bool reca_offload_takes(struct reca_offload *offload, struct reca_disk *disk, u64 now)
{
	u64 ssd_ns = READ_ONCE(offload->ssd_ns);

	if (READ_ONCE(offload->slow_reads) < SLOW_READS ||
	    MARGIN * max_t(u64, disk_ns(offload, disk), reca_disk_load_ns(disk)) > ssd_ns)
		return false;
	if (now < READ_ONCE(offload->ssd_tried) + RETRY_FACTOR * ssd_ns)
		return true;
	WRITE_ONCE(offload->ssd_tried, now);
	return false;
}

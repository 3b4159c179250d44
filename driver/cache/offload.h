/* SPDX-License-Identifier: GPL-2.0 */
/*
 * While the SSD is the slower device, because it is overloaded or sick, reads of clean
 * data go to the disk (Wu et al., "The Storage Hierarchy is Not a Hierarchy", FAST 21).
 * They stop going there once the disk's queue is as long as the SSD's.
 *
 * There is no lock. A race loses a sample. Nothing is stored while the SSD is fast and
 * the disk is steady, so CPUs can share it.
 */
#ifndef RECA_OFFLOAD_H
#define RECA_OFFLOAD_H

#include "io/disk.h"

/* It starts as zeroes. */
struct reca_offload {
	u32 slow_reads;		/* of the SSD, in a row */
	u32 ssd_ns;		/* what those took */
	u32 disk_ns;		/* what the disk's reads have lately taken */
	u64 ssd_tried;		/* when a read last went to the SSD, while it is slow */
} ____cacheline_aligned;

/* A read of so many @pages has taken @ns. Any context will do. */
void reca_offload_note_ssd(struct reca_offload *offload, struct reca_disk *disk, u64 ns, u32 pages);
void reca_offload_note_disk(struct reca_offload *offload, u64 ns, u32 pages);

/* If so, every read is to be timed, and offered to reca_offload_takes(). */
static inline bool reca_offload_alert(const struct reca_offload *offload)
{
	return unlikely(READ_ONCE(offload->slow_reads));
}

/* Should this read, which the SSD could serve, go to the disk? */
bool reca_offload_takes(struct reca_offload *offload, struct reca_disk *disk, u64 now);

#endif

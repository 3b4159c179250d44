/* SPDX-License-Identifier: GPL-2.0 */
/* Where things lie in the metadata area, and how it is shared out. */
#ifndef RECA_AREA_H
#define RECA_AREA_H

#include "super.h"

static inline u32 reca_segments(u32 nr_slots)
{
	return DIV_ROUND_UP(nr_slots, RECA_SEGMENT_SLOTS);
}

/* The most blocks that one round of a commit writes. */
u32 reca_round_blocks(u32 nr_slots);

/* The size of one ring in version 1, which is what a new area gets for each of its own. */
u32 reca_area_share(u32 nr_slots);

/* The blocks that a tiered volume's checksums take. */
u32 reca_area_sum_blocks(u64 pages);

/* Gives a superblock an area of so many @blocks. It has room for checksums if they fit. */
void reca_area_lay_out(struct reca_disk_super *sb, u32 blocks);

/* Turns a superblock of version 1 into version 2. Its summaries' first copy starts at @head. */
void reca_area_migrate(struct reca_disk_super *sb, u64 head);

/* Would that leave a tiered volume room for checksums? */
bool reca_area_would_have_sums(const struct reca_disk_super *sb);

bool reca_area_valid(const struct reca_disk_super *sb);
/* The block after it. */
u64 reca_area_end(const struct reca_disk_super *sb);

/*
 * Each is a read, with no buffer yet, of so many @blocks; fewer if the ring or the area ends first.
 */
struct reca_transfer reca_ring_transfer(const struct reca_disk_super *sb, u32 ring, u64 sequence,
					u32 blocks);
struct reca_transfer reca_summary_transfer(const struct reca_disk_super *sb, u32 copy, u32 segment,
					   u32 blocks);
struct reca_transfer reca_sums_transfer(const struct reca_disk_super *sb, u32 index, u32 blocks);
struct reca_transfer reca_descriptor_transfer(const struct reca_disk_super *sb, u32 copy,
					      u32 index);

/* Could version 1 have written its whole map at @head, and left the blocks before it alone? */
bool reca_area_can_migrate(const struct reca_disk_super *sb, u64 head);

#endif

// SPDX-License-Identifier: GPL-2.0
#include "area.h"

#define MAX_ROUND_BLOCKS	16
#define BLOCKS_PER_DESCRIPTOR	16
#define FEW_DESCRIPTORS		3

/* A record for every slot. */
static u32 map_blocks(u32 nr_slots)
{
	return nr_slots / RECA_BLOCK_RECORDS + 1;
}

u32 reca_round_blocks(u32 nr_slots)
{
	return clamp_t(u32, map_blocks(nr_slots) / 8, 1, MAX_ROUND_BLOCKS);
}

u32 reca_area_share(u32 nr_slots)
{
	u32 map = map_blocks(nr_slots);

	return 3 * map + 2 * (map / 3) + 12 * reca_round_blocks(nr_slots);
}

u32 reca_area_sum_blocks(u64 pages)
{
	return div_u64(pages + RECA_BLOCK_SUMS - 1, RECA_BLOCK_SUMS);
}

static u32 summary_blocks(const struct reca_disk_super *sb)
{
	return reca_segments(le32_to_cpu(sb->nr_slots));
}

static u32 least_ring(const struct reca_disk_super *sb)
{
	return 4 * reca_round_blocks(le32_to_cpu(sb->nr_slots));
}

static u32 sum_blocks_wanted(const struct reca_disk_super *sb)
{
	return reca_super_has(sb, RECA_INCOMPAT_TIER) ?
	       reca_area_sum_blocks(reca_super_data_bytes(sb) / RECA_BLOCK_SIZE) : 0;
}

static u64 rings_blocks(const struct reca_disk_super *sb)
{
	return (u64)le32_to_cpu(sb->journal_blocks) * reca_super_rings(sb);
}

static bool sums_fit(const struct reca_disk_super *sb, u64 blocks)
{
	return blocks >= (u64)RECA_SUMMARY_COPIES * summary_blocks(sb) + sum_blocks_wanted(sb) +
			 reca_super_rings(sb) * least_ring(sb);
}

bool reca_area_would_have_sums(const struct reca_disk_super *sb)
{
	return sums_fit(sb, rings_blocks(sb));
}

static u32 descriptors_for(const struct reca_disk_super *sb, u32 left)
{
	u32 wanted = clamp_t(u32, left / BLOCKS_PER_DESCRIPTOR, FEW_DESCRIPTORS, RECA_RANGES);

	if (reca_super_has(sb, RECA_INCOMPAT_TIER))
		return 0;
	return min(max(wanted, le32_to_cpu(sb->nr_descriptors)),
		   (left - least_ring(sb)) / RECA_DESCRIPTOR_COPIES);
}

/* What follows the summaries. */
static u64 last_blocks(const struct reca_disk_super *sb)
{
	return le32_to_cpu(sb->sum_blocks) +
	       (u64)RECA_DESCRIPTOR_COPIES * le32_to_cpu(sb->nr_descriptors);
}

void reca_area_lay_out(struct reca_disk_super *sb, u32 blocks)
{
	u32 left = blocks - RECA_SUMMARY_COPIES * summary_blocks(sb);
	u32 sums = sums_fit(sb, blocks) ? sum_blocks_wanted(sb) : 0;

	sb->header.version = cpu_to_le32(RECA_FORMAT_VERSION);
	sb->area_blocks = cpu_to_le32(blocks);
	sb->sum_blocks = cpu_to_le32(sums);
	sb->nr_descriptors = cpu_to_le32(descriptors_for(sb, left));
	sb->journal_blocks = cpu_to_le32((left - (u32)last_blocks(sb)) / reca_super_rings(sb));
}

/* With two rings, those blocks are free in the second too, where the copy may end. */
void reca_area_migrate(struct reca_disk_super *sb, u64 head)
{
	u32 blocks = rings_blocks(sb), at;

	div_u64_rem(head, le32_to_cpu(sb->journal_blocks), &at);
	memset((u8 *)sb + RECA_SUPER_OLD_BYTES, 0, sizeof(*sb) - RECA_SUPER_OLD_BYTES);
	reca_area_lay_out(sb, blocks);
	sb->area_origin = cpu_to_le32((at + blocks - (u32)rings_blocks(sb)) % blocks);
}

bool reca_area_can_migrate(const struct reca_disk_super *sb, u64 head)
{
	return head - le64_to_cpu(sb->journal_tail) + map_blocks(le32_to_cpu(sb->nr_slots)) <=
	       le32_to_cpu(sb->journal_blocks);
}

static u64 area_blocks(const struct reca_disk_super *sb)
{
	return reca_super_is_old(sb) ? rings_blocks(sb) : le32_to_cpu(sb->area_blocks);
}

static u64 area_start(const struct reca_disk_super *sb)
{
	return reca_super_is_old(sb) || !sb->area_start ? RECA_AREA_START :
							  le32_to_cpu(sb->area_start);
}

u64 reca_area_end(const struct reca_disk_super *sb)
{
	return area_start(sb) + area_blocks(sb);
}

static bool spares_slots(const struct reca_disk_super *sb)
{
	u64 first_slot = le64_to_cpu(sb->first_slot_block);

	if (area_start(sb) == RECA_AREA_START)
		return reca_area_end(sb) <= first_slot;
	return first_slot >= RECA_AREA_START && reca_area_end(sb) <= U32_MAX &&
	       area_start(sb) >= first_slot + reca_super_data_bytes(sb) / RECA_BLOCK_SIZE;
}

bool reca_area_valid(const struct reca_disk_super *sb)
{
	u32 ring = le32_to_cpu(sb->journal_blocks), sums = le32_to_cpu(sb->sum_blocks);

	if (!spares_slots(sb))
		return false;
	if (reca_super_is_old(sb))
		return ring >= reca_area_share(le32_to_cpu(sb->nr_slots));
	return ring >= least_ring(sb) &&
	       (!sums || (sum_blocks_wanted(sb) && sums >= sum_blocks_wanted(sb))) &&
	       rings_blocks(sb) + (u64)RECA_SUMMARY_COPIES * summary_blocks(sb) + last_blocks(sb) <=
		       area_blocks(sb) &&
	       le32_to_cpu(sb->nr_descriptors) <=
		       (reca_super_has(sb, RECA_INCOMPAT_TIER) ? 0 : RECA_RANGES) &&
	       le32_to_cpu(sb->area_origin) < area_blocks(sb) &&
	       le32_to_cpu(sb->nr_summaries) <= summary_blocks(sb);
}

static struct reca_transfer area_transfer(const struct reca_disk_super *sb, u64 offset, u32 blocks)
{
	u32 size = area_blocks(sb), at;

	div_u64_rem(offset + (reca_super_is_old(sb) ? 0 : le32_to_cpu(sb->area_origin)), size, &at);
	return (struct reca_transfer){
		.dev = RECA_SSD,
		.op = RECA_READ,
		.sector = pages_to_sectors(area_start(sb) + at),
		.sectors = min(blocks, size - at) * RECA_PAGE_SECTORS,
	};
}

struct reca_transfer reca_ring_transfer(const struct reca_disk_super *sb, u32 ring, u64 sequence,
					u32 blocks)
{
	u32 ring_blocks = le32_to_cpu(sb->journal_blocks), at;

	div_u64_rem(sequence, ring_blocks, &at);
	return area_transfer(sb, (u64)ring * ring_blocks + at, min(blocks, ring_blocks - at));
}

struct reca_transfer reca_summary_transfer(const struct reca_disk_super *sb, u32 copy, u32 segment,
					   u32 blocks)
{
	return area_transfer(sb, rings_blocks(sb) + (u64)copy * summary_blocks(sb) + segment,
			     blocks);
}

struct reca_transfer reca_sums_transfer(const struct reca_disk_super *sb, u32 index, u32 blocks)
{
	return reca_summary_transfer(sb, RECA_SUMMARY_COPIES, index, blocks);
}

struct reca_transfer reca_descriptor_transfer(const struct reca_disk_super *sb, u32 copy, u32 index)
{
	return reca_sums_transfer(sb, copy * le32_to_cpu(sb->nr_descriptors) + index, 1);
}

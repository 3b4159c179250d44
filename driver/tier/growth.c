// SPDX-License-Identifier: GPL-2.0
/* A tiered volume's layout on larger devices. Every block keeps its number and its place. */
#include "tier.h"

/* A place must have room for the number of any block. */
static u64 blocks_to_spare(const struct reca_disk_super *sb)
{
	return ((RECA_PLACE_SSD - 1) >> le32_to_cpu(sb->block_order)) -
	       le64_to_cpu(sb->disk_blocks) - le32_to_cpu(sb->ssd_blocks);
}

int reca_tier_grow_ssd(struct reca_disk_super *sb, u64 ssd_sectors, char *why)
{
	u32 order = le32_to_cpu(sb->block_order), before = le32_to_cpu(sb->ssd_blocks), after, area;
	u64 first = le64_to_cpu(sb->first_slot_block),
	    used = reca_super_ssd_bytes(sb) / RECA_BLOCK_SIZE;
	u64 most = min_t(u64, RECA_MAX_SLOTS / 2, before + blocks_to_spare(sb)) << order;
	u64 pages = min_t(u64, sectors_to_pages(ssd_sectors), min_t(u64, RECA_MAX_SLOTS, most));
	u32 extras = le32_to_cpu(sb->nr_slots) - before;

	area = reca_tier_area_blocks(pages, order);
	/* Until the superblocks have changed, the new area must lie on nothing that is in use. */
	if (pages < used + area + BIT(order) && pages < sectors_to_pages(ssd_sectors))
		return reca_fail(
			why, -EFBIG,
			"the volume takes as much of an SSD as it can with blocks of this size");
	if (pages < used + area + BIT(order))
		return reca_fail(why, -ENOSPC, "to be taken up, the SSD must grow by %llu MiB more",
				 ((used + 2ULL * area + BIT(order) - min(pages, used + area)) *
					  RECA_BLOCK_SIZE >>
				  20) + 1);
	after = (pages - area - first) >> order;
	sb->ssd_blocks = cpu_to_le32(after);
	sb->nr_slots = cpu_to_le32(after + max(extras, reca_tier_extras(after)));
	sb->area_start = cpu_to_le32(pages - area);
	sb->area_origin = 0;
	reca_area_lay_out(sb, area);
	return 0;
}

u64 reca_tier_new_homes(const struct reca_disk_super *sb, u64 disk_sectors)
{
	u64 spare = disk_sectors - min(disk_sectors, reca_tier_disk_sectors(sb));

	return min(sectors_to_pages(spare) >> le32_to_cpu(sb->block_order), blocks_to_spare(sb));
}

int reca_tier_grow_disk(struct reca_disk_super *sb, u64 homes, char *why)
{
	u32 count = le32_to_cpu(sb->nr_band_ends);
	struct reca_band last = reca_band_of(sb, U64_MAX);

	if (last.end.extras > last.start.extras) {
		if (count == RECA_MAX_BAND_ENDS)
			return reca_fail(why, -EFBIG,
					 "the disk can grow only %d times after the SSD has",
					 RECA_MAX_BAND_ENDS);
		sb->band_ends[count] = (struct reca_disk_band_end){ cpu_to_le64(last.end.homes),
								    cpu_to_le64(last.end.extras) };
		sb->nr_band_ends = cpu_to_le32(count + 1);
	}
	sb->disk_blocks = cpu_to_le64(last.end.homes + homes);
	sb->disk_sectors = cpu_to_le64(reca_tier_sectors(sb));
	return 0;
}

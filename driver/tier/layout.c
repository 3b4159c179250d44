// SPDX-License-Identifier: GPL-2.0
/* What a tiered volume keeps on its devices besides the map: its sizes, and the disk's label. */
#include "tier.h"

/* So many slots take guests even when the volume is full. */
#define SPARE_FRACTION		16
/* Up to here a granule is a page, so that any write of whole pages can be absorbed. */
#define SMALL_BLOCK_BYTES	(64U << 10)
#define LARGE_BLOCK_BYTES	(RECA_PAGE_BYTES << RECA_GRANULE_BITS)
#define MANY_BLOCKS		BIT_ULL(24)

u32 reca_tier_default_block(u64 ssd_sectors)
{
	return ssd_sectors > MANY_BLOCKS * (SMALL_BLOCK_BYTES >> SECTOR_SHIFT) ? LARGE_BLOCK_BYTES :
										 SMALL_BLOCK_BYTES;
}

u32 reca_tier_area_blocks(u64 ssd_pages, u32 order)
{
	return 2 * reca_area_share(2 * (ssd_pages >> order)) + reca_area_sum_blocks(ssd_pages);
}

u32 reca_tier_extras(u32 ssd_blocks)
{
	return ssd_blocks - max_t(u32, ssd_blocks / SPARE_FRACTION, 2);
}

int reca_tier_make(struct reca_disk_super *sb, u64 ssd_sectors, u64 disk_sectors, u32 block_bytes,
		   char *why)
{
	u32 order = fls(block_bytes / RECA_PAGE_BYTES / 2), area;
	u64 ssd_pages = sectors_to_pages(ssd_sectors), disk_pages = sectors_to_pages(disk_sectors);
	u64 first, ssd_blocks, disk_blocks, homes_start;

	if (order > RECA_TIER_MAX_ORDER || block_bytes != RECA_PAGE_BYTES << order)
		return reca_fail(why, -EINVAL, "a block is a power of two from 4K to 4M");
	if (2 * (ssd_pages >> order) > RECA_MAX_SLOTS)
		return reca_fail(why, -EFBIG, "the SSD has too many blocks: make them larger");
	if (disk_pages + ssd_pages >= RECA_PLACE_SSD)
		return reca_fail(why, -EFBIG, "the volume would be over the limit of 2 PiB");
	area = reca_tier_area_blocks(ssd_pages, order);
	first = round_up(RECA_AREA_START + (u64)area, min_t(u32, BIT(order), RECA_REGION_PAGES));
	ssd_blocks = (ssd_pages - min(first, ssd_pages)) >> order;
	homes_start = reca_backup_reserve(ssd_blocks, disk_pages);
	disk_blocks = (disk_pages - min(homes_start, disk_pages)) >> order;
	if (ssd_blocks < RECA_MIN_SLOTS || !disk_blocks)
		return reca_fail(why, -ENOSPC, "the %s is too small for blocks of %u KiB",
				 disk_blocks ? "SSD" : "disk", block_bytes >> 10);

	sb->header.incompat |= cpu_to_le32(RECA_INCOMPAT_TIER);
	sb->first_slot_block = cpu_to_le64(first);
	sb->nr_slots = cpu_to_le32(ssd_blocks + reca_tier_extras(ssd_blocks));
	sb->block_order = cpu_to_le32(order);
	sb->ssd_blocks = cpu_to_le32(ssd_blocks);
	sb->disk_blocks = cpu_to_le64(disk_blocks);
	sb->homes_start = cpu_to_le32(homes_start);
	reca_area_lay_out(sb, area);
	return 0;
}

u64 reca_tier_blocks(const struct reca_disk_super *sb)
{
	return le64_to_cpu(sb->disk_blocks) + le32_to_cpu(sb->nr_slots) -
	       le32_to_cpu(sb->ssd_blocks);
}

u64 reca_tier_sectors(const struct reca_disk_super *sb)
{
	return pages_to_sectors(reca_tier_blocks(sb) << le32_to_cpu(sb->block_order));
}

u64 reca_tier_disk_sectors(const struct reca_disk_super *sb)
{
	return pages_to_sectors(reca_homes_start(sb) +
				(le64_to_cpu(sb->disk_blocks) << le32_to_cpu(sb->block_order)));
}

void reca_tier_measure(struct reca_tier *tier, const struct reca_disk_super *sb)
{
	tier->layout = sb;
	tier->order = le32_to_cpu(sb->block_order);
	tier->shift = tier->order + ilog2(RECA_PAGE_SECTORS);
	tier->granule_shift = max_t(int, tier->shift - RECA_GRANULE_BITS, ilog2(RECA_PAGE_SECTORS));
	tier->ssd_blocks = le32_to_cpu(sb->ssd_blocks);
	tier->homes_start = reca_homes_start(sb);
	tier->disk_blocks = le64_to_cpu(sb->disk_blocks);
	tier->blocks = reca_tier_blocks(sb);
}

int reca_tier_check_label(struct reca_tier *tier, char *why)
{
	struct reca_env *env = tier->target.env;
	struct reca_disk_label *label = reca_env_alloc(env, sizeof(*label));
	int error = !label ? -ENOMEM :
		    reca_label_read(label, env, RECA_DISK, tier->target.disk->sectors,
				    tier->meta->super.block->uuid);

	if (!error && le32_to_cpu(label->role) != RECA_ROLE_DISK)
		error = -ENODATA;
	if (!error && le64_to_cpu(label->term) != reca_super_term(tier->meta->super.block) &&
	    RECA_RULE(replaced_device_is_refused))
		error = -ESTALE;
	reca_env_free(env, label, sizeof(*label));
	if (error == -ESTALE)
		return reca_fail(why, -EMEDIUMTYPE,
				 "the disk or the SSD has been replaced, or is a copy that was never put to use");
	if (error == -ENODATA)
		return reca_fail(why, -EMEDIUMTYPE, "the disk does not bear this volume's label");
	return error ? reca_fail(why, error, "the disk's label is damaged, or cannot be read") : 0;
}

/* A new volume must not show the disk's first partition, or the last volume's filesystem. */
static int zero_start(struct reca_tier *tier)
{
	u64 start = pages_to_sectors(tier->homes_start);
	u64 end = start + min_t(u64, tier->disk_blocks << tier->shift, RECA_REGION_SECTORS);
	struct reca_transfer t = {
		.dev = RECA_DISK,
		.op = RECA_WRITE,
		.sectors = reca_tier_buf_sectors(tier, 1),
		.buf = tier->zeroes,
	};
	int error = 0;

	for (t.sector = start; t.sector < end && !error; t.sector += t.sectors)
		error = reca_io_sync(tier->target.env, NULL, &t);
	return error ?: reca_io_sync_flush(tier->target.env, NULL, RECA_DISK);
}

static int write_label(struct reca_tier *tier, enum reca_dev dev, u64 term, u32 copy)
{
	struct reca_transfer t = reca_copy_transfer(dev, RECA_WRITE, RECA_LABEL_START, copy,
						    tier->mover.buf);
	struct reca_member_state state = { .term = term, .state = RECA_LABEL_WHOLE };

	reca_label_make(reca_buf_block(t.buf, 0), tier->meta->super.block->uuid, RECA_ROLE_DISK,
			&state, copy);
	return reca_io_sync(tier->target.env, NULL, &t);
}

int reca_tier_write_labels(struct reca_tier *tier, enum reca_dev dev, u64 term)
{
	return write_label(tier, dev, term, 0) ?: write_label(tier, dev, term, 1);
}

/* A copy may be damaged, or be from a replacement of the SSD that was cut short. */
static int mend_labels(struct reca_tier *tier)
{
	u64 term = reca_super_term(tier->meta->super.block);
	/* What such a replacement wrote last may not be durable yet. */
	int error = term > 1 ? reca_io_sync_flush(tier->target.env, NULL, RECA_DISK) : 0;

	for (u32 copy = 0; copy < RECA_SUPER_COPIES && !error; copy++) {
		struct reca_transfer t = reca_copy_transfer(RECA_DISK, RECA_READ, RECA_LABEL_START,
							    copy, tier->mover.buf);
		struct reca_disk_label *label = reca_buf_block(t.buf, 0);

		if (reca_io_sync(tier->target.env, NULL, &t) ||
		    reca_block_check(label, RECA_LABEL_MAGIC) || le64_to_cpu(label->term) != term)
			error = write_label(tier, RECA_DISK, term, copy);
	}
	return error;
}

/* At each start. Before the superblock of a new volume. */
int reca_tier_prepare(struct reca_tier *tier)
{
	int error = tier->meta->super.block->state ? mend_labels(tier) :
		    zero_start(tier) ?: reca_tier_write_labels(tier, RECA_DISK, 1);

	/* The new area may still have the checksums of a growth that was cut short. */
	if (!error && tier->meta->moves && tier->sums && RECA_RULE(sums_move_with_area))
		error = reca_sums_write_all(tier->sums);
	return error ?: reca_backup_open(tier);
}

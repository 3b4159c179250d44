// SPDX-License-Identifier: GPL-2.0
#include "fingerprint.h"

#define SAMPLED_PAGES	8
#define MAX_HEADERS	(RECA_MAX_SAMPLES - SAMPLED_PAGES)

_Static_assert(RECA_MAX_WATCHED < MAX_HEADERS, "sector 0 and every watched place fit");

static int checksum(struct reca_env *env, struct reca_buf *buf, sector_t sector, u32 sectors,
		    u32 *sum)
{
	int error = reca_io_sync(env, NULL, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = RECA_READ,
		.sector = sector,
		.sectors = sectors,
		.buf = buf,
	});

	*sum = 0;
	for (u32 i = 0; i < sectors_to_pages(sectors) && !error; i++)
		*sum = reca_env_crc32(*sum, reca_buf_block(buf, i), RECA_BLOCK_SIZE);
	return error;
}

static void add_sample(struct reca_disk_super *sb, sector_t sector, u32 sectors)
{
	sector_t end = round_down(le64_to_cpu(sb->disk_sectors), RECA_PAGE_SECTORS);
	u32 count = le32_to_cpu(sb->nr_samples);

	if (sector >= end || count == RECA_MAX_SAMPLES)
		return;
	sb->samples[count].sector = cpu_to_le64(sector);
	sb->samples[count].sectors = cpu_to_le32(min_t(u64, sectors, end - sector));
	sb->nr_samples = cpu_to_le32(count + 1);
}

static void add_header(struct reca_disk_super *sb, sector_t sector)
{
	u32 count = le32_to_cpu(sb->nr_samples);

	sector = round_down(sector, RECA_PAGE_SECTORS);
	for (u32 i = 0; i < count; i++)
		if (le64_to_cpu(sb->samples[i].sector) == sector)
			return;
	if (count < MAX_HEADERS)
		add_sample(sb, sector, RECA_SAMPLE_SECTORS);
}

static void add_cached_pages(struct reca_disk_super *sb, struct reca_map *map)
{
	u32 used = reca_map_size(map) - reca_freelist_total(reca_map_freelist(map)), seen = 0;

	reca_for_each_slot(slot, reca_map_size(map))
		if (reca_map_entry(map, slot).valid && seen++ % (used / SAMPLED_PAGES + 1) == 0)
			add_sample(sb, reca_sector_of(reca_map_page(map, slot)), RECA_PAGE_SECTORS);
}

/* Brings the checksums up to date, and says whether any had to change. */
static int read_samples(struct reca_disk_super *sb, const struct reca_disk *disk, bool *changed)
{
	struct reca_buf *buf = reca_buf_alloc(disk->env, sectors_to_pages(RECA_SAMPLE_SECTORS));
	int error = buf ? 0 : -ENOMEM;

	*changed = false;
	for (u32 i = 0; i < le32_to_cpu(sb->nr_samples) && !error; i++) {
		struct reca_disk_sample *sample = &sb->samples[i];
		u32 sectors = le32_to_cpu(sample->sectors), sum;
		sector_t sector = le64_to_cpu(sample->sector);

		if (sector + sectors > disk->sectors)
			continue;
		error = checksum(disk->env, buf, sector, sectors, &sum);
		*changed |= sum != le32_to_cpu(sample->checksum);
		sample->checksum = cpu_to_le32(sum);
	}
	reca_buf_free(disk->env, buf);
	return error;
}

int reca_fingerprint_take(struct reca_meta *meta, const struct reca_disk *disk,
			  const struct reca_headers *headers)
{
	struct reca_disk_super *sb = meta->super.block;
	bool changed;

	sb->disk_sectors = cpu_to_le64(disk->sectors);
	sb->nr_samples = 0;
	/* Filesystems, LVM, LUKS and partition tables keep their headers at the start. */
	add_header(sb, 0);
	for (u32 i = 0; headers && i < headers->count; i++)
		add_header(sb, headers->sectors[i]);
	add_cached_pages(sb, meta->map);
	if (headers && headers->complete)
		meta->super.closing_compat |= RECA_COMPAT_WATCHED;
	return read_samples(sb, disk, &changed);
}

int reca_fail_shrunk(char *why, sector_t disk_sectors, sector_t cached_end)
{
	return reca_fail(why, -ERANGE,
			 "the disk has shrunk to %llu bytes, below cached data that ends at %llu",
			 disk_sectors << SECTOR_SHIFT, cached_end << SECTOR_SHIFT);
}

static bool has_clean_sectors(const struct reca_map *map)
{
	reca_for_each_slot(slot, reca_map_size(map)) {
		struct reca_entry entry = reca_map_entry(map, slot);

		if (entry.valid & ~entry.dirty)
			return true;
	}
	return false;
}

int reca_fingerprint_check(struct reca_meta *meta, const struct reca_disk *disk, u32 start_flags,
			   char *why)
{
	bool watched = le32_to_cpu(meta->super.block->header.compat) & RECA_COMPAT_WATCHED, changed;
	sector_t needed = reca_map_cached_end(meta->map);
	int error;

	if (disk->sectors < needed)
		return reca_fail_shrunk(why, disk->sectors, needed);
	error = read_samples(meta->super.block, disk, &changed);
	if (error)
		return reca_fail(why, error, "cannot read the disk");
	if (changed && meta->ledger.nr_dirty && !(start_flags & RECA_F_KEEP_DIRTY))
		return reca_fail(why, -ESTALE,
				 "the disk is not as the cache left it, and the SSD holds %llu KiB of dirty data",
				 (u64)meta->ledger.nr_dirty * (RECA_PAGE_BYTES >> 10));
	if (!changed && (!(start_flags & RECA_F_COLD) || watched || !has_clean_sectors(meta->map)))
		return 0;
	reca_meta_drop_clean(meta);
	if (changed)
		return reca_fail(why, 0, "the disk is not as the cache left it: clean pages were dropped");
	return reca_fail(why, 0, "clean pages were dropped: a write to the disk could have gone unseen");
}

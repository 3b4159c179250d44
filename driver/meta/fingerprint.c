// SPDX-License-Identifier: GPL-2.0
#include "fingerprint.h"

#define SAMPLED_PAGES	8
/* They come from as many stretches of slots, so that a larger cache takes no longer to stop. */
#define STRETCH_SLOTS	8192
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

/*
 * Counts the cached pages in some stretches of the SSD, and samples one in @every, if that is not
 * 0.
 */
static u32 visit_cached_pages(struct reca_meta *meta, struct reca_share *share, u32 every)
{
	u32 size = reca_map_size(meta->map),
	    stride = max_t(u32, size / SAMPLED_PAGES, STRETCH_SLOTS), seen = 0;

	for (u64 first = 0; first < size; first += stride) {
		for (u32 n = first; n < min_t(u64, first + STRETCH_SLOTS, size); n++) {
			struct reca_entry entry = reca_map_entry(meta->map, to_slot(n));

			if (!reca_entry_mapped(entry) || !entry.valid ||
			    reca_slot_share(&meta->ledger, entry.slot) != share)
				continue;
			/*
			 * In a pool the slot may have changed hands, and the sample is then of
			 * another page, or of none.
			 */
			if (every && seen % every == 0)
				add_sample(share->block,
					   reca_sector_of(reca_map_page(meta->map, entry.slot)) -
						   share->base,
					   RECA_PAGE_SECTORS);
			seen++;
		}
	}
	return seen;
}

struct findings {
	bool changed;
	u32 unread;
};

/* With @take it brings the checksums up to date, and drops the samples that cannot be read. */
static int read_samples(struct reca_disk_super *sb, const struct reca_disk *disk, bool take,
			struct findings *found)
{
	struct reca_buf *buf = reca_buf_alloc(disk->env, sectors_to_pages(RECA_SAMPLE_SECTORS));
	u32 count = le32_to_cpu(sb->nr_samples), kept = 0;

	if (!buf)
		return -ENOMEM;
	for (u32 i = 0; i < count; i++) {
		struct reca_disk_sample sample = sb->samples[i];
		u32 sectors = le32_to_cpu(sample.sectors), sum = le32_to_cpu(sample.checksum);
		sector_t sector = le64_to_cpu(sample.sector);

		if (sector + sectors <= disk->sectors &&
		    checksum(disk->env, buf, sector, sectors, &sum)) {
			found->unread++;
			continue;
		}
		found->changed |= sum != le32_to_cpu(sample.checksum);
		sample.checksum = cpu_to_le32(sum);
		if (take)
			sb->samples[kept] = sample;
		kept++;
	}
	if (take)
		sb->nr_samples = cpu_to_le32(kept);
	reca_buf_free(disk->env, buf);
	/*
	 * A bad sector is no reason to lock dirty data in, but a disk that gives nothing may be
	 * another.
	 */
	return count > 1 && !kept ? -EIO : 0;
}

int reca_fingerprint_take(struct reca_meta *meta, struct reca_share *share,
			  const struct reca_disk *disk, const struct reca_headers *headers)
{
	struct reca_disk_super *sb = share->block;
	struct findings found = {};
	int error;

	sb->disk_sectors = cpu_to_le64(disk->sectors);
	sb->nr_samples = 0;
	/* Filesystems, LVM, LUKS and partition tables keep their headers at the start. */
	add_header(sb, 0);
	for (u32 i = 0; headers && i < headers->count; i++)
		add_header(sb, headers->sectors[i]);
	visit_cached_pages(meta, share, visit_cached_pages(meta, share, 0) / SAMPLED_PAGES + 1);
	error = read_samples(sb, disk, true, &found);
	share->closing_compat = headers && headers->complete && !found.unread ?
					RECA_COMPAT_WATCHED :
					0;
	return error;
}

int reca_fail_shrunk(char *why, sector_t disk_sectors, sector_t cached_end)
{
	return reca_fail(why, -ERANGE,
			 "the disk has shrunk to %llu bytes, below cached data that ends at %llu",
			 disk_sectors << SECTOR_SHIFT, cached_end << SECTOR_SHIFT);
}

bool reca_fingerprint_lacking(const struct reca_disk_super *sb, u32 start_flags)
{
	return (start_flags & RECA_F_COLD) &&
	       !(le32_to_cpu(sb->header.compat) & RECA_COMPAT_WATCHED);
}

/* A pool's slots are not gone through for a disk that is as large as it was. */
static sector_t cached_end(struct reca_meta *meta, struct reca_share *share,
			   const struct reca_disk *disk)
{
	if (!meta->ledger.shared)
		return meta->tally.end;
	if (disk->sectors >= le64_to_cpu(share->block->disk_sectors) &&
	    reca_super_closed(share->block))
		return 0;
	return reca_share_cached_end(&meta->ledger, share);
}

static bool has_clean(struct reca_meta *meta, struct reca_share *share)
{
	return reca_super_has_clean(share->block) &&
	       (meta->ledger.shared ?
			reca_share_slots(&meta->ledger, share) > reca_share_nr_dirty(share) :
			meta->tally.nr_clean);
}

int reca_fingerprint_check(struct reca_meta *meta, struct reca_share *share,
			   const struct reca_disk *disk, u32 start_flags, char *why)
{
	struct reca_disk_super *sb = share->block;
	sector_t end = cached_end(meta, share, disk);
	bool had_clean = has_clean(meta, share);
	struct findings found = {};
	int error;

	if (disk->sectors < end)
		return reca_fail_shrunk(why, disk->sectors, end);
	/* A pool keeps the descriptor after a refusal, and the next start must be refused too. */
	error = read_samples(sb, disk, false, &found);
	if (error)
		return reca_fail(why, error, "cannot read the disk");
	if (found.changed && reca_share_nr_dirty(share) && !(start_flags & RECA_F_KEEP_DIRTY))
		return reca_fail(why, -ESTALE,
				 "the disk is not as the cache left it, and the SSD holds %llu KiB of dirty data",
				 (u64)reca_share_nr_dirty(share) * (RECA_PAGE_BYTES >> 10));
	if (!found.changed &&
	    (!had_clean || (!found.unread && !reca_fingerprint_lacking(sb, start_flags))))
		return 0;
	if (meta->ledger.shared)
		share->clean_dropped = true;
	else if (!meta->clean_dropped)
		reca_meta_drop_clean(meta);
	if (found.changed)
		return reca_fail(why, 0,
				 "the disk is not as the cache left it: clean pages were dropped");
	if (found.unread)
		return reca_fail(why, 0,
				 "part of the disk cannot be read: clean pages were dropped");
	return reca_fail(why, 0,
			 "clean pages were dropped: a write to the disk could have gone unseen");
}

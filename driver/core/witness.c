// SPDX-License-Identifier: GPL-2.0
/*
 * Notices that a disk was written, or swapped, while its cache was stopped.
 * We store nothing on the disk, so a stop notes checksums of the places that
 * another user of it would change first, and of a few cached pages.
 */
#include "store.h"

#define SAMPLED_PAGES	8
#define MAX_LANDMARKS	(RECA_MAX_WITNESSES - SAMPLED_PAGES)

_Static_assert(RECA_MAX_WATCHED < MAX_LANDMARKS, "sector 0 and every watched place fit");

static int checksum(struct reca_env *env, struct reca_buf *buf, u64 sector, u32 sectors, u32 *sum)
{
	int error = reca_io_sync(env, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = RECA_READ,
		.sector = sector,
		.sectors = sectors,
		.buf = buf,
	});

	*sum = 0;
	for (u32 i = 0; i < reca_page_of(sectors) && !error; i++)
		*sum = reca_env_crc32(*sum, reca_buf_block(buf, i), RECA_BLOCK_SIZE);
	return error;
}

static void add_witness(struct reca_store *store, u64 sector, u32 sectors)
{
	struct reca_disk_super *sb = store->super.block;
	u64 end = round_down(store->cache->disk_sectors, RECA_PAGE_SECTORS);
	u32 count = le32_to_cpu(sb->nr_witnesses);

	sector = round_down(sector, RECA_PAGE_SECTORS);
	if (sector >= end || count == RECA_MAX_WITNESSES)
		return;
	sb->witnesses[count].sector = cpu_to_le64(sector);
	sb->witnesses[count].sectors = cpu_to_le32(min_t(u64, sectors, end - sector));
	sb->nr_witnesses = cpu_to_le32(count + 1);
}

static void add_landmark(struct reca_store *store, u64 sector)
{
	const struct reca_disk_super *sb = store->super.block;
	u32 count = le32_to_cpu(sb->nr_witnesses);

	for (u32 i = 0; i < count; i++)
		if (le64_to_cpu(sb->witnesses[i].sector) == round_down(sector, RECA_PAGE_SECTORS))
			return;
	if (count < MAX_LANDMARKS)
		add_witness(store, sector, RECA_WITNESS_SECTORS);
}

static void choose_witnesses(struct reca_store *store, const u64 *landmarks, u32 nr_landmarks)
{
	const struct reca_map *map = &store->map;
	u32 stride = (map->nr_slots - map->nr_free) / SAMPLED_PAGES + 1, seen = 0;

	/* Filesystems, LVM, LUKS and partition tables keep their headers at the start. */
	store->super.block->nr_witnesses = 0;
	add_landmark(store, 0);
	for (u32 i = 0; i < nr_landmarks; i++)
		add_landmark(store, landmarks[i]);
	for (u32 i = 0; i < map->nr_slots; i++) {
		if (i % 65536 == 0)
			reca_env_yield();
		if (map->slots[i].valid && seen++ % stride == 0)
			add_witness(store, reca_sector_of(reca_slot_page(&map->slots[i])),
				    RECA_PAGE_SECTORS);
	}
}

/* Brings the checksums up to date, and says whether any had to change. */
static int read_witnesses(struct reca_store *store, bool *changed)
{
	struct reca_buf *buf = reca_buf_alloc(store->env, reca_page_of(RECA_WITNESS_SECTORS));
	struct reca_disk_super *sb = store->super.block;
	int error = buf ? 0 : -ENOMEM;

	*changed = false;
	for (u32 i = 0; i < le32_to_cpu(sb->nr_witnesses) && !error; i++) {
		struct reca_disk_witness *w = &sb->witnesses[i];
		u32 sectors = le32_to_cpu(w->sectors), sum;
		u64 sector = le64_to_cpu(w->sector);

		if (sector + sectors > store->cache->disk_sectors)
			continue;
		error = checksum(store->env, buf, sector, sectors, &sum);
		*changed |= sum != le32_to_cpu(w->checksum);
		w->checksum = cpu_to_le32(sum);
	}
	reca_buf_free(store->env, buf);
	return error;
}

int reca_witnesses_take(struct reca_store *store, const u64 *landmarks, u32 nr_landmarks)
{
	bool changed;

	store->super.block->disk_sectors = cpu_to_le64(store->cache->disk_sectors);
	choose_witnesses(store, landmarks, nr_landmarks);
	return read_witnesses(store, &changed);
}

int reca_store_match_disk(struct reca_store *store, bool keep_dirty, char *why)
{
	const struct reca_cache *cache = store->cache;
	u32 sector_size = le32_to_cpu(store->super.block->disk_sector_size);
	bool changed;
	u64 needed;
	int error;

	if (cache->disk_sector_size != sector_size)
		return reca_fail(why, -EMEDIUMTYPE,
				 "the disk has %u-byte sectors, but this cache was made for %u",
				 cache->disk_sector_size, sector_size);
	if (store->tier)
		return reca_tier_match_disk(store->tier, why);
	needed = reca_store_cached_end(store);
	if (cache->disk_sectors < needed)
		return reca_fail_shrunk(why, cache->disk_sectors, needed);
	error = read_witnesses(store, &changed);
	if (error)
		return reca_fail(why, error, "cannot read the disk");
	if (!changed)
		return 0;
	if (store->ledger.nr_dirty && !keep_dirty)
		return reca_fail(why, -ESTALE,
				 "the disk is not as the cache left it, and the SSD holds %llu KiB of dirty data",
				 (u64)store->ledger.nr_dirty * (RECA_PAGE_BYTES >> 10));
	reca_store_drop_clean(store);
	return reca_fail(why, 0, "the disk is not as the cache left it: clean pages were dropped");
}

void reca_store_vouch(struct reca_store *store)
{
	store->super.closing_compat |= RECA_COMPAT_WATCHED;
}

static bool has_clean_sectors(const struct reca_map *map)
{
	for (u32 i = 0; i < map->nr_slots; i++) {
		if (i % 65536 == 0)
			reca_env_yield();
		if (map->slots[i].valid & ~map->slots[i].dirty)
			return true;
	}
	return false;
}

void reca_store_distrust_disk(struct reca_store *store, char *why)
{
	bool vouched = le32_to_cpu(store->super.block->header.compat) & RECA_COMPAT_WATCHED;

	if (store->tier || vouched || !has_clean_sectors(&store->map))
		return;
	reca_store_drop_clean(store);
	reca_fail(why, 0, "clean pages were dropped: a write to the disk could have gone unseen");
}

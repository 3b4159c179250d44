// SPDX-License-Identifier: GPL-2.0
#include "metadata.h"

#define TIER_WRITES	4

struct host host;
struct metadata ssd, samples[NR_SAMPLE_KINDS][2];

/* The read SSD of a pair, or the start of a volume's disk, which has its label. */
static struct metadata other, other_samples[NR_SAMPLE_KINDS][2];

static struct ram_device device_on(struct metadata *metadata, u64 sectors)
{
	return (struct ram_device){ (u8 *)metadata, pages_to_sectors(STORED_BLOCKS), sectors };
}

static void plug_in(enum sample_kind kind)
{
	memset(host.devices, 0, sizeof(host.devices));
	host.devices[RECA_DISK].sectors = SAMPLE_DISK_SECTORS;
	host.devices[RECA_SSD] = device_on(&ssd, pages_to_sectors(SSD_BLOCKS));
	if (sample_is_pair(kind))
		host.devices[RECA_READ_SSD] = device_on(&other, pages_to_sectors(SSD_BLOCKS));
	if (kind == SAMPLE_TIER)
		host.devices[RECA_DISK] = device_on(&other, SAMPLE_DISK_SECTORS);
}

static void keep_sample(enum sample_kind kind, bool stopped)
{
	samples[kind][stopped] = ssd;
	other_samples[kind][stopped] = other;
}

void metadata_setup(void)
{
	for (enum sample_kind kind = 0; kind < NR_SAMPLE_KINDS; kind++) {
		memset(&ssd, 0, sizeof(ssd));
		memset(&other, 0, sizeof(other));
		plug_in(kind);
		sample_run(&host, kind, NULL);
		must(le64_to_cpu(host.super.first_slot_block) <= STORED_BLOCKS);
		keep_sample(kind, false);
		host_stop(&host);
		keep_sample(kind, true);
	}
}

void metadata_reset(enum sample_kind kind, bool stopped)
{
	ssd = samples[kind][stopped];
	if (kind != SAMPLE_CACHE)
		other = other_samples[kind][stopped];
	plug_in(kind);
	host.env.random = 1;
	host_boot(&host);
}

void metadata_fix_checksum(union block *block)
{
	block->header.checksum = 0;
	block->header.checksum = cpu_to_le32(reca_env_crc32(0, block, sizeof(*block)));
}

bool metadata_accepted(int error)
{
	must(!host.writes);
	if (!error)
		return true;
	must(error == -ENODATA || error == -EUCLEAN || error == -EPROTONOSUPPORT ||
	     error == -ERANGE || error == -ESTALE || error == -EMEDIUMTYPE || error == -ENOLINK);
	must(*host.why);
	return false;
}

static bool is_member(const struct reca_bitset *set, u32 number)
{
	return reca_bitset_next(set, number) == number;
}

static void check_slot(struct reca_meta *meta, u32 number)
{
	struct reca_entry entry = reca_map_entry(meta->map, to_slot(number));
	u32 group = host.engine.disk.sector_size >> SECTOR_SHIFT;
	struct reca_region region;
	unsigned long flags;

	must(!(entry.dirty & ~entry.valid));
	must(is_member(&reca_map_freelist(meta->map)->free, number) == !entry.valid);
	must(is_member(&meta->ledger.dirty, number) == !!entry.dirty);
	if (!entry.valid)
		return;
	/* A crash may have left a clean page behind the disk. */
	must(le32_to_cpu(host.super.state) == RECA_SUPER_CLOSED || entry.valid == entry.dirty);
	for (u32 bit = 0; bit < RECA_PAGE_SECTORS; bit++) {
		u32 first = round_down(bit, group);

		must((entry.valid >> bit & 1) == (entry.valid >> first & 1));
		must((entry.dirty >> bit & 1) == (entry.dirty >> first & 1));
	}
	must(reca_map_lock_slot(meta->map, entry.slot, &region, &flags));
	must(reca_map_lookup(&region, reca_map_page(meta->map, entry.slot)).slot == entry.slot);
	reca_region_unlock(&region, flags);
}

static void check_cache(struct reca_meta *meta)
{
	struct reca_map *map = meta->map;
	u32 nr_free = 0, nr_dirty = 0;

	for (u32 i = 0; i < reca_map_size(map); i++) {
		check_slot(meta, i);
		nr_free += !reca_map_entry(map, to_slot(i)).valid;
		nr_dirty += !!reca_map_entry(map, to_slot(i)).dirty;
	}
	must(nr_free == reca_freelist_count(reca_map_freelist(map)) &&
	     nr_dirty == meta->ledger.nr_dirty);
}

/* Every block lies within a device, and no two lie in one place. */
static void check_volume(struct reca_tier *tier)
{
	struct reca_map *map = tier->map;
	bool slot_taken[SSD_BLOCKS] = {}, home_taken[SSD_BLOCKS] = {};
	u32 nr_free = tier->ssd_blocks;

	for (u32 i = 0; i < reca_map_size(map); i++) {
		bool extra = i >= tier->ssd_blocks;
		u64 block = extra ? tier->disk_blocks + i - tier->ssd_blocks :
				    from_page(reca_map_page(map, to_slot(i)));
		bool *taken = slot_taken;
		u64 place;

		if (!reca_map_entry(map, to_slot(i)).valid)
			continue;
		place = reca_place_of(tier, block);
		must(extra || (block < tier->disk_blocks && place == (RECA_PLACE_SSD | i)));
		/* A home is free only while its own block is in a slot, and goes by that slot. */
		if (!reca_on_ssd(place)) {
			must(place < tier->disk_blocks);
			place = reca_place_of(tier, place);
			taken = home_taken;
		}
		must(reca_on_ssd(place));
		place -= RECA_PLACE_SSD;
		must(place < tier->ssd_blocks && !taken[place]);
		taken[place] = true;
		nr_free -= taken == slot_taken;
	}
	must(nr_free == reca_freelist_count(reca_map_freelist(map)));
}

bool metadata_load(void)
{
	if (!metadata_accepted(host_load(&host)))
		return false;
	must(reca_map_size(host.engine.meta.map) <= SSD_BLOCKS);
	if (host.engine.tier)
		check_volume(host.engine.tier);
	else
		check_cache(&host.engine.meta);
	return true;
}

/* Returns how many bytes are dirty. */
static u64 crash_and_compare(void)
{
	static reca_page_t pages[SSD_BLOCKS];
	static u8 dirty[SSD_BLOCKS];
	u32 nr_slots = reca_map_size(host.engine.meta.map);
	u64 sectors = 0;

	for (u32 i = 0; i < nr_slots; i++) {
		pages[i] = reca_map_page(host.engine.meta.map, to_slot(i));
		dirty[i] = reca_map_entry(host.engine.meta.map, to_slot(i)).dirty;
	}
	host_boot(&host);
	must(metadata_load());
	for (u32 i = 0; i < nr_slots; i++) {
		struct reca_entry entry = reca_map_entry(host.engine.meta.map, to_slot(i));

		must(entry.dirty == dirty[i]);
		must(!entry.dirty || reca_map_page(host.engine.meta.map, entry.slot) == pages[i]);
		sectors += __builtin_popcount(entry.dirty);
	}
	return sectors << SECTOR_SHIFT;
}

static void use_cache(void)
{
	u64 dirty_bytes = crash_and_compare();

	must(!host_check(&host, false));
	host_start(&host);
	host_clean(&host);
	must(reca_env_counter(&host.env, RECA_STAT_DISK_WRITTEN_BYTES) == dirty_bytes);
	host_stop(&host);
	must(!crash_and_compare());
}

static void use_volume(void)
{
	u8 page[RECA_PAGE_BYTES] = {};

	crash_and_compare();
	must(!host_check(&host, false));
	host.engine.knobs.tier.move_cost = 0;
	host_start(&host);
	/* Twice, to be hotter than what the SSD holds. The last block is an extra. */
	for (u32 i = 0; i < 2 * TIER_WRITES; i++) {
		u64 last = sectors_to_pages(host.engine.disk.sectors) - 1;

		host_request(&host, RECA_WRITE, pages_to_sectors(last - last / TIER_WRITES * (i / 2)),
			     RECA_PAGE_SECTORS, page);
	}
	host_migrate(&host);
	host_stop(&host);
	crash_and_compare();
}

void metadata_use(bool keep_dirty)
{
	if (!metadata_accepted(host_check(&host, keep_dirty)))
		return;
	/* No SSD lives to write so many blocks, and the next would pass the format's limit. */
	if (host.engine.meta.journal.head > U64_MAX / 4)
		return;
	host_start(&host);
	if (host.engine.tier)
		use_volume();
	else
		use_cache();
}

// SPDX-License-Identifier: GPL-2.0
#include "metadata.h"

#define TIER_WRITES	4

struct host host;
struct metadata ssd, samples[NR_SAMPLE_KINDS][2];

/* The read SSD of a pair, or the start of a volume's disk, which has its label. */
static struct metadata other, other_samples[NR_SAMPLE_KINDS][2];

static struct ram_device device_on(struct metadata *metadata, u64 sectors)
{
	return (struct ram_device){ (u8 *)metadata, reca_sector_of(STORED_BLOCKS), sectors };
}

static void plug_in(enum sample_kind kind)
{
	memset(host.devices, 0, sizeof(host.devices));
	host.devices[RECA_DISK].sectors = SAMPLE_DISK_SECTORS;
	host.devices[RECA_SSD] = device_on(&ssd, reca_sector_of(SSD_BLOCKS));
	if (sample_is_pair(kind))
		host.devices[RECA_READ_SSD] = device_on(&other, reca_sector_of(SSD_BLOCKS));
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

static void check_slot(struct reca_store *store, u32 number)
{
	const struct reca_slot *slot = &store->map.slots[number];
	u32 group = host.cache.disk_sector_size >> SECTOR_SHIFT;
	struct reca_region region;

	must(!(slot->dirty & ~slot->valid));
	must(is_member(&store->map.free, number) == !slot->valid);
	must(is_member(&store->ledger.dirty, number) == !!slot->dirty);
	if (!slot->valid)
		return;
	/* A crash may have left a clean page behind the disk. */
	must(le32_to_cpu(host.super.state) == RECA_SUPER_CLOSED || slot->valid == slot->dirty);
	for (u32 bit = 0; bit < RECA_PAGE_SECTORS; bit++) {
		u32 first = round_down(bit, group);

		must((slot->valid >> bit & 1) == (slot->valid >> first & 1));
		must((slot->dirty >> bit & 1) == (slot->dirty >> first & 1));
	}
	reca_map_locate(&store->map, reca_slot_page(slot), &region);
	must(reca_map_find(&region, reca_slot_page(slot)) == slot);
}

static void check_cache(struct reca_store *store)
{
	const struct reca_map *map = &store->map;
	u32 nr_free = 0, nr_dirty = 0;

	for (u32 i = 0; i < map->nr_slots; i++) {
		check_slot(store, i);
		nr_free += !map->slots[i].valid;
		nr_dirty += !!map->slots[i].dirty;
	}
	must(nr_free == map->nr_free && nr_dirty == store->ledger.nr_dirty);
}

/* Every block lies within a device, and no two lie in one place. */
static void check_volume(struct reca_tier *tier)
{
	const struct reca_map *map = &tier->store->map;
	bool slot_taken[SSD_BLOCKS] = {}, home_taken[SSD_BLOCKS] = {};
	u32 nr_free = tier->ssd_blocks;

	for (u32 i = 0; i < map->nr_slots; i++) {
		bool extra = i >= tier->ssd_blocks;
		u64 block = extra ? tier->disk_blocks + i - tier->ssd_blocks :
				    reca_slot_page(&map->slots[i]);
		bool *taken = slot_taken;
		u64 place;

		if (!map->slots[i].valid)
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
	must(nr_free == map->nr_free);
}

bool metadata_load(void)
{
	if (!metadata_accepted(host_load(&host)))
		return false;
	must(host.store->map.nr_slots <= SSD_BLOCKS);
	if (host.store->tier)
		check_volume(host.store->tier);
	else
		check_cache(host.store);
	return true;
}

/* Returns how many bytes are dirty. */
static u64 crash_and_compare(void)
{
	static struct reca_slot before[SSD_BLOCKS];
	u32 nr_slots = host.store->map.nr_slots;
	u64 sectors = 0;

	memcpy(before, host.store->map.slots, nr_slots * sizeof(*before));
	host_boot(&host);
	must(metadata_load());
	for (u32 i = 0; i < nr_slots; i++) {
		const struct reca_slot *slot = &host.store->map.slots[i];

		must(slot->dirty == before[i].dirty);
		must(!slot->dirty || reca_slot_page(slot) == reca_slot_page(&before[i]));
		sectors += __builtin_popcount(slot->dirty);
	}
	return sectors << SECTOR_SHIFT;
}

static void use_cache(void)
{
	u64 dirty_bytes = crash_and_compare();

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
	must(!reca_store_match_disk(host.store, false, host.why));
	host.cache.tunables.move_cost = 0;
	host_start(&host);
	/* Twice, to be hotter than what the SSD holds. The last block is an extra. */
	for (u32 i = 0; i < 2 * TIER_WRITES; i++) {
		u64 last = reca_page_of(host.cache.disk_sectors) - 1;

		host_request(&host, RECA_WRITE, reca_sector_of(last - last / TIER_WRITES * (i / 2)),
			     RECA_PAGE_SECTORS, page);
	}
	host_migrate(&host);
	host_stop(&host);
	crash_and_compare();
}

void metadata_use(bool keep_dirty)
{
	if (!metadata_accepted(reca_store_match_disk(host.store, keep_dirty, host.why)))
		return;
	/* No SSD lives to write so many blocks, and the next would pass the format's limit. */
	if (host.store->journal.head > U64_MAX / 4)
		return;
	host_start(&host);
	if (host.store->tier)
		use_volume();
	else
		use_cache();
}

// SPDX-License-Identifier: GPL-2.0
#include "../images/sample.h"
#include "metadata.h"

struct host host;
struct metadata ssd, samples[2];

static void plug_in(void)
{
	host.devices[RECA_DISK] = (struct ram_device){ .sectors = SAMPLE_DISK_SECTORS };
	host.devices[RECA_SSD] = (struct ram_device){
		.data = (u8 *)&ssd,
		.stored = reca_sector_of(STORED_BLOCKS),
		.sectors = reca_sector_of(SSD_BLOCKS),
	};
}

void metadata_setup(void)
{
	plug_in();
	sample_run(&host, NULL);
	must(le64_to_cpu(host.super.first_slot_block) <= STORED_BLOCKS);
	samples[false] = ssd;
	host_stop(&host);
	samples[true] = ssd;
}

void metadata_reset(bool stopped)
{
	ssd = samples[stopped];
	plug_in();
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
	     error == -ERANGE || error == -ESTALE);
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

bool metadata_load(void)
{
	u32 nr_free = 0, nr_dirty = 0;
	struct reca_map *map;

	if (!metadata_accepted(host_load(&host)))
		return false;
	map = &host.store->map;
	must(map->nr_slots <= SSD_BLOCKS);
	for (u32 i = 0; i < map->nr_slots; i++) {
		check_slot(host.store, i);
		nr_free += !map->slots[i].valid;
		nr_dirty += !!map->slots[i].dirty;
	}
	must(nr_free == map->nr_free && nr_dirty == host.store->ledger.nr_dirty);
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

void metadata_use(bool keep_dirty)
{
	u64 dirty_bytes;

	if (!metadata_accepted(reca_store_match_disk(host.store, keep_dirty, host.why)))
		return;
	/* No SSD lives to write so many blocks, and the next would pass the format's limit. */
	if (host.store->journal.head > U64_MAX / 4)
		return;
	host_start(&host);
	dirty_bytes = crash_and_compare();
	host_start(&host);
	host_clean(&host);
	must(reca_env_counter(&host.env, RECA_STAT_DISK_WRITTEN_BYTES) == dirty_bytes);
	host_stop(&host);
	must(!crash_and_compare());
}

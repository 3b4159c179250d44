// SPDX-License-Identifier: GPL-2.0
#include "../images/old.h"
#include "metadata.h"

#define TIER_WRITES	4
/* Of a sample of version 1. Its journal then wraps. */
#define OLD_TAIL	17
#define OLD_BLOCK_RUNS	128

struct host host;
struct metadata ssd, samples[NR_SAMPLE_KINDS][2][2];

/* The read SSD of a pair, or the start of a volume's disk, which has its label. */
static struct metadata other, other_samples[NR_SAMPLE_KINDS][2][2];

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

static void keep_sample(enum sample_kind kind, bool stopped, bool old)
{
	samples[kind][stopped][old] = ssd;
	other_samples[kind][stopped][old] = other;
}

struct reca_stored metadata_stored(u32 number)
{
	struct reca_map *map = host.set.meta.map;
	struct reca_entry entry = reca_map_entry(map, to_slot(number));
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	if (!reca_map_lock_slot(map, to_slot(number), &page, &region, &flags))
		return (struct reca_stored){ .entry = entry.flags & RECA_ENTRY_BAD ?
							      RECA_STORED_BAD :
							      0 };
	entry = reca_map_get(&region, to_slot(number));
	reca_region_unlock(&region, flags);
	return (struct reca_stored){
		reca_stored_entry(from_page(page), entry.valid, entry.dirty) |
		(entry.health == RECA_LOST ? RECA_STORED_LOST : 0),
		reca_map_sum(map, to_slot(number)),
	};
}

/* Records the loaded map as version 1 would. Returns the head. */
static u64 write_old_journal(struct metadata *to, const struct reca_disk_super *sb)
{
	u32 nr_slots = le32_to_cpu(sb->nr_slots);
	u64 head = OLD_TAIL;

	for (u32 first = 0; first < nr_slots; first += OLD_BLOCK_RUNS, head++) {
		struct reca_disk_journal block = {
			.epoch = sb->epoch,
			.sequence = cpu_to_le64(head),
			.durable = cpu_to_le64(head),
			.nr_records = cpu_to_le32(min_t(u32, OLD_BLOCK_RUNS, nr_slots - first)),
		};

		for (u32 i = 0; i < le32_to_cpu(block.nr_records); i++) {
			u64 entry = metadata_stored(first + i).entry;

			block.runs[i] = old_run(first + i, 1,
						reca_super_closed(sb) ||
								(entry & RECA_STORED_DIRTY) ?
							entry :
							0);
		}
		seal_journal(&block, sb);
		for (u32 ring = 0; ring < reca_super_rings(sb); ring++)
			metadata_block(to, reca_ring_transfer(sb, ring, head, 1))->journal = block;
	}
	return head;
}

static void make_old(struct metadata *metadata)
{
	memset(&metadata->blocks[RECA_AREA_START], 0,
	       (STORED_BLOCKS - RECA_AREA_START) * sizeof(union block));
	for (u32 copy = 0; copy < RECA_SUPER_COPIES; copy++) {
		union block *block = &metadata->blocks[copy * RECA_SUPER_STRIDE];
		struct reca_disk_super *sb = &block->super;
		u64 head;

		old_lay_out(sb);
		head = write_old_journal(metadata, sb);
		sb->journal_tail = cpu_to_le64(OLD_TAIL);
		sb->journal_head = cpu_to_le64(reca_super_closed(sb) ? head : OLD_TAIL + 1);
		metadata_fix_checksum(block);
	}
}

static void keep_old_sample(enum sample_kind kind, bool stopped)
{
	metadata_reset(kind, stopped, false);
	must(!host_load(&host));
	make_old(&ssd);
	if (sample_is_pair(kind))
		make_old(&other);
	keep_sample(kind, stopped, true);
}

void metadata_setup(void)
{
	for (enum sample_kind kind = 0; kind < NR_SAMPLE_KINDS; kind++) {
		memset(&ssd, 0, sizeof(ssd));
		memset(&other, 0, sizeof(other));
		plug_in(kind);
		sample_run(&host, kind, NULL);
		must(le64_to_cpu(host.super.first_slot_block) <= STORED_BLOCKS);
		keep_sample(kind, false, false);
		host_stop(&host);
		keep_sample(kind, true, false);
		keep_old_sample(kind, false);
		keep_old_sample(kind, true);
	}
}

void metadata_reset(enum sample_kind kind, bool stopped, bool old)
{
	ssd = samples[kind][stopped][old];
	if (sample_is_pair(kind) || kind == SAMPLE_TIER)
		other = other_samples[kind][stopped][old];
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
	u32 group = host.engine.disk.sector_size >> SECTOR_SHIFT;
	u64 entry = metadata_stored(number).entry;
	u8 valid = reca_stored_valid(entry);
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	must(is_member(&reca_map_freelist(meta->map)->free, number) == !entry);
	if (!valid)
		return;
	/* A crash may have left a clean page behind the disk. */
	must(reca_super_has_clean(&host.super) || (entry & RECA_STORED_DIRTY));
	for (u32 bit = 0; bit < RECA_PAGE_SECTORS; bit++)
		must((valid >> bit & 1) == (valid >> round_down(bit, group) & 1));
	must(reca_map_lock_slot(meta->map, to_slot(number), &page, &region, &flags));
	must(reca_map_lookup(&region, page).slot == to_slot(number));
	must(!(reca_map_get(&region, to_slot(number)).dirty & ~valid));
	reca_region_unlock(&region, flags);
}

static void check_cache(struct reca_meta *meta)
{
	struct reca_map *map = meta->map;
	u32 nr_free = 0, nr_dirty = 0;

	for (u32 i = 0; i < reca_map_size(map); i++) {
		check_slot(meta, i);
		nr_free += !metadata_stored(i).entry;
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
		u64 block = extra ? reca_extra_block(tier, i - tier->ssd_blocks) :
				    from_page(reca_map_page(map, to_slot(i)));
		bool *taken = slot_taken;
		u64 place;

		if (!reca_map_entry(map, to_slot(i)).valid)
			continue;
		place = reca_place_of(tier, block);
		must(extra || (!reca_is_extra(tier, block) && place == (RECA_PLACE_SSD | i)));
		/* A home is free only while its own block is in a slot, and goes by that slot. */
		if (!reca_on_ssd(place)) {
			must(!reca_is_extra(tier, place));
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
	must(reca_map_size(host.set.meta.map) <= SSD_BLOCKS);
	if (host.engine.tier)
		check_volume(host.engine.tier);
	else
		check_cache(&host.set.meta);
	return true;
}

static struct reca_stored dirty_in(u32 number)
{
	struct reca_stored stored = metadata_stored(number);

	return stored.entry & RECA_STORED_DIRTY ? stored : (struct reca_stored){};
}

/* Returns how many bytes are dirty. */
static u64 crash_and_compare(void)
{
	static struct reca_stored before[SSD_BLOCKS];
	u32 nr_slots = reca_map_size(host.set.meta.map);
	u64 sectors = 0;

	for (u32 i = 0; i < nr_slots; i++)
		before[i] = dirty_in(i);
	host_boot(&host);
	must(metadata_load());
	for (u32 i = 0; i < nr_slots; i++) {
		must(dirty_in(i).entry == before[i].entry);
		must(dirty_in(i).sum == before[i].sum);
		sectors += __builtin_popcount(reca_stored_valid(before[i].entry));
	}
	return sectors << SECTOR_SHIFT;
}

static bool dirty_data_is_good(void)
{
	struct reca_page_data zeroes = { reca_buf_alloc(&host.env, 1), 0, RECA_WHOLE_PAGE };

	memset(reca_buf_block(zeroes.buf, 0), 0, RECA_BLOCK_SIZE);
	for (u32 i = 0; i < reca_map_size(host.set.meta.map); i++) {
		struct reca_stored stored = dirty_in(i);

		if ((stored.entry & RECA_STORED_LOST) ||
		    !reca_sum_matches(&host.env, stored.sum, stored.entry & RECA_STORED_PAGE,
				      zeroes))
			return false;
	}
	return true;
}

static void use_cache(void)
{
	u64 dirty_bytes = crash_and_compare();

	if (!dirty_data_is_good())
		return;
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

		host_request(&host, RECA_WRITE,
			     pages_to_sectors(last - last / TIER_WRITES * (i / 2)),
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
	if (host.set.meta.journal.head > U64_MAX / 4)
		return;
	host_start(&host);
	if (host.engine.tier)
		use_volume();
	else
		use_cache();
}

// SPDX-License-Identifier: GPL-2.0
/* Any changes to a pool's descriptors, summaries and journal, with checksums to match. */
#include "../images/pool.h"
#include "metadata.h"

#define MAX_EDITS	64

/* Most changes are to fall on the few fields that say which pages a descriptor has. */
enum place { DESCRIPTOR, DESCRIPTOR_END, ANY_BLOCK, NR_PLACES };

struct edit {
	u8 place;
	u8 block;
	__le16 offset;
	u8 value;
} __attribute__((packed));

struct input {
	u8 stopped;
	struct edit edits[MAX_EDITS];
} __attribute__((packed));

static struct host hosts[POOL_DISKS];
static struct metadata stored, pools[2];

static void change(union block *block, u32 offset, u8 value)
{
	((u8 *)block)[offset] = value;
	block->header.checksum = 0;
	block->header.checksum = cpu_to_le32(
		reca_env_crc32c(le32_to_cpu(stored.blocks->super.salt), block, sizeof(*block)));
}

static void apply(struct edit edit)
{
	const struct reca_disk_super *sb = &stored.blocks->super;
	u32 offset = le16_to_cpu(edit.offset) % RECA_BLOCK_SIZE,
	    from = offsetof(struct reca_disk_super, options);

	if (edit.place % NR_PLACES == ANY_BLOCK) {
		change(&stored.blocks[RECA_AREA_START + edit.block % le32_to_cpu(sb->area_blocks)],
		       offset, edit.value);
		return;
	}
	if (edit.place % NR_PLACES == DESCRIPTOR_END)
		offset = from + offset % (offsetof(struct reca_disk_super, reserved) - from);
	for (u32 copy = 0; copy < RECA_DESCRIPTOR_COPIES; copy++)
		change(metadata_block(&stored,
				      reca_descriptor_transfer(sb, copy, edit.block % POOL_DISKS)),
		       offset, edit.value);
}

/* Each page lies in the ranges of one disk, which has counted it. Returns the dirty ones. */
static u32 check_shares(void)
{
	struct reca_meta *meta = &hosts->set.meta;
	u32 slots[RECA_RANGES] = {}, dirty[RECA_RANGES] = {};

	reca_for_each_slot(slot, reca_map_size(meta->map)) {
		struct reca_entry entry = reca_map_entry(meta->map, slot);
		const struct reca_share *share = reca_slot_share(&meta->ledger, slot);

		if (!reca_entry_mapped(entry))
			continue;
		must(share->block && share->block->state);
		must(reca_range_of(reca_map_page(meta->map, slot)) -
			     le16_to_cpu(share->block->first_range) <
		     le16_to_cpu(share->block->nr_ranges));
		slots[share->index]++;
		dirty[share->index] += !!entry.dirty;
	}
	for (u32 i = 0; i < RECA_RANGES; i++)
		must(!meta->shares[i] ||
		     (reca_share_slots(&meta->ledger, meta->shares[i]) == slots[i] &&
		      reca_share_nr_dirty(meta->shares[i]) == dirty[i]));
	return reca_ledger_nr_dirty(&meta->ledger);
}

static void start_and_stop(u32 disk)
{
	struct host *member = &hosts[disk];

	if (pool_join(hosts, disk, true))
		must(*member->why);
	else
		must(!reca_engine_open(&member->engine, member->why) &&
		     !reca_engine_close(&member->engine, NULL));
	must(!reca_engine_unload(&member->engine, RECA_PHASE_STOPPED));
}

bool fuzz_one(const u8 *data, size_t size)
{
	struct input in = {};
	u32 dirty;

	size = min(size, sizeof(in));
	memcpy(&in, data, size);
	stored = pools[in.stopped & 1];
	for (size_t i = 0; offsetof(struct input, edits) + (i + 1) * sizeof(struct edit) <= size;
	     i++)
		apply(in.edits[i]);
	hosts->env.random = 1;
	if (pool_start(hosts)) {
		must(*hosts->why && !hosts->writes);
		return false;
	}
	dirty = check_shares();
	for (u32 disk = 0; disk < POOL_DISKS; disk++)
		start_and_stop(disk);
	must(!pool_start(hosts) && check_shares() == dirty);
	return true;
}

void fuzz_setup(void)
{
	u8 *const no_mirrors[POOL_DISKS] = {};

	hosts->devices[RECA_SSD] = (struct ram_device){
		(u8 *)&stored, pages_to_sectors(STORED_BLOCKS), pages_to_sectors(SSD_BLOCKS)
	};
	for (u32 disk = 0; disk < POOL_DISKS; disk++)
		hosts[disk].devices[RECA_DISK].sectors = SAMPLE_DISK_SECTORS;
	pool_run(hosts, no_mirrors, 0);
	pools[false] = stored;
	pool_stop(hosts);
	pools[true] = stored;
	/* Each seed has one harmless change of each kind. */
	for (u8 stopped = 0; stopped < 2; stopped++)
		fuzz_seed(stopped ? "stopped" : "crashed", &(struct input){ stopped, {
			{ DESCRIPTOR, 0, cpu_to_le16(500), 1 },
			{ DESCRIPTOR_END, 1, cpu_to_le16(20), 1 },
			{ ANY_BLOCK, 0, cpu_to_le16(52), 1 },
		} }, offsetof(struct input, edits) + NR_PLACES * sizeof(struct edit));
}

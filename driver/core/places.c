// SPDX-License-Identifier: GPL-2.0
/* Where a tiered volume's blocks lie, and which places are free. */
#include "store.h"

static struct reca_map *map_of(struct reca_tier *tier)
{
	return &tier->store->map;
}

static bool is_extra(const struct reca_tier *tier, u64 block)
{
	return block >= tier->disk_blocks;
}

static u32 number_of(u64 place)
{
	return place & ~RECA_PLACE_SSD;
}

struct reca_slot *reca_extra_entry(struct reca_tier *tier, u64 block)
{
	return &map_of(tier)->slots[tier->ssd_blocks + (block - tier->disk_blocks)];
}

/* Finds the region whose lock covers the block's entry. */
static void locate_entry(struct reca_tier *tier, u64 block, struct reca_region *region)
{
	if (is_extra(tier, block))
		block = reca_slot_number(map_of(tier), reca_extra_entry(tier, block));
	reca_map_locate(map_of(tier), block, region);
}

/* Needs that lock. A block in its own home has none. */
static struct reca_slot *entry_of(struct reca_tier *tier, u64 block, struct reca_region *region)
{
	return is_extra(tier, block) ? reca_extra_entry(tier, block) : reca_map_find(region, block);
}

u64 reca_place_of(struct reca_tier *tier, u64 block)
{
	struct reca_region region;
	struct reca_slot *entry;
	unsigned long flags;
	u64 place;

	locate_entry(tier, block, &region);
	spin_lock_irqsave(&region.shard->lock, flags);
	entry = entry_of(tier, block, &region);
	if (is_extra(tier, block))
		place = entry->valid ? reca_slot_page(entry) : RECA_NOWHERE;
	else
		place = entry && entry->valid ? RECA_PLACE_SSD | reca_slot_number(map_of(tier), entry) :
						block;
	spin_unlock_irqrestore(&region.shard->lock, flags);
	return place;
}

static u64 guest_at(struct reca_tier *tier, u32 number)
{
	u32 guest = READ_ONCE(tier->guests[number]);

	return guest ? tier->disk_blocks + guest - 1 : RECA_NOWHERE;
}

u64 reca_block_in(struct reca_tier *tier, u32 number)
{
	const struct reca_slot *slot = &map_of(tier)->slots[number];

	return READ_ONCE(slot->valid) ? reca_slot_page(slot) : guest_at(tier, number);
}

u64 reca_guest_of(struct reca_tier *tier, u64 block)
{
	u64 place = is_extra(tier, block) ? RECA_NOWHERE : reca_place_of(tier, block);

	return reca_on_ssd(place) ? guest_at(tier, number_of(place)) : RECA_NOWHERE;
}

static void set_guest(struct reca_tier *tier, u32 number, u64 block)
{
	WRITE_ONCE(tier->guests[number], is_extra(tier, block) ? block - tier->disk_blocks + 1 : 0);
}

static u64 take_slot(struct reca_tier *tier, u64 block)
{
	u32 number;

	if (!reca_map_reserve(map_of(tier), 1))
		return RECA_NOWHERE;
	number = reca_map_take(map_of(tier));
	set_guest(tier, number, block);
	return RECA_PLACE_SSD | number;
}

/* Next fit. Blocks are promoted in order, so extras in a row get homes in a row. */
static u64 take_vacant_home(struct reca_tier *tier, u64 block)
{
	u32 number = reca_bitset_next(&tier->vacant, tier->next_vacant);

	if (number == RECA_BITSET_END)
		number = reca_bitset_next(&tier->vacant, 0);
	if (number == RECA_BITSET_END)
		return RECA_NOWHERE;
	reca_bitset_remove(&tier->vacant, number);
	tier->next_vacant = number + 1;
	set_guest(tier, number, block);
	return reca_slot_page(&map_of(tier)->slots[number]);
}

u64 reca_place_on_ssd(struct reca_tier *tier, u64 block)
{
	u64 place;

	spin_lock(&tier->lock);
	place = take_slot(tier, block);
	spin_unlock(&tier->lock);
	return place;
}

u64 reca_place_on_disk(struct reca_tier *tier, u64 block)
{
	u64 now = reca_place_of(tier, block), place = RECA_NOWHERE;

	spin_lock(&tier->lock);
	if (is_extra(tier, block)) {
		place = take_vacant_home(tier, block);
	} else if (reca_on_ssd(now) && reca_bitset_has(&tier->vacant, number_of(now))) {
		reca_bitset_remove(&tier->vacant, number_of(now));
		place = block;
	}
	spin_unlock(&tier->lock);
	return place;
}

/* It cannot fail: the mover never has more places than are spare. */
u64 reca_place_anywhere(struct reca_tier *tier, u64 block)
{
	u64 place = RECA_NOWHERE;

	spin_lock(&tier->lock);
	if (READ_ONCE(map_of(tier)->nr_free) <= tier->spare ||
	    reca_health_retired(&tier->store->health))
		place = take_vacant_home(tier, block);
	if (place == RECA_NOWHERE)
		place = take_slot(tier, block);
	if (place == RECA_NOWHERE)
		place = take_vacant_home(tier, block);
	spin_unlock(&tier->lock);
	return place;
}

void reca_place_free(struct reca_tier *tier, u64 place)
{
	struct reca_map *map = map_of(tier);
	u32 number = number_of(reca_on_ssd(place) ? place : reca_place_of(tier, place));
	struct reca_region region;
	unsigned long flags;

	/* A block that has gone home stays in the map until now, for the journal to find. */
	if (reca_on_ssd(place) && reca_map_lock_slot(map, &map->slots[number], &region, &flags)) {
		reca_map_remove(&region, &map->slots[number]);
		spin_unlock_irqrestore(&region.shard->lock, flags);
		return;
	}
	spin_lock(&tier->lock);
	WRITE_ONCE(tier->guests[number], 0);
	if (reca_on_ssd(place)) {
		reca_map_give(map, number);
		reca_map_unreserve(map, 1);
	} else {
		reca_bitset_add(&tier->vacant, number);
	}
	spin_unlock(&tier->lock);
}

/* Needs the entry's lock. */
static void record(struct reca_tier *tier, struct reca_slot *entry, u64 place)
{
	struct reca_store *store = tier->store;

	/* Or the record could be durable before the data that it maps. */
	WRITE_ONCE(*(reca_on_ssd(place) ? &store->journal.unflushed : &store->journal.disk_unflushed),
		   true);
	reca_ledger_set_dirty(&store->ledger, entry, entry->valid);
	reca_ledger_note_change(&store->ledger, entry);
}

void reca_place_assign(struct reca_tier *tier, u64 block, u64 place)
{
	struct reca_region region;
	struct reca_slot *entry;
	unsigned long flags;

	locate_entry(tier, block, &region);
	spin_lock_irqsave(&region.shard->lock, flags);
	entry = entry_of(tier, block, &region);
	reca_slot_set_page(entry, place == RECA_NOWHERE ? 0 : place);
	WRITE_ONCE(entry->valid, place == RECA_NOWHERE ? 0 : RECA_WHOLE_PAGE);
	spin_unlock_irqrestore(&region.shard->lock, flags);
}

void reca_place_record(struct reca_tier *tier, u64 block, u64 place)
{
	struct reca_region region;
	struct reca_slot *entry;
	unsigned long flags;

	locate_entry(tier, block, &region);
	spin_lock_irqsave(&region.shard->lock, flags);
	entry = entry_of(tier, block, &region);
	if (is_extra(tier, block)) {
		reca_slot_set_page(entry, place);
	} else if (reca_on_ssd(place)) {
		entry = &map_of(tier)->slots[number_of(place)];
		reca_map_add_at(&region, entry, block);
	}
	WRITE_ONCE(entry->valid, place == block && !is_extra(tier, block) ? 0 : RECA_WHOLE_PAGE);
	record(tier, entry, place);
	spin_unlock_irqrestore(&region.shard->lock, flags);
}

void reca_place_submit(struct reca_io *io, struct reca_transfer *t)
{
	if (!t->sectors)
		return;
	reca_io_submit(io, t);
	t->offset += t->sectors;
	t->sectors = 0;
}

void reca_place_transfer(struct reca_io *io, struct reca_transfer *t, u64 place, u32 skip,
			 u32 sectors)
{
	enum reca_dev dev = reca_on_ssd(place) ? RECA_SSD : RECA_DISK;
	u64 start = dev == RECA_SSD ? io->store->map.first_sector :
				      reca_sector_of(RECA_TIER_DISK_START);
	u64 sector = start + ((place & ~RECA_PLACE_SSD) << io->store->tier->shift) + skip;

	if (dev != t->dev || sector != t->sector + t->sectors)
		reca_place_submit(io, t);
	if (!t->sectors) {
		t->dev = dev;
		t->sector = sector;
	}
	t->sectors += sectors;
}

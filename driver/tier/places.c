// SPDX-License-Identifier: GPL-2.0
/* Where a tiered volume's blocks lie, and which places are free. */
#include "tier.h"

static struct reca_freelist *free_slots(struct reca_tier *tier)
{
	return reca_map_freelist(tier->map);
}

static bool is_extra(const struct reca_tier *tier, u64 block)
{
	return block >= tier->disk_blocks;
}

static u32 number_of(u64 place)
{
	return place & ~RECA_PLACE_SSD;
}

reca_slot_t reca_extra_slot(struct reca_tier *tier, u64 block)
{
	return to_slot(tier->ssd_blocks + (block - tier->disk_blocks));
}

/* Finds the region whose lock covers the block's entry. */
static void locate_entry(struct reca_tier *tier, u64 block, struct reca_region *region)
{
	if (is_extra(tier, block))
		reca_map_locate_slot(tier->map, reca_extra_slot(tier, block), region);
	else
		reca_map_locate(tier->map, to_page(block), region);
}

/* Needs that lock. A block in its own home has no entry. */
static struct reca_entry entry_of(struct reca_tier *tier, u64 block, struct reca_region *region)
{
	return is_extra(tier, block) ? reca_map_entry(tier->map, reca_extra_slot(tier, block)) :
				       reca_map_lookup(region, to_page(block));
}

u64 reca_place_of(struct reca_tier *tier, u64 block)
{
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;
	u64 place;

	locate_entry(tier, block, &region);
	reca_region_lock(&region, flags);
	entry = entry_of(tier, block, &region);
	if (is_extra(tier, block))
		place = entry.valid ? from_page(reca_map_page(tier->map, entry.slot)) : RECA_NOWHERE;
	else
		place = entry.valid ? RECA_PLACE_SSD | from_slot(entry.slot) : block;
	reca_region_unlock(&region, flags);
	return place;
}

static u64 occupant_at(struct reca_tier *tier, u32 number)
{
	u32 occupant = READ_ONCE(tier->occupants[number]);

	return occupant ? tier->disk_blocks + occupant - 1 : RECA_NOWHERE;
}

u64 reca_block_in(struct reca_tier *tier, reca_slot_t slot)
{
	return reca_map_entry(tier->map, slot).valid ? from_page(reca_map_page(tier->map, slot)) :
						       occupant_at(tier, from_slot(slot));
}

u64 reca_occupant_of(struct reca_tier *tier, u64 block)
{
	u64 place = is_extra(tier, block) ? RECA_NOWHERE : reca_place_of(tier, block);

	return reca_on_ssd(place) ? occupant_at(tier, number_of(place)) : RECA_NOWHERE;
}

static void set_occupant(struct reca_tier *tier, u32 number, u64 block)
{
	lockdep_assert_held(&tier->lock);
	WRITE_ONCE(tier->occupants[number], is_extra(tier, block) ? block - tier->disk_blocks + 1 : 0);
}

static u64 take_slot(struct reca_tier *tier, u64 block)
{
	u32 number;

	if (!reca_freelist_reserve(free_slots(tier), 1))
		return RECA_NOWHERE;
	number = reca_freelist_take(free_slots(tier));
	set_occupant(tier, number, block);
	return RECA_PLACE_SSD | number;
}

/* Next fit. Blocks are promoted in order, so extras in a row get homes in a row. */
static u64 take_vacant_home(struct reca_tier *tier, u64 block)
{
	u32 number = reca_bitset_take_next(&tier->vacant, &tier->next_vacant);

	if (number == RECA_BITSET_END)
		return RECA_NOWHERE;
	set_occupant(tier, number, block);
	return from_page(reca_map_page(tier->map, to_slot(number)));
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
	if (reca_tier_free_slots(tier) <= tier->spare ||
	    reca_ssd_retired(tier->target.ssd))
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
	u32 number = number_of(reca_on_ssd(place) ? place : reca_place_of(tier, place));
	struct reca_region region;
	unsigned long flags;
	reca_page_t block;

	/* A block that has gone home stays in the map until now, for the journal to find. */
	if (reca_on_ssd(place) && reca_map_lock_slot(tier->map, to_slot(number), &block, &region, &flags)) {
		reca_map_remove(&region, block, to_slot(number));
		reca_region_unlock(&region, flags);
		return;
	}
	spin_lock(&tier->lock);
	WRITE_ONCE(tier->occupants[number], 0);
	if (reca_on_ssd(place))
		reca_freelist_give(free_slots(tier), number, false);
	else
		reca_bitset_add(&tier->vacant, number);
	spin_unlock(&tier->lock);
}

void reca_place_assign(struct reca_tier *tier, u64 block, u64 place)
{
	reca_slot_t slot = reca_extra_slot(tier, block);
	struct reca_region region;
	unsigned long flags;

	locate_entry(tier, block, &region);
	reca_region_lock(&region, flags);
	reca_map_assign(&region, slot, to_page(place == RECA_NOWHERE ? 0 : place));
	reca_map_set_valid(&region, slot, place == RECA_NOWHERE ? 0 : RECA_WHOLE_PAGE);
	reca_region_unlock(&region, flags);
}

void reca_place_record(struct reca_tier *tier, u64 block, u64 place)
{
	u8 valid = place == block && !is_extra(tier, block) ? 0 : RECA_WHOLE_PAGE;
	struct reca_journal *journal = &tier->meta->journal;
	struct reca_ledger_changes changes;
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	locate_entry(tier, block, &region);
	reca_region_lock(&region, flags);
	if (is_extra(tier, block))
		reca_map_assign(&region, reca_extra_slot(tier, block), to_page(place));
	else if (reca_on_ssd(place))
		reca_map_assign(&region, to_slot(number_of(place)), to_page(block));
	entry = entry_of(tier, block, &region);
	reca_map_set_valid(&region, entry.slot, valid);
	/* The record must not be durable before the data that it maps. */
	if (RECA_RULE(new_place_needs_flush))
		WRITE_ONCE(*(reca_on_ssd(place) ? &journal->unflushed : &journal->disk_unflushed),
			   true);
	reca_ledger_begin(&changes, journal->ledger, &region);
	reca_ledger_set_dirty(&changes, entry, valid);
	reca_ledger_touch(&changes, entry.slot);
	reca_ledger_end(&changes);
	reca_region_unlock(&region, flags);
}

void reca_place_submit(struct reca_io *io, struct reca_transfer *t)
{
	if (!t->sectors)
		return;
	reca_io_submit(io, t);
	t->offset += t->sectors;
	t->sectors = 0;
}

void reca_place_transfer(struct reca_tier *tier, struct reca_io *io, struct reca_transfer *t,
			 u64 place, u32 skip, u32 sectors)
{
	enum reca_dev dev = reca_on_ssd(place) ? RECA_SSD : RECA_DISK;
	sector_t start = dev == RECA_SSD ? reca_map_sector(tier->map, 0) :
					   pages_to_sectors(RECA_TIER_DISK_START);
	sector_t sector = start + ((place & ~RECA_PLACE_SSD) << tier->shift) + skip;

	if (dev != t->dev || sector != t->sector + t->sectors)
		reca_place_submit(io, t);
	if (!t->sectors) {
		t->dev = dev;
		t->sector = sector;
	}
	t->sectors += sectors;
}

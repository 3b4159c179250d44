// SPDX-License-Identifier: GPL-2.0
/* Where a tiered volume's blocks lie, and which places are free. */
#include "tier.h"

static struct reca_freelist *free_slots(struct reca_tier *tier)
{
	return reca_map_freelist(tier->map);
}

reca_slot_t reca_extra_slot(struct reca_tier *tier, u64 block)
{
	return to_slot(tier->ssd_blocks + reca_extra_number(tier, block));
}

/* Finds the region whose lock covers the block's entry. */
static void locate_entry(struct reca_tier *tier, u64 block, struct reca_region *region)
{
	if (reca_is_extra(tier, block))
		reca_map_locate_slot(tier->map, reca_extra_slot(tier, block), region);
	else
		reca_map_locate(tier->map, to_page(block), region);
}

/* Needs that lock. A block in its own home has no entry. */
static struct reca_entry entry_of(struct reca_tier *tier, u64 block, struct reca_region *region)
{
	return reca_is_extra(tier, block) ?
		       reca_map_entry(tier->map, reca_extra_slot(tier, block)) :
		       reca_map_lookup(region, to_page(block));
}

struct reca_spot reca_spot_of(struct reca_tier *tier, u64 block)
{
	struct reca_spot spot = { block,
				  .place = reca_is_extra(tier, block) ? RECA_NOWHERE : block };
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	locate_entry(tier, block, &region);
	reca_region_lock(&region, flags);
	entry = entry_of(tier, block, &region);
	if (entry.valid && reca_is_extra(tier, block)) {
		spot.place = from_page(reca_map_page(tier->map, entry.slot));
	} else if (entry.valid) {
		spot.place = RECA_PLACE_SSD | from_slot(entry.slot);
		spot.absent = reca_map_sum(tier->map, entry.slot);
		spot.hollow = entry.health == RECA_LOST;
	}
	reca_region_unlock(&region, flags);
	return spot;
}

struct reca_piece reca_piece_of(const struct reca_tier *tier, const struct reca_spot *spot,
				sector_t start, sector_t end)
{
	sector_t first = spot->block << tier->shift;
	u32 granule = (start - first) >> tier->granule_shift;
	bool absent = spot->absent >> granule & 1;
	u64 others = (absent ? ~spot->absent : spot->absent) | ((u64)reca_all_granules(tier) + 1);

	granule += __ffs64(others >> granule);
	return (struct reca_piece){
		start, min(end, first + ((u64)granule << tier->granule_shift)),
		!absent ? spot->place : spot->hollow ? RECA_NOWHERE : spot->block,
	};
}

u32 reca_granules_covered(const struct reca_tier *tier, u64 block, struct reca_span span)
{
	sector_t first = block << tier->shift, last = (block + 1) << tier->shift;
	u32 from = (clamp_t(u64, span.start, first, last) - first + BIT(tier->granule_shift) - 1) >>
		   tier->granule_shift;
	u32 to = (clamp_t(u64, span.end, first, last) - first) >> tier->granule_shift;

	return from < to ? BIT_ULL(to) - BIT_ULL(from) : 0;
}

u32 reca_granules_touched(const struct reca_tier *tier, u64 block, struct reca_span span)
{
	u64 sectors = BIT(tier->granule_shift);

	return reca_granules_covered(tier, block,
				     (struct reca_span){ round_down(span.start, sectors),
							 round_up(span.end, sectors) });
}

static u64 occupant_at(struct reca_tier *tier, u32 number)
{
	u32 occupant = READ_ONCE(tier->residents[number].occupant);

	return occupant ? reca_extra_block(tier, occupant - 1) : RECA_NOWHERE;
}

u64 reca_block_in(struct reca_tier *tier, reca_slot_t slot)
{
	struct reca_region region;
	unsigned long flags;
	reca_page_t block;
	bool valid = false;

	if (reca_map_lock_slot(tier->map, slot, &block, &region, &flags)) {
		valid = reca_map_entry(tier->map, slot).valid;
		reca_region_unlock(&region, flags);
	}
	return valid ? from_page(block) : occupant_at(tier, from_slot(slot));
}

u64 reca_occupant_of(struct reca_tier *tier, u64 block)
{
	u64 place = reca_is_extra(tier, block) ? RECA_NOWHERE : reca_place_of(tier, block);

	return reca_on_ssd(place) ? occupant_at(tier, reca_slot_number(place)) : RECA_NOWHERE;
}

/* With RECA_NOWHERE, the slot has none. */
static void set_occupant(struct reca_tier *tier, u32 number, u64 block)
{
	u32 *occupant = &tier->residents[number].occupant;

	lockdep_assert_held(&tier->lock);
	WRITE_ONCE(tier->nr_occupants, tier->nr_occupants + (block != RECA_NOWHERE) - !!*occupant);
	WRITE_ONCE(*occupant, block == RECA_NOWHERE ? 0 : reca_extra_number(tier, block) + 1);
}

/* A block with a home is in hand until it has given that up. */
static u64 take_slot(struct reca_tier *tier, u64 block)
{
	u32 number;

	if (!reca_freelist_reserve(free_slots(tier), 1))
		return RECA_NOWHERE;
	number = reca_freelist_take(free_slots(tier));
	if (reca_is_extra(tier, block)) {
		set_occupant(tier, number, block);
	} else {
		reca_bitset_add(&tier->in_hand, number);
		WRITE_ONCE(tier->arrivals, tier->arrivals + 1);
	}
	WRITE_ONCE(tier->residents[number].unused, 0);
	WRITE_ONCE(tier->residents[number].arrival, tier->arrivals);
	return RECA_PLACE_SSD | number;
}

/* Next fit. Blocks are promoted in order, so extras in a row get homes in a row. */
static u64 take_vacant_home(struct reca_tier *tier, u64 block)
{
	u32 number = reca_bitset_take_next(&tier->vacant, &tier->next_vacant);
	struct reca_region region;
	unsigned long flags;
	reca_page_t home;

	/*
	 * Only under its lock does an entry tell its page, as guests come and go in the same chain.
	 */
	if (number == RECA_BITSET_END ||
	    !reca_map_lock_slot(tier->map, to_slot(number), &home, &region, &flags))
		return RECA_NOWHERE;
	reca_region_unlock(&region, flags);
	set_occupant(tier, number, block);
	return from_page(home);
}

/* A block that has just left a slot is still mapped: a crash must not find it in two. */
static bool is_leaving(struct reca_tier *tier, u64 block)
{
	return !reca_is_extra(tier, block) && reca_map_used(tier->map, to_page(block));
}

u64 reca_place_on_ssd(struct reca_tier *tier, u64 block)
{
	u64 place;

	spin_lock(&tier->lock);
	place = list_empty(&tier->waiters) && !is_leaving(tier, block) ? take_slot(tier, block) :
									 RECA_NOWHERE;
	spin_unlock(&tier->lock);
	return place;
}

u64 reca_place_on_disk(struct reca_tier *tier, u64 block)
{
	u64 now = reca_place_of(tier, block), place = RECA_NOWHERE;

	spin_lock(&tier->lock);
	if (reca_is_extra(tier, block)) {
		place = take_vacant_home(tier, block);
	} else if (reca_on_ssd(now) && reca_bitset_has(&tier->vacant, reca_slot_number(now))) {
		reca_bitset_remove(&tier->vacant, reca_slot_number(now));
		place = block;
	}
	spin_unlock(&tier->lock);
	return place;
}

/* It fails only while guests have the places that it could have. */
u64 reca_place_anywhere(struct reca_tier *tier, u64 block)
{
	u64 place = RECA_NOWHERE;

	spin_lock(&tier->lock);
	if (reca_tier_free_slots(tier) <= reca_tier_reserve(tier) ||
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
	u32 number = reca_slot_number(reca_on_ssd(place) ? place : reca_place_of(tier, place));
	struct reca_region region;
	unsigned long flags;
	reca_page_t block;

	/* A block that has gone home stays in the map until now, for the journal to find. */
	if (reca_on_ssd(place) &&
	    reca_map_lock_slot(tier->map, to_slot(number), &block, &region, &flags)) {
		reca_map_remove(&region, block, to_slot(number));
		reca_region_unlock(&region, flags);
		return;
	}
	spin_lock(&tier->lock);
	set_occupant(tier, number, RECA_NOWHERE);
	reca_bitset_remove(&tier->in_hand, number);
	if (reca_on_ssd(place))
		reca_freelist_give(free_slots(tier), number, false);
	else
		reca_home_release(tier, number);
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

static void enter_whole(struct reca_tier *tier, struct reca_region *region, u64 block, u64 place)
{
	reca_map_assign(region, to_slot(reca_slot_number(place)), to_page(block));
	reca_map_set_sum(tier->map, to_slot(reca_slot_number(place)), 0);
	WRITE_ONCE(reca_resident_at(tier, place)->stale, reca_all_granules(tier));
}

void reca_place_record(struct reca_tier *tier, u64 block, u64 place)
{
	u8 valid = place == block && !reca_is_extra(tier, block) ? 0 : RECA_WHOLE_PAGE;
	struct reca_journal *journal = &tier->meta->journal;
	struct reca_ledger_changes changes;
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	locate_entry(tier, block, &region);
	reca_region_lock(&region, flags);
	if (reca_is_extra(tier, block))
		reca_map_assign(&region, reca_extra_slot(tier, block), to_page(place));
	else if (reca_on_ssd(place))
		enter_whole(tier, &region, block, place);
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
	reca_backup_note(tier, reca_is_extra(tier, block) ? reca_extra_number(tier, block) :
							    from_slot(entry.slot));
	reca_region_unlock(&region, flags);
}

/* The entry keeps its page, which a summary takes until the record is durable. */
void reca_place_give_up(struct reca_tier *tier, u64 block)
{
	struct reca_ledger_changes changes;
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	locate_entry(tier, block, &region);
	reca_region_lock(&region, flags);
	entry = entry_of(tier, block, &region);
	reca_map_set_valid(&region, entry.slot, 0);
	reca_ledger_begin(&changes, &tier->meta->ledger, &region);
	reca_ledger_set_dirty(&changes, entry, false);
	reca_ledger_end(&changes);
	reca_backup_note(tier, reca_extra_number(tier, block));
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
	sector_t sector = skip + (dev == RECA_DISK ?
					  reca_home_sector(tier, place) :
					  reca_map_sector(tier->map, 0) +
						  pages_to_sectors(reca_place_page(tier, place)));

	if (dev != t->dev || sector != t->sector + t->sectors)
		reca_place_submit(io, t);
	if (!t->sectors) {
		t->dev = dev;
		t->sector = sector;
	}
	t->sectors += sectors;
}

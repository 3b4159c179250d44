// SPDX-License-Identifier: GPL-2.0
/*
 * The granules of a block that has a home and a slot. A slot gains a granule only once it has the
 * data, so its entry may be recorded at any time. A block whose home is vacant or occupied is stale
 * throughout.
 */
#include "tier.h"

/* A block's entry, under its lock. */
struct guest {
	struct reca_region region;
	struct reca_ledger_changes changes;
	struct reca_entry entry;
	unsigned long flags;
};

static void lock_guest(struct reca_tier *tier, u64 block, struct guest *g)
	__acquires(&g->region.shard->lock)
{
	reca_map_locate(tier->map, to_page(block), &g->region);
	reca_region_lock(&g->region, g->flags);
	g->entry = reca_map_lookup(&g->region, to_page(block));
	reca_ledger_begin(&g->changes, &tier->meta->ledger, &g->region);
}

static void unlock_guest(struct guest *g)
	__releases(&g->region.shard->lock)
{
	reca_ledger_end(&g->changes);
	reca_region_unlock(&g->region, g->flags);
}

static u32 *stale_of(struct reca_tier *tier, struct guest *g)
{
	return &tier->residents[from_slot(g->entry.slot)].stale;
}

static void enter_empty(struct reca_tier *tier, u64 block, struct guest *g)
{
	struct reca_resident *resident;

	g->entry.slot = reca_map_add(&g->region, to_page(block), 0, 0);
	reca_map_set_sum(tier->map, g->entry.slot, reca_all_granules(tier));
	reca_map_set_valid(&g->region, g->entry.slot, RECA_WHOLE_PAGE);
	reca_ledger_set_dirty(&g->changes, g->entry, true);
	resident = &tier->residents[from_slot(g->entry.slot)];
	WRITE_ONCE(resident->stale, 0);
	WRITE_ONCE(resident->unused, 0);
	WRITE_ONCE(tier->arrivals, tier->arrivals + 1);
	WRITE_ONCE(resident->arrival, tier->arrivals);
}

bool reca_guest_admit(struct reca_tier *tier, u64 block)
{
	struct guest g;
	bool admitted;

	if (reca_is_extra(tier, block) || reca_ssd_retired(tier->target.ssd))
		return false;
	spin_lock(&tier->lock);
	lock_guest(tier, block, &g);
	/* A block that has just left a slot is still mapped: a crash must not find it in two. */
	admitted = !reca_entry_mapped(g.entry) && list_empty(&tier->waiters) &&
		   reca_freelist_reserve(reca_map_freelist(tier->map), 1);
	if (admitted)
		enter_empty(tier, block, &g);
	unlock_guest(&g);
	spin_unlock(&tier->lock);
	reca_demoter_kick(tier);
	return admitted;
}

void reca_guest_note_write(struct reca_tier *tier, u64 block, u32 filled, u32 changed)
{
	struct guest g;
	u32 absent;

	lock_guest(tier, block, &g);
	absent = reca_map_sum(tier->map, g.entry.slot);
	if ((changed & ~*stale_of(tier, &g)) || (absent & filled & *stale_of(tier, &g)))
		reca_backup_note(tier, from_slot(g.entry.slot));
	WRITE_ONCE(*stale_of(tier, &g), *stale_of(tier, &g) | changed);
	if (absent & filled) {
		/* The record must not be durable before the data that it maps. */
		if (RECA_RULE(new_granule_needs_flush))
			reca_journal_note_write(&tier->meta->journal);
		reca_map_set_sum(tier->map, g.entry.slot, absent & ~filled);
		reca_ledger_touch(&g.changes, g.entry.slot);
	}
	unlock_guest(&g);
}

/*
 * The home has older data, so it is to get zeroes. One that has the last write may as well keep it.
 */
void reca_guest_make_hollow(struct reca_tier *tier, u64 block)
{
	struct guest g;

	lock_guest(tier, block, &g);
	if (*stale_of(tier, &g)) {
		if (RECA_RULE(hollow_block_zeroes_home))
			WRITE_ONCE(*stale_of(tier, &g), reca_all_granules(tier));
		reca_map_set_sum(tier->map, g.entry.slot, reca_all_granules(tier));
		reca_ledger_set_health(&g.changes, g.entry, RECA_LOST);
		reca_ledger_touch(&g.changes, g.entry.slot);
		reca_backup_note(tier, from_slot(g.entry.slot));
	}
	unlock_guest(&g);
}

u32 reca_guest_take_stale(struct reca_tier *tier, u64 block, u32 granules)
{
	struct guest g;
	u32 stale, *homing;

	lock_guest(tier, block, &g);
	stale = *stale_of(tier, &g);
	homing = &tier->residents[from_slot(g.entry.slot)].homing;
	WRITE_ONCE(*homing, *homing | (stale & granules));
	WRITE_ONCE(*stale_of(tier, &g), stale & ~granules);
	unlock_guest(&g);
	return stale & granules;
}

static bool splits_at(struct reca_tier *tier, sector_t sector)
{
	return sector & (BIT(tier->granule_shift) - 1) &&
	       reca_is_at_home(tier, reca_piece_at(tier, sector, sector + 1));
}

bool reca_splits_granule_at_home(struct reca_tier *tier, struct reca_span span)
{
	return splits_at(tier, span.start) || splits_at(tier, span.end);
}

bool reca_has_slots_for(struct reca_tier *tier, struct reca_span span)
{
	u32 wanted = 0;

	reca_for_each_block(block, tier, span.start, span.end)
		wanted += reca_place_of(tier, block) == block;
	if (wanted <= reca_tier_free_slots(tier))
		return true;
	reca_demoter_kick(tier);
	return false;
}

static bool has_kept_home(struct reca_tier *tier, u64 place)
{
	lockdep_assert_held(&tier->lock);
	return !reca_resident_at(tier, place)->occupant &&
	       !reca_bitset_has(&tier->vacant, reca_slot_number(place));
}

bool reca_is_guest(struct reca_tier *tier, u64 place)
{
	bool guest;

	spin_lock(&tier->lock);
	guest = has_kept_home(tier, place);
	spin_unlock(&tier->lock);
	return guest;
}

/* Under the tier's lock. The mover may be taking a block home, and then has a claim on it. */
static bool is_at_rest(struct reca_tier *tier, u64 block, struct guest *g)
{
	return g->entry.valid &&
	       !reca_page_claimed(&g->region, to_page(block), BIT(RECA_CLAIM_MOVE), NULL) &&
	       !(reca_bitset_has(&tier->in_hand, from_slot(g->entry.slot)) &&
		 RECA_RULE(block_in_hand_stays));
}

bool reca_guest_take_in_hand(struct reca_tier *tier, u64 block)
{
	struct guest g;
	bool taken;

	spin_lock(&tier->lock);
	lock_guest(tier, block, &g);
	taken = is_at_rest(tier, block, &g) &&
		!(tier->residents[from_slot(g.entry.slot)].occupant &&
		  RECA_RULE(occupied_home_is_not_written));
	if (taken) {
		reca_bitset_remove(&tier->vacant, from_slot(g.entry.slot));
		reca_bitset_add(&tier->in_hand, from_slot(g.entry.slot));
	}
	unlock_guest(&g);
	spin_unlock(&tier->lock);
	return taken;
}

void reca_guest_let_go(struct reca_tier *tier, u64 block)
{
	u64 place = reca_place_of(tier, block);

	spin_lock(&tier->lock);
	WRITE_ONCE(reca_resident_at(tier, place)->homing, 0);
	reca_backup_note(tier, reca_slot_number(place));
	reca_bitset_remove(&tier->in_hand, reca_slot_number(place));
	spin_unlock(&tier->lock);
}

bool reca_guest_settle(struct reca_tier *tier, u64 block)
{
	struct guest g;
	bool settles;

	spin_lock(&tier->lock);
	lock_guest(tier, block, &g);
	settles = is_at_rest(tier, block, &g) && has_kept_home(tier, from_slot(g.entry.slot)) &&
		  (!reca_map_sum(tier->map, g.entry.slot) || g.entry.health == RECA_LOST);
	if (settles) {
		reca_bitset_add(&tier->in_hand, from_slot(g.entry.slot));
		if (RECA_RULE(settled_block_is_stale))
			WRITE_ONCE(*stale_of(tier, &g), reca_all_granules(tier));
		reca_backup_note(tier, from_slot(g.entry.slot));
	}
	unlock_guest(&g);
	spin_unlock(&tier->lock);
	return settles;
}

u64 reca_guest_evict(struct reca_tier *tier, u64 block)
{
	struct guest g;
	bool leaves;

	spin_lock(&tier->lock);
	lock_guest(tier, block, &g);
	leaves = is_at_rest(tier, block, &g) &&
		 !(*stale_of(tier, &g) && RECA_RULE(stale_guest_stays)) &&
		 !(reca_page_claimed(&g.region, to_page(block), RECA_CLAIMS_ANY, NULL) &&
		   RECA_RULE(claimed_guest_stays));
	if (leaves) {
		reca_map_set_valid(&g.region, g.entry.slot, 0);
		reca_ledger_set_dirty(&g.changes, g.entry, false);
		reca_backup_note(tier, from_slot(g.entry.slot));
	}
	unlock_guest(&g);
	spin_unlock(&tier->lock);
	return leaves ? RECA_PLACE_SSD | from_slot(g.entry.slot) : RECA_NOWHERE;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Makes room in RAM. A hand goes round the slots, and takes those that have not
 * been used since it last came by. They are dropped, or spilt to the SSD by a
 * fill that gets its data from RAM.
 */
#include "ram.h"

#define MAX_STEPS	1024

static bool may_leave(const struct reca_region *region, reca_page_t page,
		      const struct reca_claim *except)
{
	return !RECA_RULE(claimed_ram_stays) ||
	       !reca_page_claimed(region, page, RECA_CLAIMS_ANY, except);
}

/* A checkpoint's own writes may need RAM, and must not change the map that it is saving. */
static bool spills(struct reca_ram *ram)
{
	struct reca_ssd *ssd = ram->pool->ssd;

	return !READ_ONCE(ssd->suspended) && reca_overflow_spills(&ram->overflow, ram->knobs) &&
	       !reca_ssd_retired(ssd) && !reca_ssd_over_limit(ssd);
}

/* How many slots from @slot on hold pages in a row that are all due to leave. */
static u32 find_victims(struct reca_ram *ram, reca_slot_t slot, reca_page_t *first)
{
	u8 *marks = &ram->flags[from_slot(slot)];
	struct reca_region region;
	unsigned long flags;
	u32 count = 0, most;

	if (!reca_map_lock_slot(ram->level.map, slot, first, &region, &flags))
		return 0;
	most = min_t(u32, RECA_FILL_PAGES, RECA_REGION_PAGES - reca_index_in_region(*first));
	most = min(most, ram->arena.nr_pages - from_slot(slot));
	while (count < most &&
	       reca_map_holds(&region, page_plus(*first, count), slot_plus(slot, count)) &&
	       !(marks[count] & RECA_RAM_RECENT) &&
	       may_leave(&region, page_plus(*first, count), NULL))
		count++;
	*marks &= ~RECA_RAM_RECENT;
	reca_region_unlock(&region, flags);
	return count;
}

/* Returns the slot to copy from, or RECA_NO_SLOT if the page is not worth spilling. */
static reca_slot_t take_page(struct reca_ram *ram, const struct reca_region *region,
			     struct reca_fill *fill, reca_page_t page)
{
	struct reca_entry entry = reca_map_lookup(region, page);

	if (entry.valid != RECA_WHOLE_PAGE ||
	    (ram->flags[from_slot(entry.slot)] & RECA_RAM_REFUSED)) {
		reca_pages_add(&fill->invalidated, page);
		return RECA_NO_SLOT;
	}
	if (!(entry.flags & RECA_ENTRY_PREFETCHED))
		reca_pages_add(&fill->uses.asked, page);
	reca_pages_add(&fill->admitted, page);
	fill->owner.tenant = ram->flags[from_slot(entry.slot)] >> RECA_RAM_TENANT_SHIFT;
	fill->order = entry.order;
	fill->score = entry.score;
	return entry.slot;
}

/*
 * The claim keeps each slot, and from then on a write invalidates the fill as it would any other.
 */
static void copy_to_fill(struct reca_ram *ram, const struct reca_region *region,
			 struct reca_fill *fill)
{
	reca_page_t first = reca_page_of(fill->claim.start);
	reca_slot_t slots[RECA_FILL_PAGES];
	u32 count = reca_fill_pages(fill);
	unsigned long flags;

	fill->policy = READ_ONCE(fill->owner.stake->policy);
	reca_claim_lock(&fill->claim, flags);
	reca_claim_acquire(&fill->claim, RECA_CLAIM_FETCH, NULL);
	for (u32 i = 0; i < count; i++)
		slots[i] = take_page(ram, region, fill, page_plus(first, i));
	reca_claim_unlock(&fill->claim, flags);

	for (u32 i = 0; i < count; i++)
		if (slots[i] != RECA_NO_SLOT)
			reca_arena_copy(&ram->arena, &(struct reca_transfer){
				.op = RECA_READ,
				.sector = reca_map_sector(ram->level.map, slots[i]),
				.sectors = RECA_PAGE_SECTORS,
				.buf = fill->buf,
				.offset = pages_to_sectors(i),
			});
}

static struct reca_share *share_of(struct reca_ram *ram, reca_page_t page)
{
	return READ_ONCE(ram->pool->meta->ledger.shares[reca_range_of(page)]);
}

static struct reca_fill *new_spill(struct reca_ram *ram, struct reca_span span)
{
	struct reca_stakes *stakes = &ram->pool->evictor.stakes;
	struct reca_owner owner = reca_whole_disk(
		reca_stake_at(stakes, share_of(ram, reca_page_of(span.start))->index));

	return owner.stake ? reca_fill_new(ram->pool, owner, NULL, span, RECA_DEMAND_PAGES) : NULL;
}

static void evict(struct reca_ram *ram, reca_page_t first, u32 count, bool spill)
{
	sector_t start = reca_sector_of(first), end = start + pages_to_sectors(count);
	struct reca_fill *fill = spill ? new_spill(ram, (struct reca_span){ start, end }) : NULL;
	struct reca_region region;
	unsigned long flags;
	u32 evicted = 0;

	reca_map_locate(ram->level.map, first, &region);
	if (fill)
		copy_to_fill(ram, &region, fill);

	reca_region_lock(&region, flags);
	reca_for_each_page(page, start, end) {
		struct reca_entry entry = reca_map_lookup(&region, page);

		if (reca_entry_mapped(entry) &&
		    may_leave(&region, page, fill ? &fill->claim : NULL))
			evicted += reca_map_remove(&region, page, entry.slot);
	}
	reca_region_unlock(&region, flags);
	reca_env_count(ram->arena.env, RECA_STAT_RAM_EVICTED_BYTES, evicted * RECA_PAGE_BYTES);
	if (fill) {
		reca_fill_fetched(fill, false);
		reca_fill_install(fill);
	}
}

static void move_hand(struct reca_ram *ram)
{
	bool spill = spills(ram);
	reca_page_t first;
	u32 count;

	spin_lock(&ram->lock);
	count = find_victims(ram, to_slot(ram->hand), &first);
	for (u32 i = 0; i < count; i++)
		reca_overflow_evicted(&ram->overflow, from_page(first) + i);
	ram->hand = (ram->hand + (count ?: 1)) % ram->arena.nr_pages;
	ram->dropped += spill ? 0 : count;
	WRITE_ONCE(ram->level.clock,
		   div_u64(ram->dropped * RECA_WATCH_LIFETIME, ram->arena.nr_pages));
	spin_unlock(&ram->lock);
	if (count)
		evict(ram, first, count, spill);
}

bool reca_ram_reclaim(struct reca_arena *arena, u32 count)
{
	for (int step = 0; step < MAX_STEPS; step++) {
		if (reca_freelist_reserve(arena->free, count))
			return true;
		move_hand(container_of(arena, struct reca_ram, arena));
	}
	return false;
}

void reca_ram_evict_all(struct reca_level *level, struct reca_share *share)
{
	struct reca_ram *ram = container_of(level, struct reca_ram, level);
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	reca_for_each_slot(slot, reca_map_size(level->map)) {
		if (!reca_map_lock_slot(level->map, slot, &page, &region, &flags))
			continue;
		reca_region_unlock(&region, flags);
		if (!share || share_of(ram, page) == share)
			evict(ram, page, 1, false);
	}
}

/* The only claims that can be left are of tasks that never look in RAM. */
void reca_ram_forget(struct reca_ram *ram, struct reca_share *share)
{
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	reca_for_each_slot(slot, reca_map_size(ram->level.map)) {
		if (!reca_map_lock_slot(ram->level.map, slot, &page, &region, &flags))
			continue;
		if (share_of(ram, page) == share)
			reca_map_remove(&region, page, slot);
		reca_region_unlock(&region, flags);
	}
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Makes room in RAM. A hand goes round the slots, and takes those that have not
 * been used since it last came by. They are dropped, or spilt: that is a fill
 * which fetches from RAM.
 */
#include "store.h"

#define MAX_STEPS	1024

static bool may_leave(const struct reca_region *region, struct reca_slot *slot,
		      const struct reca_claim *except)
{
	return slot && !reca_page_claimed(region, reca_slot_page(slot), RECA_CLAIMS_ANY, except);
}

static bool worth_spilling(const struct reca_slot *slot)
{
	return slot && slot->valid == RECA_WHOLE_PAGE && !(slot->flags & RECA_SLOT_RAM_ONLY);
}

static bool spills(struct reca_ram *ram)
{
	struct reca_store *store = ram->store;

	/* A checkpoint's own writes need RAM, and must not change the map that it is saving. */
	if (store->pair && READ_ONCE(store->pair->held))
		return false;
	return reca_overflow_spills(&ram->overflow, &store->cache->tunables.overflow) &&
	       !reca_health_retired(&store->health) && !reca_wear_exhausted(&store->wear);
}

/* How many slots from @slot on hold pages in a row that are all due to leave. */
static u32 find_victims(struct reca_map *map, struct reca_slot *slot, u64 *first)
{
	struct reca_region region;
	unsigned long flags;
	u32 count = 0, most;

	if (!reca_map_lock_slot(map, slot, &region, &flags))
		return 0;
	*first = reca_slot_page(slot);
	most = min_t(u32, RECA_FILL_PAGES, RECA_REGION_PAGES - *first % RECA_REGION_PAGES);
	while (count < most && reca_map_find(&region, *first + count) == slot + count &&
	       !(slot[count].flags & RECA_SLOT_RECENT) && may_leave(&region, slot + count, NULL))
		count++;
	slot->flags &= ~RECA_SLOT_RECENT;
	spin_unlock_irqrestore(&region.shard->lock, flags);
	return count;
}

/* The claim keeps each slot, and from then on a write spoils the fill as it would any other. */
static void copy_to_fill(struct reca_ram *ram, const struct reca_region *region,
			 struct reca_fill *fill)
{
	u32 numbers[RECA_FILL_PAGES], count = reca_pages_in(fill->start, fill->end);
	u64 first = reca_page_of(fill->start);
	unsigned long flags;

	fill->policy = READ_ONCE(ram->store->cache->analyzer.whole.advice.settings.policy);
	reca_claim_lock(&fill->claim, flags);
	reca_claim_acquire(&fill->claim, RECA_CLAIM_FETCH, NULL);
	for (u32 i = 0; i < count; i++) {
		const struct reca_slot *slot = reca_map_find(region, first + i);

		numbers[i] = worth_spilling(slot) ? reca_slot_number(&ram->map, slot) : U32_MAX;
		if (!worth_spilling(slot)) {
			reca_pages_add(&fill->spoilt, first + i);
			continue;
		}
		if (!(slot->flags & RECA_SLOT_UNASKED))
			reca_pages_add(&fill->asked, first + i);
		fill->order = slot->flags >> RECA_SLOT_ORDER_SHIFT;
		fill->score = slot->score;
	}
	reca_claim_unlock(&fill->claim, flags);

	for (u32 i = 0; i < count; i++)
		if (numbers[i] != U32_MAX)
			reca_ram_move(ram, &(struct reca_transfer){
				.op = RECA_READ,
				.sector = reca_sector_of(numbers[i]),
				.sectors = RECA_PAGE_SECTORS,
				.buf = fill->buf,
				.offset = reca_sector_of(i),
			});
}

static void evict(struct reca_ram *ram, u64 first, u32 count, bool spill)
{
	struct reca_fill *fill = NULL;
	struct reca_region region;
	unsigned long flags;
	u32 evicted = 0;

	reca_map_locate(&ram->map, first, &region);
	if (spill)
		fill = reca_fill_new(ram->store, reca_sector_of(first), reca_sector_of(first + count));
	if (fill)
		copy_to_fill(ram, &region, fill);

	spin_lock_irqsave(&region.shard->lock, flags);
	for (u64 page = first; page < first + count; page++) {
		struct reca_slot *slot = reca_map_find(&region, page);

		if (may_leave(&region, slot, fill ? &fill->claim : NULL)) {
			reca_map_remove(&region, slot);
			evicted++;
		}
	}
	spin_unlock_irqrestore(&region.shard->lock, flags);
	reca_env_count(ram->store->env, RECA_STAT_RAM_EVICTED_BYTES, evicted * RECA_PAGE_BYTES);
	if (fill)
		reca_fill_fetched(fill, false);
}

static void move_hand(struct reca_ram *ram)
{
	bool spill = spills(ram);
	struct reca_slot *slot;
	u64 first;
	u32 count;

	spin_lock(&ram->lock);
	slot = &ram->map.slots[ram->hand];
	count = find_victims(&ram->map, slot, &first);
	for (u32 i = 0; i < count; i++)
		reca_overflow_evicted(&ram->overflow, first + i);
	ram->hand = (ram->hand + (count ?: 1)) % ram->map.nr_slots;
	ram->dropped += spill ? 0 : count;
	WRITE_ONCE(ram->clock, div_u64(ram->dropped * RECA_LIFETIME, ram->map.nr_slots));
	spin_unlock(&ram->lock);
	if (count)
		evict(ram, first, count, spill);
}

bool reca_ram_reserve(struct reca_ram *ram, u32 count)
{
	for (int step = 0; step < MAX_STEPS; step++) {
		if (reca_map_reserve(&ram->map, count))
			return true;
		move_hand(ram);
	}
	return false;
}

bool reca_ram_reserve_for_reads(struct reca_ram *ram, u32 count)
{
	if (ram->store->pair && READ_ONCE(ram->map.nr_free) < count)
		reca_backlog_shrink(ram->store->pair);
	return reca_ram_reserve(ram, count);
}

void reca_ram_evict_all(struct reca_ram *ram)
{
	for (u32 i = 0; i < ram->map.nr_slots; i++) {
		if (i % 1024 == 0)
			reca_env_yield();
		if (READ_ONCE(ram->map.slots[i].flags) & RECA_SLOT_MAPPED)
			evict(ram, reca_slot_page(&ram->map.slots[i]), 1, false);
	}
}

// SPDX-License-Identifier: GPL-2.0
#include "map.h"

#define SLOTS_PER_BUCKET	2
#define BUCKETS_PER_CENSUS	32
#define MIN_SHARDS		16
#define MAX_SHARDS		1024

static void lay_out(struct reca_map *map, u32 nr_slots, const struct reca_map *beside)
{
	map->nr_slots = nr_slots;
	map->nr_hashed = nr_slots;
	map->nr_shards = beside ? beside->nr_shards :
			 clamp_t(u32, nr_slots / 1024, MIN_SHARDS, MAX_SHARDS);
	/* A region's pages take buckets in a row, and never share one. */
	map->shard_buckets = max_t(u32, nr_slots / SLOTS_PER_BUCKET / map->nr_shards,
				   RECA_REGION_PAGES);
	map->shard_buckets = round_up(map->shard_buckets, BUCKETS_PER_CENSUS);
}

static u64 slots_bytes(const struct reca_map *map)
{
	return (u64)map->nr_slots * sizeof(*map->slots);
}

static u64 shards_bytes(const struct reca_map *map)
{
	return (u64)map->nr_shards * sizeof(*map->shards);
}

static u64 buckets_bytes(const struct reca_map *map)
{
	return (u64)map->nr_shards * map->shard_buckets * sizeof(*map->buckets);
}

static u64 census_bytes(const struct reca_map *map)
{
	return buckets_bytes(map) / BUCKETS_PER_CENSUS;
}

u64 reca_map_bytes(u32 nr_slots)
{
	struct reca_map map;

	lay_out(&map, nr_slots, NULL);
	return slots_bytes(&map) + shards_bytes(&map) + buckets_bytes(&map) + census_bytes(&map) +
	       sizeof(*map.pins) + reca_bitset_bytes(nr_slots);
}

static int alloc_tables(struct reca_map *map, struct reca_env *env)
{
	if (reca_map_bytes(map->nr_slots) > SIZE_MAX)
		return -ENOMEM;
	spin_lock_init(&map->free_lock);
	map->slots = reca_env_alloc(env, slots_bytes(map));
	map->buckets = reca_env_alloc(env, buckets_bytes(map));
	map->census = reca_env_alloc(env, census_bytes(map));
	if (!map->slots || !map->buckets || !map->census)
		return -ENOMEM;
	return reca_bitset_init(&map->free, env, map->nr_slots);
}

int reca_map_init(struct reca_map *map, struct reca_env *env, u32 nr_slots, u64 first_sector)
{
	lay_out(map, nr_slots, NULL);
	map->first_sector = first_sector;
	map->shards = reca_env_alloc(env, shards_bytes(map));
	map->pins = reca_env_alloc(env, sizeof(*map->pins));
	if (!map->shards || !map->pins)
		return -ENOMEM;
	for (u32 i = 0; i < map->nr_shards; i++) {
		spin_lock_init(&map->shards[i].lock);
		seqcount_init(&map->shards[i].seq);
		INIT_LIST_HEAD(&map->shards[i].claims);
	}
	return alloc_tables(map, env);
}

int reca_map_init_beside(struct reca_map *map, struct reca_env *env, u32 nr_slots,
			 const struct reca_map *other)
{
	lay_out(map, nr_slots, other);
	map->shards = other->shards;
	map->shares_shards = true;
	return alloc_tables(map, env);
}

void reca_map_exit(struct reca_map *map, struct reca_env *env)
{
	reca_bitset_exit(&map->free, env);
	reca_env_free(env, map->census, census_bytes(map));
	reca_env_free(env, map->buckets, buckets_bytes(map));
	reca_env_free(env, map->pins, sizeof(*map->pins));
	if (!map->shares_shards)
		reca_env_free(env, map->shards, shards_bytes(map));
	reca_env_free(env, map->slots, slots_bytes(map));
}

static u32 *census_of(const struct reca_region *region)
{
	const struct reca_map *map = region->map;

	return &map->census[(region->buckets - map->buckets + region->first_bucket) /
			    BUCKETS_PER_CENSUS];
}

bool reca_map_may_hold(const struct reca_region *region)
{
	return READ_ONCE(*census_of(region));
}

bool reca_page_used(struct reca_map *map, u64 page)
{
	struct reca_region region;
	struct reca_slot *slot;
	unsigned long flags;
	bool used;

	reca_map_locate(map, page, &region);
	if (!reca_map_may_hold(&region))
		return false;
	spin_lock_irqsave(&region.shard->lock, flags);
	slot = reca_map_find(&region, page);
	used = slot && !(slot->flags & RECA_SLOT_UNASKED);
	spin_unlock_irqrestore(&region.shard->lock, flags);
	return used;
}

static void hash_slot(const struct reca_region *region, struct reca_slot *slot)
{
	u32 *bucket = reca_map_bucket(region, reca_slot_page(slot));

	raw_write_seqcount_begin(&region->shard->seq);
	WRITE_ONCE(slot->next, *bucket);
	WRITE_ONCE(*bucket, reca_slot_number(region->map, slot) + 1);
	raw_write_seqcount_end(&region->shard->seq);
	slot->flags |= RECA_SLOT_MAPPED;
	++*census_of(region);
}

int reca_map_build(struct reca_map *map)
{
	struct reca_region region;

	for (u32 i = 0; i < map->nr_hashed; i++) {
		struct reca_slot *slot = &map->slots[i];

		if (i % 65536 == 0)
			reca_env_yield();
		if (!slot->valid) {
			reca_bitset_add(&map->free, i);
			map->nr_free++;
			continue;
		}
		reca_map_locate(map, reca_slot_page(slot), &region);
		if (reca_map_find(&region, reca_slot_page(slot)))
			return -EUCLEAN;
		hash_slot(&region, slot);
	}
	return 0;
}

static bool ready_in_a_row(const struct reca_region *region, u64 start, u64 end, u32 *first_slot)
{
	const struct reca_slot *next = NULL;

	reca_for_each_page(page, start, end) {
		const struct reca_slot *slot = reca_map_find(region, page);

		if (!slot || (next && slot != next) ||
		    (reca_page_mask(page, start, end) & ~READ_ONCE(slot->valid)) ||
		    (READ_ONCE(slot->flags) & RECA_SLOT_UNASKED))
			return false;
		if (!next)
			*first_slot = reca_slot_number(region->map, slot);
		next = slot + 1;
	}
	return true;
}

atomic64_t *reca_map_pin(const struct reca_region *region, u64 start, u64 end, u32 *first_slot)
{
	unsigned int seq = raw_seqcount_begin(&region->shard->seq);
	atomic64_t *pin;

	if (!ready_in_a_row(region, start, end, first_slot))
		return NULL;
	pin = reca_pin(region->map->pins, region->first_bucket, reca_page_of(start),
		       reca_pages_in(start, end));
	/* The pin's barrier pairs with the one in reca_map_try_remove(). */
	if (pin && read_seqcount_retry(&region->shard->seq, seq)) {
		reca_unpin(pin);
		return NULL;
	}
	return pin;
}

static u8 picked_sectors(const struct reca_slot *slot, enum reca_pick pick)
{
	switch (pick) {
	case RECA_PICK_VALID:
		return slot->valid;
	case RECA_PICK_INVALID:
		return ~slot->valid;
	case RECA_PICK_DIRTY:
		return slot->dirty;
	default:
		return RECA_WHOLE_PAGE;
	}
}

struct reca_run reca_map_run(const struct reca_region *region, u64 start, u64 end,
			     enum reca_pick pick, const struct reca_pages *pages)
{
	const struct reca_map *map = region->map;
	struct reca_run run = {};
	u64 at = start;

	do {
		u64 page = reca_page_of(at), ssd_sector = 0;
		u32 skip = at % RECA_PAGE_SECTORS, mask = 0;
		const struct reca_slot *slot = NULL;

		if (!pages || reca_pages_has(pages, page))
			slot = reca_map_find(region, page);
		if (slot) {
			mask = picked_sectors(slot, pick) >> skip;
			ssd_sector = reca_slot_sector(map, reca_slot_number(map, slot)) + skip;
		}
		if (at == start) {
			run.picked = mask & 1;
			run.ssd_sector = ssd_sector;
		} else if (run.picked && ssd_sector != run.ssd_sector + (at - start)) {
			break;
		}
		/* Up to the first sector of the other kind, or the end of the page. */
		mask = __ffs((run.picked ? ~mask : mask) | BIT(RECA_PAGE_SECTORS - skip));
		at += mask;
		if (skip + mask < RECA_PAGE_SECTORS)
			break;
	} while (at < end);
	run.sectors = min(at, end) - start;
	return run;
}

bool reca_map_reserve(struct reca_map *map, u32 count)
{
	unsigned long flags;
	bool enough;

	spin_lock_irqsave(&map->free_lock, flags);
	enough = map->nr_free >= count;
	if (enough)
		WRITE_ONCE(map->nr_free, map->nr_free - count);
	spin_unlock_irqrestore(&map->free_lock, flags);
	return enough;
}

void reca_map_unreserve(struct reca_map *map, u32 count)
{
	unsigned long flags;

	if (!count)
		return;
	spin_lock_irqsave(&map->free_lock, flags);
	WRITE_ONCE(map->nr_free, map->nr_free + count);
	spin_unlock_irqrestore(&map->free_lock, flags);
}

/* Next fit, so that a line's pages lie in a row where the free slots do. */
u32 reca_map_take(struct reca_map *map)
{
	unsigned long flags;
	u32 number;

	spin_lock_irqsave(&map->free_lock, flags);
	number = reca_bitset_next(&map->free, map->next_free);
	if (number == RECA_BITSET_END)
		number = reca_bitset_next(&map->free, 0);
	reca_bitset_remove(&map->free, number);
	map->next_free = number + 1;
	spin_unlock_irqrestore(&map->free_lock, flags);
	return number;
}

void reca_map_give(struct reca_map *map, u32 number)
{
	unsigned long flags;

	spin_lock_irqsave(&map->free_lock, flags);
	reca_bitset_add(&map->free, number);
	spin_unlock_irqrestore(&map->free_lock, flags);
}

bool reca_map_take_slot(struct reca_map *map, u32 number)
{
	unsigned long flags;
	bool taken;

	spin_lock_irqsave(&map->free_lock, flags);
	taken = map->nr_free && reca_bitset_has(&map->free, number);
	if (taken) {
		reca_bitset_remove(&map->free, number);
		WRITE_ONCE(map->nr_free, map->nr_free - 1);
	}
	spin_unlock_irqrestore(&map->free_lock, flags);
	return taken;
}

void reca_map_add_at(const struct reca_region *region, struct reca_slot *slot, u64 page)
{
	reca_slot_set_page(slot, page);
	hash_slot(region, slot);
}

struct reca_slot *reca_map_add(const struct reca_region *region, u64 page, u32 order, u32 score)
{
	struct reca_slot *slot = &region->map->slots[reca_map_take(region->map)];

	slot->flags = order << RECA_SLOT_ORDER_SHIFT;
	WRITE_ONCE(slot->score, score);
	reca_map_add_at(region, slot, page);
	return slot;
}

static void free_slot(const struct reca_region *region, struct reca_slot *slot)
{
	struct reca_map *map = region->map;
	u32 number = reca_slot_number(map, slot);
	u32 *link = reca_map_bucket(region, reca_slot_page(slot));

	while (*link != number + 1)
		link = &map->slots[*link - 1].next;
	WRITE_ONCE(*link, slot->next);
	WRITE_ONCE(slot->valid, 0);
	slot->flags = 0;
	--*census_of(region);

	spin_lock(&map->free_lock);
	reca_bitset_add(&map->free, number);
	WRITE_ONCE(map->nr_free, map->nr_free + 1);
	spin_unlock(&map->free_lock);
}

void reca_map_remove(const struct reca_region *region, struct reca_slot *slot)
{
	raw_write_seqcount_begin(&region->shard->seq);
	free_slot(region, slot);
	raw_write_seqcount_end(&region->shard->seq);
}

bool reca_map_try_remove(const struct reca_region *region, struct reca_slot *slot)
{
	bool pinned;

	raw_write_seqcount_begin(&region->shard->seq);
	/* Either we see the pin, or reca_map_pin() sees the new count and gives it up. */
	smp_mb();
	pinned = reca_pinned(region->map->pins, region->first_bucket, reca_slot_page(slot));
	if (!pinned)
		free_slot(region, slot);
	raw_write_seqcount_end(&region->shard->seq);
	return !pinned;
}

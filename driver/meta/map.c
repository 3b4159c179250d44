// SPDX-License-Identifier: GPL-2.0
/*
 * Only a pin walks the hash table without the lock. That is safe
 * because cells are never freed as memory, and every link is a slot's number.
 */
#include "map.h"
#include "pins.h"

#define SLOTS_PER_BUCKET	2
#define BUCKETS_PER_CENSUS	32
#define MIN_SHARDS		16
#define MAX_SHARDS		1024
#define ORDER_SHIFT		4	/* in a cell's flags */

/* An entry as it is kept. Most of a cache's memory is these. */
struct cell {
	u32 page_low;
	u8 page_high;
	u8 valid, dirty, flags;
	u32 next;	/* in the hash chain: a slot's number plus one */
	u32 score;
};

struct reca_map {
	struct cell *cells;
	struct reca_shard *shards;
	struct reca_pins *pins;	/* NULL in a map that is beside another */
	u32 *buckets;
	u32 *census;		/* pages mapped, by hash of region */
	u32 nr_slots, nr_hashed;
	u32 nr_shards, shard_buckets;
	sector_t first_sector;	/* of slot 0 */
	struct reca_env *env;
	bool owns_shards;
	struct reca_freelist free;
};

static void lay_out(struct reca_map *map, u32 nr_slots, const struct reca_map *beside)
{
	map->nr_slots = nr_slots;
	map->nr_shards = beside ? beside->nr_shards :
			 clamp_t(u32, nr_slots / 1024, MIN_SHARDS, MAX_SHARDS);
	/* A region's pages take buckets in a row, and never share one. */
	map->shard_buckets = max_t(u32, nr_slots / SLOTS_PER_BUCKET / map->nr_shards,
				   RECA_REGION_PAGES);
	map->shard_buckets = round_up(map->shard_buckets, BUCKETS_PER_CENSUS);
}

#define cells_bytes(map)	((u64)(map)->nr_slots * sizeof(struct cell))
#define shards_bytes(map)	((u64)(map)->nr_shards * sizeof(struct reca_shard))
#define buckets_bytes(map)	((u64)(map)->nr_shards * (map)->shard_buckets * sizeof(u32))
#define census_bytes(map)	(buckets_bytes(map) / BUCKETS_PER_CENSUS)

u64 reca_map_bytes(u32 nr_slots)
{
	struct reca_map map;

	lay_out(&map, nr_slots, NULL);
	return cells_bytes(&map) + shards_bytes(&map) + buckets_bytes(&map) + census_bytes(&map) +
	       reca_pins_bytes() + reca_bitset_bytes(nr_slots);
}

static int alloc_shards(struct reca_map *map)
{
	map->owns_shards = true;
	map->shards = reca_env_alloc(map->env, shards_bytes(map));
	map->pins = reca_env_alloc(map->env, reca_pins_bytes());
	if (!map->shards || !map->pins)
		return -ENOMEM;
	for (u32 i = 0; i < map->nr_shards; i++) {
		reca_lock_init(&map->shards[i].lock, RECA_LOCK_SHARD);
		seqcount_init(&map->shards[i].seq);
		INIT_LIST_HEAD(&map->shards[i].claims);
	}
	return 0;
}

struct reca_map *reca_map_new(struct reca_env *env, u32 nr_slots, u32 nr_hashed,
			      sector_t first_sector, const struct reca_map *beside)
{
	struct reca_map *map = reca_map_bytes(nr_slots) > SIZE_MAX ? NULL :
			       reca_env_alloc(env, sizeof(*map));

	if (!map)
		return NULL;
	lay_out(map, nr_slots, beside);
	map->env = env;
	map->nr_hashed = nr_hashed;
	map->first_sector = first_sector;
	map->shards = beside ? beside->shards : NULL;
	map->cells = reca_env_alloc(env, cells_bytes(map));
	map->buckets = reca_env_alloc(env, buckets_bytes(map));
	map->census = reca_env_alloc(env, census_bytes(map));
	if (map->cells && map->buckets && map->census && (beside || !alloc_shards(map)) &&
	    !reca_freelist_init(&map->free, env, nr_slots))
		return map;
	reca_map_free(map);
	return NULL;
}

void reca_map_free(struct reca_map *map)
{
	if (!map)
		return;
	reca_freelist_exit(&map->free, map->env);
	reca_env_free(map->env, map->census, census_bytes(map));
	reca_env_free(map->env, map->buckets, buckets_bytes(map));
	reca_env_free(map->env, map->pins, reca_pins_bytes());
	if (map->owns_shards)
		reca_env_free(map->env, map->shards, shards_bytes(map));
	reca_env_free(map->env, map->cells, cells_bytes(map));
	reca_env_free(map->env, map, sizeof(*map));
}

u32 reca_map_size(const struct reca_map *map)
{
	return map->nr_slots;
}

struct reca_freelist *reca_map_freelist(struct reca_map *map)
{
	return &map->free;
}

sector_t reca_map_sector(const struct reca_map *map, reca_slot_t slot)
{
	return map->first_sector + pages_to_sectors(from_slot(slot));
}

static struct cell *cell_of(const struct reca_map *map, reca_slot_t slot)
{
	return &map->cells[from_slot(slot)];
}

static struct cell *locked_cell(const struct reca_region *region, reca_slot_t slot)
{
	reca_region_assert_held(region);
	return cell_of(region->map, slot);
}

struct reca_entry reca_map_entry(const struct reca_map *map, reca_slot_t slot)
{
	const struct cell *cell = cell_of(map, slot);
	u8 flags = READ_ONCE(cell->flags);

	return (struct reca_entry){
		.slot = slot,
		.score = READ_ONCE(cell->score),
		.valid = READ_ONCE(cell->valid),
		.dirty = READ_ONCE(cell->dirty),
		.flags = flags % BIT(ORDER_SHIFT),
		.order = flags >> ORDER_SHIFT,
	};
}

reca_page_t reca_map_page(const struct reca_map *map, reca_slot_t slot)
{
	const struct cell *cell = cell_of(map, slot);

	return to_page((u64)READ_ONCE(cell->page_high) << 32 | READ_ONCE(cell->page_low));
}

static void set_page(struct cell *cell, reca_page_t page)
{
	WRITE_ONCE(cell->page_low, (u32)from_page(page));
	WRITE_ONCE(cell->page_high, from_page(page) >> 32);
}

void reca_map_set_score(struct reca_map *map, reca_slot_t slot, u32 score)
{
	WRITE_ONCE(cell_of(map, slot)->score, score);
}

void reca_map_set_valid(const struct reca_region *region, reca_slot_t slot, u8 valid)
{
	WRITE_ONCE(locked_cell(region, slot)->valid, valid);
}

void reca_map_set_dirty(const struct reca_region *region, reca_slot_t slot, u8 dirty)
{
	WRITE_ONCE(locked_cell(region, slot)->dirty, dirty);
}

void reca_map_set_flag(const struct reca_region *region, reca_slot_t slot, u8 flag, bool on)
{
	struct cell *cell = locked_cell(region, slot);

	WRITE_ONCE(cell->flags, on ? cell->flags | flag : cell->flags & ~flag);
}

void reca_map_locate(struct reca_map *map, reca_page_t page, struct reca_region *region)
{
	u32 hash = from_page(page) / RECA_REGION_PAGES * GOLDEN_RATIO_64 >> 32;
	u64 scaled = (u64)hash * map->nr_shards;
	u32 shard = scaled >> 32;

	region->map = map;
	region->shard = &map->shards[shard];
	region->buckets = &map->buckets[(size_t)shard * map->shard_buckets];
	region->first_bucket = reciprocal_scale((u32)scaled, map->shard_buckets);
}

static bool is_hashed(const struct reca_map *map, reca_slot_t slot)
{
	return from_slot(slot) < map->nr_hashed;
}

reca_page_t reca_map_locate_slot(struct reca_map *map, reca_slot_t slot, struct reca_region *region)
{
	reca_page_t page = is_hashed(map, slot) ? reca_map_page(map, slot) : to_page(from_slot(slot));

	reca_map_locate(map, page, region);
	return page;
}

static u32 *bucket_of(const struct reca_region *region, reca_page_t page)
{
	u32 at = region->first_bucket + reca_index_in_region(page), size = region->map->shard_buckets;

	return &region->buckets[at < size ? at : at - size];
}

static inline reca_slot_t find(const struct reca_region *region, reca_page_t page)
{
	u32 link = READ_ONCE(*bucket_of(region, page));

	while (link && reca_map_page(region->map, to_slot(link - 1)) != page)
		link = READ_ONCE(region->map->cells[link - 1].next);
	/* The end of the chain gives RECA_NO_SLOT. */
	return to_slot(link - 1);
}

struct reca_entry reca_map_lookup(const struct reca_region *region, reca_page_t page)
{
	reca_slot_t slot = find(region, page);

	reca_region_assert_held(region);
	return slot == RECA_NO_SLOT ? (struct reca_entry){} : reca_map_entry(region->map, slot);
}

bool reca_map_holds(const struct reca_region *region, reca_page_t page, reca_slot_t slot)
{
	reca_region_assert_held(region);
	return !is_hashed(region->map, slot) || find(region, page) == slot;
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

bool reca_map_used(struct reca_map *map, reca_page_t page)
{
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;

	reca_map_locate(map, page, &region);
	if (!reca_map_may_hold(&region))
		return false;
	reca_region_lock(&region, flags);
	entry = reca_map_lookup(&region, page);
	reca_region_unlock(&region, flags);
	return reca_entry_mapped(entry) && !(entry.flags & RECA_ENTRY_PREFETCHED);
}

static void hash_slot(const struct reca_region *region, reca_slot_t slot)
{
	u32 *bucket = bucket_of(region, reca_map_page(region->map, slot));
	struct cell *cell = cell_of(region->map, slot);

	raw_write_seqcount_begin(&region->shard->seq);
	WRITE_ONCE(cell->next, *bucket);
	WRITE_ONCE(*bucket, from_slot(slot) + 1);
	raw_write_seqcount_end(&region->shard->seq);
	WRITE_ONCE(cell->flags, cell->flags | RECA_ENTRY_MAPPED);
	WRITE_ONCE(*census_of(region), *census_of(region) + 1);
}

void reca_map_restore(struct reca_map *map, reca_slot_t slot, reca_page_t page, u8 valid, u8 dirty)
{
	struct cell *cell = cell_of(map, slot);

	set_page(cell, page);
	cell->valid = valid;
	cell->dirty = dirty;
	cell->flags = (cell->flags & ~RECA_ENTRY_LOGGED) | (dirty ? RECA_ENTRY_LOGGED : 0);
}

int reca_map_build(struct reca_map *map)
{
	struct reca_region region;

	reca_for_each_slot(slot, map->nr_hashed) {
		if (!cell_of(map, slot)->valid)
			reca_freelist_give(&map->free, from_slot(slot), false);
		else if (find(&region, reca_map_locate_slot(map, slot, &region)) == RECA_NO_SLOT)
			hash_slot(&region, slot);
		else
			return -EUCLEAN;
	}
	return 0;
}

static inline bool ready_in_a_row(const struct reca_region *region, sector_t start, sector_t end,
				  reca_slot_t *first)
{
	reca_slot_t next = RECA_NO_SLOT;

	reca_for_each_page(page, start, end) {
		reca_slot_t slot = find(region, page);
		const struct cell *cell;

		if (slot == RECA_NO_SLOT || (next != RECA_NO_SLOT && slot != next))
			return false;
		cell = cell_of(region->map, slot);
		if ((RECA_RULE(pin_needs_valid) &&
		     (reca_page_mask(page, start, end) & ~READ_ONCE(cell->valid))) ||
		    (READ_ONCE(cell->flags) & RECA_ENTRY_PREFETCHED))
			return false;
		if (next == RECA_NO_SLOT)
			*first = slot;
		next = slot_plus(slot, 1);
	}
	return true;
}

bool reca_map_pinnable(const struct reca_region *region, sector_t start, sector_t end)
{
	reca_slot_t first;

	return ready_in_a_row(region, start, end, &first);
}

atomic64_t *reca_map_pin(const struct reca_region *region, sector_t start, sector_t end,
			 reca_slot_t *first)
{
	unsigned int seq = raw_seqcount_begin(&region->shard->seq);
	atomic64_t *pin;

	if (!ready_in_a_row(region, start, end, first))
		return NULL;
	pin = reca_pin(region->map->pins, region->first_bucket, sectors_to_pages(start),
		       reca_pages_in(start, end));
	/* The pin's barrier pairs with the one in reca_map_unmap(). */
	if (pin && read_seqcount_retry(&region->shard->seq, seq)) {
		reca_map_unpin(pin);
		return NULL;
	}
	return pin;
}

static u8 picked_sectors(const struct cell *cell, enum reca_pick pick)
{
	switch (pick) {
	case RECA_PICK_VALID:
		return cell->valid;
	case RECA_PICK_INVALID:
		return ~cell->valid;
	case RECA_PICK_DIRTY:
		return cell->dirty;
	default:
		return RECA_WHOLE_PAGE;
	}
}

struct reca_run reca_map_run(const struct reca_region *region, sector_t start, sector_t end,
			     enum reca_pick pick, const struct reca_page_set *pages)
{
	struct reca_run run = {};
	sector_t at = start;

	reca_region_assert_held(region);
	do {
		reca_page_t page = reca_page_of(at);
		reca_slot_t slot = !pages || reca_pages_has(pages, page) ? find(region, page) :
									   RECA_NO_SLOT;
		u32 skip = at % RECA_PAGE_SECTORS, mask = 0;
		sector_t sector = 0;

		if (slot != RECA_NO_SLOT) {
			mask = picked_sectors(cell_of(region->map, slot), pick) >> skip;
			sector = reca_map_sector(region->map, slot) + skip;
		}
		if (at == start) {
			run.picked = mask & 1;
			run.sector = sector;
		} else if (run.picked && sector != run.sector + (at - start)) {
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

void reca_map_assign(const struct reca_region *region, reca_slot_t slot, reca_page_t page)
{
	set_page(locked_cell(region, slot), page);
	if (is_hashed(region->map, slot))
		hash_slot(region, slot);
}

reca_slot_t reca_map_add(const struct reca_region *region, reca_page_t page, u32 order, u32 score)
{
	reca_slot_t slot = to_slot(reca_freelist_take(&region->map->free));

	WRITE_ONCE(cell_of(region->map, slot)->flags, order << ORDER_SHIFT);
	reca_map_set_score(region->map, slot, score);
	reca_map_assign(region, slot, page);
	return slot;
}

static void unhash_slot(const struct reca_region *region, reca_slot_t slot)
{
	struct reca_map *map = region->map;
	u32 *link = bucket_of(region, reca_map_page(map, slot));
	struct cell *cell = cell_of(map, slot);

	while (*link != from_slot(slot) + 1)
		link = &map->cells[*link - 1].next;
	WRITE_ONCE(*link, cell->next);
	WRITE_ONCE(cell->valid, 0);
	WRITE_ONCE(cell->flags, 0);
	WRITE_ONCE(*census_of(region), *census_of(region) - 1);
}

bool reca_map_unmap(const struct reca_region *region, reca_slot_t slot)
{
	const struct reca_map *map = region->map;
	bool pinned;

	reca_region_assert_held(region);
	raw_write_seqcount_begin(&region->shard->seq);
	/* Either we see the pin, or reca_map_pin() sees the new count and gives the pin up. */
	smp_mb();
	pinned = RECA_RULE(pinned_page_stays) && map->pins &&
		 reca_pinned(map->pins, region->first_bucket, from_page(reca_map_page(map, slot)));
	if (!pinned)
		unhash_slot(region, slot);
	raw_write_seqcount_end(&region->shard->seq);
	return !pinned;
}

bool reca_map_remove(const struct reca_region *region, reca_slot_t slot)
{
	if (!reca_map_unmap(region, slot))
		return false;
	reca_freelist_give(&region->map->free, from_slot(slot), false);
	return true;
}

u32 reca_map_drop_clean(struct reca_map *map)
{
	struct reca_region region;
	u32 freed = 0;

	reca_for_each_slot(slot, map->nr_slots) {
		struct reca_entry entry = reca_map_entry(map, slot);

		cell_of(map, slot)->valid = entry.dirty;
		if (reca_entry_mapped(entry) && !reca_entry_held(entry)) {
			reca_map_locate_slot(map, slot, &region);
			unhash_slot(&region, slot);
			reca_freelist_give(&map->free, from_slot(slot), false);
			freed++;
		}
	}
	return freed;
}

sector_t reca_map_cached_end(const struct reca_map *map)
{
	sector_t end = 0;

	reca_for_each_slot(slot, map->nr_slots) {
		u8 valid = READ_ONCE(cell_of(map, slot)->valid);

		if (valid)
			end = max(end, reca_sector_of(reca_map_page(map, slot)) + fls(valid));
	}
	return end;
}

// SPDX-License-Identifier: GPL-2.0
/* Makes a map, and builds it from what was stored. Until then a cell holds its stored entry. */
#include "cell.h"
#include "leases.h"

/* A small map can afford short chains. */
#define SLOTS_PER_ROW		(5 * RECA_REGION_PAGES)
#define SMALL_SLOTS_PER_ROW	(2 * RECA_REGION_PAGES)
#define SMALL_ROWS		256
#define MIN_SHARDS		16
#define MAX_SHARDS		1024

#define WHOLE_CLEAN		((u64)RECA_WHOLE_PAGE << RECA_STORED_VALID_SHIFT)

static void lay_out(struct reca_map *map, const struct reca_map_shape *shape)
{
	u32 rows = max(shape->nr_slots / SLOTS_PER_ROW,
		       clamp_t(u32, shape->nr_slots / SMALL_SLOTS_PER_ROW, MIN_SHARDS - 1,
			       SMALL_ROWS)) +
		   1;
	u32 shards = shape->beside ? shape->beside->nr_shards :
				     DIV_ROUND_UP(rows, DIV_ROUND_UP(rows, MAX_SHARDS));

	map->nr_slots = shape->nr_slots;
	map->nr_hashed = shape->nr_hashed;
	map->first_sector = shape->first_sector;
	map->nr_shards = shards;
	/* No row lies in two shards. */
	map->nr_rows = DIV_ROUND_UP(rows, shards) * shards;
	map->tag_mask = BIT(fls(HASH_MASK / map->nr_rows)) - 1;
	map->link_shift = CELL_TAG_SHIFT + fls(map->tag_mask);
}

#define cells_bytes(map)	((u64)(map)->nr_slots * sizeof(*(map)->cells))
#define sums_bytes(map)		((u64)(map)->nr_slots * sizeof(*(map)->sums))
#define shards_bytes(map)	((u64)(map)->nr_shards * sizeof(*(map)->shards))
#define partials_bytes(map)	((u64)(map)->nr_shards * sizeof(*(map)->partials))
#define buckets_bytes(map)	((u64)(map)->nr_rows * RECA_REGION_PAGES * sizeof(u32))
#define census_bytes(map)	((u64)(map)->nr_rows * CENSUS_PER_ROW * sizeof(u32))

u64 reca_map_bytes(const struct reca_map_shape *shape)
{
	struct reca_map map;

	lay_out(&map, shape);
	return cells_bytes(&map) + (shape->has_sums ? sums_bytes(&map) : 0) +
	       (reca_map_is_wide(shape->nr_pages) ? map.nr_slots : 0) + shards_bytes(&map) +
	       partials_bytes(&map) + buckets_bytes(&map) + census_bytes(&map) +
	       reca_leases_bytes() + reca_bitset_bytes(map.nr_slots);
}

static int alloc_shards(struct reca_map *map)
{
	map->owns_shards = true;
	map->shards = reca_env_alloc(map->env, shards_bytes(map));
	map->leases = reca_env_alloc(map->env, reca_leases_bytes());
	if (!map->shards || !map->leases)
		return -ENOMEM;
	for (u32 i = 0; i < map->nr_shards; i++) {
		reca_lock_init(&map->shards[i].lock, RECA_LOCK_SHARD);
		seqcount_init(&map->shards[i].seq);
		INIT_LIST_HEAD(&map->shards[i].claims);
	}
	return 0;
}

int reca_map_widen(struct reca_map *map, u64 nr_pages)
{
	if (!reca_map_is_wide(nr_pages) || map->highs)
		return 0;
	/* Whoever sees the array must see it zeroed, as every page so far is a low one. */
	smp_store_release(&map->highs, reca_env_alloc(map->env, map->nr_slots));
	return map->highs ? 0 : -ENOMEM;
}

struct reca_map *reca_map_new(struct reca_env *env, const struct reca_map_shape *shape)
{
	struct reca_map *map = reca_map_bytes(shape) > SIZE_MAX ? NULL :
								  reca_env_alloc(env, sizeof(*map));

	if (!map)
		return NULL;
	lay_out(map, shape);
	map->env = env;
	map->shards = shape->beside ? shape->beside->shards : NULL;
	map->cells = reca_env_alloc(env, cells_bytes(map));
	map->sums = shape->has_sums ? reca_env_alloc(env, sums_bytes(map)) : NULL;
	map->buckets = reca_env_alloc(env, buckets_bytes(map));
	map->census = reca_env_alloc(env, census_bytes(map));
	map->partials = reca_env_alloc(env, partials_bytes(map));
	if (map->cells && (map->sums || !shape->has_sums) && map->buckets && map->census &&
	    map->partials && (shape->beside || !alloc_shards(map)) &&
	    !reca_map_widen(map, shape->nr_pages) &&
	    !reca_freelist_init(&map->free, env, map->nr_slots))
		return map;
	reca_map_free(map);
	return NULL;
}

void reca_map_free(struct reca_map *map)
{
	if (!map)
		return;
	reca_freelist_exit(&map->free, map->env);
	for (u32 i = 0; map->partials && i < map->nr_shards; i++)
		reca_partials_exit(&map->partials[i], map->env);
	reca_env_free(map->env, map->partials, partials_bytes(map));
	reca_env_free(map->env, map->census, census_bytes(map));
	reca_env_free(map->env, map->buckets, buckets_bytes(map));
	reca_env_free(map->env, map->leases, reca_leases_bytes());
	if (map->owns_shards)
		reca_env_free(map->env, map->shards, shards_bytes(map));
	reca_env_free(map->env, map->highs, map->nr_slots);
	reca_env_free(map->env, map->sums, sums_bytes(map));
	reca_env_free(map->env, map->cells, cells_bytes(map));
	reca_env_free(map->env, map, sizeof(*map));
}

void reca_map_restore(struct reca_map *map, reca_slot_t slot, struct reca_stored stored)
{
	set_cell(map, slot, stored.entry);
	reca_map_set_sum(map, slot, stored.sum);
}

/* The entries stay little-endian no longer than it takes to copy them. */
void reca_map_restore_summary(struct reca_map *map, const struct reca_disk_summary *summary)
{
	u32 first = le32_to_cpu(summary->segment) * RECA_SEGMENT_SLOTS;
	u32 count = min_t(u32, RECA_SEGMENT_SLOTS, map->nr_slots - first);

	if (le32_to_cpu((__force __le32)1) != 1) {
		for (u32 i = 0; i < count; i++)
			reca_map_restore(map, to_slot(first + i), (struct reca_stored){
				le64_to_cpu(summary->entries[i]), le32_to_cpu(summary->sums[i])
			});
		return;
	}
	memcpy(&map->cells[first], summary->entries, count * sizeof(*map->cells));
	if (map->sums)
		memcpy(&map->sums[first], summary->sums, count * sizeof(*map->sums));
}

/* Has the mask each of the disk's sectors whole, or not at all? */
static bool whole_sectors(u32 mask, u32 sector_size)
{
	u32 bits = sector_size >> SECTOR_SHIFT;

	for (u32 whole = BIT(bits) - 1; mask && bits > 1; mask >>= bits)
		if ((mask & whole) && (mask & whole) != whole)
			return false;
	return true;
}

bool reca_stored_makes_sense(u64 entry, u32 sector_size)
{
	if (!reca_stored_valid(entry))
		return !entry || entry == RECA_STORED_BAD;
	return entry < RECA_STORED_BAD &&
	       ((entry & RECA_STORED_DIRTY) || !(entry & RECA_STORED_LOST)) &&
	       whole_sectors(reca_stored_valid(entry), sector_size);
}

struct builder {
	struct reca_map *map;
	struct reca_map_tally *tally;
	u32 sector_size;
	u64 last_page, noted;
	u8 last_valid;
};

static inline int link_slot(struct reca_map *map, const struct reca_region *region, u32 number,
			    u64 page, u64 state)
{
	u32 *bucket = bucket_of(region, to_page(page));
	u64 link = *bucket;

	while (link - 1 < map->nr_slots) {
		u64 other = cell_of(map, to_slot(link - 1));

		if (unlikely(in_region(region, link - 1, other)))
			return -EUCLEAN;
		link = link_of(map, other);
	}
	link = *bucket ?: end_link(map, bucket);
	set_cell(map, to_slot(number), link << map->link_shift | tag_of(region) | state);
	*bucket = number + 1;
	++*census_of(region);
	return 0;
}

static int add_partial(struct reca_map *map, const struct reca_region *region, u32 number, u8 valid)
{
	struct reca_partial *partial = reca_partial_add(partials_of(region), map->env,
							to_slot(number), true);

	if (!partial)
		return -ENOMEM;
	partial->valid = valid;
	partial->recorded_valid = valid;
	partial->recorded_sum = reca_map_sum(map, to_slot(number));
	return 0;
}

static int count_dirty(struct builder *b, u64 entry)
{
	struct reca_map_tally *tally = b->tally;
	u64 page = entry & RECA_STORED_PAGE;

	tally->nr_dirty++;
	tally->nr_lost += !!(entry & RECA_STORED_LOST);
	if (!tally->note_dirty || page / RECA_NOTED_PAGES + 1 == b->noted)
		return 0;
	b->noted = page / RECA_NOTED_PAGES + 1;
	return tally->note_dirty(tally->owner, to_page(page));
}

static int build_slot(struct builder *b, u32 number, u64 entry)
{
	u64 page = entry & RECA_STORED_PAGE, state = CELL_VALID;
	u8 valid = reca_stored_valid(entry);
	struct reca_map *map = b->map;
	struct reca_region region;
	int error = 0;

	if (!reca_stored_makes_sense(entry, b->sector_size))
		return -EUCLEAN;
	if (entry == RECA_STORED_BAD) {
		b->tally->nr_bad++;
		set_cell(map, to_slot(number), with_kind(0, KIND_BAD));
		return 0;
	}
	state |= entry & RECA_STORED_DIRTY ? CELL_DIRTY | CELL_LOGGED : CELL_SAVED;
	if (entry & RECA_STORED_LOST)
		state = with_kind(state, KIND_OF_HEALTH(RECA_LOST));
	if (entry & RECA_STORED_DIRTY)
		error = count_dirty(b, entry);
	else
		b->tally->nr_clean++;
	if (!is_hashed(map, to_slot(number))) {
		set_cell(map, to_slot(number), with_own_page(state, page));
		return valid == RECA_WHOLE_PAGE ? error : -EUCLEAN;
	}
	if (page >= b->last_page) {
		b->last_page = page;
		b->last_valid = valid;
	}
	locate(map, to_page(page), &region);
	error = error ?: reca_map_widen(map, page + 1);
	if (!error && map->highs)
		map->highs[number] = region.high;
	if (!error && valid != RECA_WHOLE_PAGE) {
		error = add_partial(map, &region, number, valid);
		state |= CELL_PARTIAL;
		b->tally->nr_partial++;
	}
	return error ?: link_slot(map, &region, number, page, state);
}

/*
 * Most of a start's time goes here. It takes the whole clean pages from @number on that share a
 * region.
 */
static int build_run(struct builder *b, u32 *number, u32 end)
{
	struct reca_map map = *b->map;
	u64 first = round_down(cell_of(&map, to_slot(*number)), RECA_REGION_PAGES), highest = 0,
	    index;
	struct reca_region region;
	u32 at = *number;

	locate(&map, to_page(first & RECA_STORED_PAGE), &region);
	for (; at < end && (index = cell_of(&map, to_slot(at)) - first) < RECA_REGION_PAGES; at++) {
		if (region.high)
			map.highs[at] = region.high;
		if (link_slot(&map, &region, at, index, CELL_VALID | CELL_SAVED))
			return -EUCLEAN;
		highest = max(highest, index);
	}
	if ((first & RECA_STORED_PAGE) + highest >= b->last_page) {
		b->last_page = (first & RECA_STORED_PAGE) + highest;
		b->last_valid = RECA_WHOLE_PAGE;
	}
	b->tally->nr_clean += at - *number;
	*number = at;
	return 0;
}

static bool is_dropped(struct builder *b, u64 entry)
{
	if (!b->tally->drops_clean || (entry & (RECA_STORED_DIRTY | RECA_STORED_BAD)))
		return false;
	b->tally->nr_clean++;
	return true;
}

/* The slots of one word of the free list. */
static int build_word(struct builder *b, u32 first, u32 end)
{
	struct reca_map *map = b->map;
	unsigned long free = 0;
	int error = 0;

	for (u32 number = first; number < end && !error;) {
		u64 entry = cell_of(map, to_slot(number));

		if (!entry || is_dropped(b, entry)) {
			set_cell(map, to_slot(number), 0);
			free |= (unsigned long)is_hashed(map, to_slot(number)) << (number - first);
			number++;
		} else if (entry - WHOLE_CLEAN < (map->highs ? RECA_MAX_DISK_PAGES : LOW_PAGES) &&
			   end <= map->nr_hashed) {
			error = build_run(b, &number, end);
		} else {
			error = build_slot(b, number++, entry);
		}
	}
	reca_freelist_fill(&map->free, first, free);
	return error;
}

int reca_map_build(struct reca_map *map, u32 sector_size, struct reca_map_tally *tally)
{
	struct builder b = { map, tally, .sector_size = sector_size };
	int error = 0;

	for (u32 first = 0; first < map->nr_slots && !error; first += BITS_PER_LONG) {
		error = build_word(&b, first, min_t(u32, first + BITS_PER_LONG, map->nr_slots));
		if (first % 4096 == 0)
			reca_env_yield();
	}
	tally->end = pages_to_sectors(b.last_page) + fls(b.last_valid);
	return error;
}

void reca_map_cycle_locks(struct reca_map *map)
{
	unsigned long flags;

	for (u32 i = 0; i < map->nr_shards; i++) {
		spin_lock_irqsave(&map->shards[i].lock, flags);
		spin_unlock_irqrestore(&map->shards[i].lock, flags);
	}
}

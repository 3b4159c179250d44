/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How the map is kept, for its own files alone. Most of a cache's memory is a word for each slot:
 *
 *	| link | tag | state | kind | score |
 *	    36 bits      6       4      18
 *
 * A region's number is hashed one to one, and the hash chooses a row of buckets, one for each of
 * its pages. The tag is what the row does not say of the hash. The link is the next slot of the
 * chain, or at its end the bucket. So no page's number is stored, and it is found by following the
 * chain. A larger map has longer links and shorter tags. Only a pool, or a disk of over 16 TiB,
 * needs a byte more.
 */
#ifndef RECA_CELL_H
#define RECA_CELL_H

#include "map.h"
#include "partials.h"

#define CELL_KIND_SHIFT		RECA_SCORE_BITS
#define CELL_KIND		(15ULL << CELL_KIND_SHIFT)
#define CELL_VALID		BIT_ULL(22)	/* it has some sectors */
#define CELL_PARTIAL		BIT_ULL(23)	/* and the shard's partials say which */
#define CELL_DIRTY		BIT_ULL(24)
#define CELL_LOGGED		BIT_ULL(25)
#define CELL_SAVED		BIT_ULL(26)
#define CELL_MARK		BIT_ULL(27)	/* destaging, prefetched or discarded */
#define CELL_TAG_SHIFT		28

/* The kinds up to here are those of sound pages, and give the order of their lines. */
#define KIND_MAX_ORDER		8
#define KIND_OF_HEALTH(health)	(KIND_MAX_ORDER + (health))
#define KIND_FREEING		12
#define KIND_FREEING_SUSPECT	13
#define KIND_FREEING_LOST	14
#define KIND_BAD		15

#define HASH_BITS		24
#define HASH_MASK		(BIT(HASH_BITS) - 1)
#define HASH_FACTOR		0x9e3779U
#define HASH_INVERSE		0xb382c9U
/* Disks are busy at the same offsets, which must not share their chains. */
#define HIGH_TURN		0x61c887U
#define LOW_PAGES		RECA_RANGE_PAGES
#define CENSUS_PER_ROW		8

struct reca_map {
	atomic64_t *cells;
	u32 *sums;		/* or NULL */
	u8 *highs;		/* or NULL, if no page's number has more than 32 bits */
	u32 *buckets;		/* a slot's number plus one */
	u32 *census;		/* slots in the chains, by hash of region */
	struct reca_shard *shards;
	struct reca_partials *partials;	/* for each shard */
	struct reca_leases *leases;	/* NULL in a map that is beside another */
	u32 nr_slots, nr_hashed;
	u32 nr_shards, nr_rows;
	u32 tag_mask, link_shift;
	sector_t first_sector;	/* of slot 0 */
	struct reca_env *env;
	bool owns_shards;
	struct reca_freelist free;
};

static inline u64 cell_of(const struct reca_map *map, reca_slot_t slot)
{
	return atomic64_read(&map->cells[from_slot(slot)]);
}

/* Under the shard's lock. It may undo a change of the score, which needs none. */
static inline void set_cell(struct reca_map *map, reca_slot_t slot, u64 cell)
{
	atomic64_set(&map->cells[from_slot(slot)], cell);
}

static inline u32 kind_of(u64 cell)
{
	return (cell & CELL_KIND) >> CELL_KIND_SHIFT;
}

static inline u64 with_kind(u64 cell, u32 kind)
{
	return (cell & ~CELL_KIND) | (u64)kind << CELL_KIND_SHIFT;
}

/* 0: it is in no chain. Up to the number of slots: the next one plus one. Above: the bucket. */
static inline u64 link_of(const struct reca_map *map, u64 cell)
{
	return cell >> map->link_shift;
}

static inline u64 end_link(const struct reca_map *map, const u32 *bucket)
{
	return (u64)map->nr_slots + 1 + (bucket - map->buckets);
}

static inline bool is_hashed(const struct reca_map *map, reca_slot_t slot)
{
	return from_slot(slot) < map->nr_hashed;
}

/* A slot that is never hashed has its page in place of the link, the tag and the score. */
static inline u64 with_own_page(u64 cell, u64 page)
{
	return (cell & (BIT_ULL(CELL_TAG_SHIFT) - 1 - RECA_SCORE_MASK)) | (page & RECA_SCORE_MASK) |
	       page >> RECA_SCORE_BITS << CELL_TAG_SHIFT;
}

static inline u32 scale_hash(u32 hash, u32 range)
{
	return (u64)hash * range >> HASH_BITS;
}

static inline void locate(struct reca_map *map, reca_page_t page, struct reca_region *region)
{
	u32 hash = ((u32)from_page(page) / RECA_REGION_PAGES * HASH_FACTOR +
		    (u8)(from_page(page) / LOW_PAGES) * HIGH_TURN) &
		   HASH_MASK;

	region->map = map;
	region->shard = &map->shards[scale_hash(hash, map->nr_shards)];
	region->buckets = &map->buckets[(size_t)scale_hash(hash, map->nr_rows) * RECA_REGION_PAGES];
	region->hash = hash;
	region->high = from_page(page) / LOW_PAGES;
}

/* Each region starts somewhere else in its row, or all first pages would share a bucket. */
static inline u32 turn_of(u32 hash)
{
	return hash ^ hash >> 8;
}

static inline u32 *bucket_of(const struct reca_region *region, reca_page_t page)
{
	return &region->buckets[(from_page(page) + turn_of(region->hash)) % RECA_REGION_PAGES];
}

static inline u32 *census_of(const struct reca_region *region)
{
	const struct reca_map *map = region->map;

	return &map->census[scale_hash(region->hash, map->nr_rows * CENSUS_PER_ROW)];
}

static inline struct reca_partials *partials_of(const struct reca_region *region)
{
	return &region->map->partials[region->shard - region->map->shards];
}

static inline u64 tag_of(const struct reca_region *region)
{
	return (u64)(region->hash & region->map->tag_mask) << CELL_TAG_SHIFT;
}

/* Is a slot of the page's chain one of this region's? */
static inline bool in_region(const struct reca_region *region, u32 number, u64 cell)
{
	const struct reca_map *map = region->map;
	const u8 *highs;

	if ((cell >> CELL_TAG_SHIFT ^ region->hash) & map->tag_mask)
		return false;
	highs = READ_ONCE(map->highs);
	return (highs ? READ_ONCE(highs[number]) : 0) == region->high;
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The map: which page each slot holds, and a hash table from page to slot.
 *
 * Regions are dealt out among shards. A shard's lock protects its part of the
 * hash table, the slots in that part, and the claims on its regions. Unless
 * noted, a function that takes a region needs that lock held.
 *
 * reca_map_pin() alone looks at the hash table without the lock. That is safe
 * because slots are never freed as memory, and every link is a slot's number.
 */
#ifndef RECA_MAP_H
#define RECA_MAP_H

#include "bitset.h"
#include "pins.h"

#define RECA_SLOT_MAPPED	BIT(0)
/* The journal may say that this slot is dirty, so a crash may bring it back. */
#define RECA_SLOT_LOGGED	BIT(1)
/* The disk is being given this slot's dirty sectors, and they have not changed since. */
#define RECA_SLOT_DESTAGING	BIT(2)
/* It was fetched as a neighbour, and no caller has used it yet. */
#define RECA_SLOT_UNASKED	BIT(3)
/* A slot of RAM is never dirty, and has other uses for two of those. */
#define RECA_SLOT_RAM_ONLY	RECA_SLOT_LOGGED	/* the policy would not have it on the SSD */
#define RECA_SLOT_RECENT	RECA_SLOT_DESTAGING	/* used since the hand last came by */
/* The rest of the flags: the line that it came in with had 2^order pages. */
#define RECA_SLOT_ORDER_SHIFT	4

/* Most of a cache's memory is these. */
struct reca_slot {
	u32 page_low;
	u8 page_high;
	u8 valid;	/* sectors whose latest data is here */
	u8 dirty;	/* those of them that the disk may lack */
	u8 flags;
	u32 next;	/* in the hash chain: a slot's number plus one */
	u32 score;	/* the policy's */
};

struct reca_shard {
	spinlock_t lock;
	seqcount_t seq;		/* around each change to its chains; readers never wait for it */
	struct list_head claims;
} ____cacheline_aligned;

struct reca_map {
	struct reca_slot *slots;
	struct reca_shard *shards;
	struct reca_pins *pins;	/* NULL in a map that is beside another */
	u32 *buckets;
	u32 *census;		/* pages mapped, by hash of region */
	u32 nr_slots;
	u32 nr_hashed;		/* the slots after these are never free, and are found by number */
	u32 nr_shards;
	u32 shard_buckets;
	bool shares_shards;
	u64 first_sector;	/* of slot 0, on the SSD */

	spinlock_t free_lock ____cacheline_aligned;	/* protects all below */
	struct reca_bitset free;
	u32 nr_free;		/* not counting those reserved */
	u32 next_free;
};

/* Where a region's pages are looked up. */
struct reca_region {
	struct reca_map *map;
	struct reca_shard *shard;
	u32 *buckets;		/* the shard's */
	u32 first_bucket;
};

/* Which sectors of a mapped page reca_map_run() is after. */
enum reca_pick { RECA_PICK_ALL, RECA_PICK_VALID, RECA_PICK_INVALID, RECA_PICK_DIRTY };

/* Sectors that are all picked, and adjacent on the SSD too, or all not picked. */
struct reca_run {
	bool picked;
	u32 sectors;
	u64 ssd_sector;
};

static inline u64 reca_slot_page(const struct reca_slot *slot)
{
	return (u64)READ_ONCE(slot->page_high) << 32 | READ_ONCE(slot->page_low);
}

static inline void reca_slot_set_page(struct reca_slot *slot, u64 page)
{
	WRITE_ONCE(slot->page_low, (u32)page);
	WRITE_ONCE(slot->page_high, page >> 32);
}

static inline void reca_slot_add_valid(struct reca_slot *slot, u8 mask)
{
	WRITE_ONCE(slot->valid, slot->valid | mask);
}

/* A held slot stays mapped, and every write to its page must reach it. */
static inline bool reca_slot_held(const struct reca_slot *slot)
{
	return READ_ONCE(slot->dirty) || (READ_ONCE(slot->flags) & RECA_SLOT_LOGGED);
}

static inline u32 reca_slot_number(const struct reca_map *map, const struct reca_slot *slot)
{
	return slot - map->slots;
}

static inline u64 reca_slot_sector(const struct reca_map *map, u32 number)
{
	return map->first_sector + reca_sector_of(number);
}

static inline u32 *reca_map_bucket(const struct reca_region *region, u64 page)
{
	u32 at = region->first_bucket + page % RECA_REGION_PAGES, size = region->map->shard_buckets;

	return &region->buckets[at < size ? at : at - size];
}

static inline struct reca_slot *reca_map_find(const struct reca_region *region, u64 page)
{
	u32 link = READ_ONCE(*reca_map_bucket(region, page));

	while (link) {
		struct reca_slot *slot = &region->map->slots[link - 1];

		if (READ_ONCE(slot->page_low) == (u32)page &&
		    READ_ONCE(slot->page_high) == page >> 32)
			return slot;
		link = READ_ONCE(slot->next);
	}
	return NULL;
}

static inline u8 reca_map_valid(const struct reca_region *region, u64 page)
{
	const struct reca_slot *slot = reca_map_find(region, page);

	return slot ? slot->valid : 0;
}

u64 reca_map_bytes(u32 nr_slots);
int reca_map_init(struct reca_map *map, struct reca_env *env, u32 nr_slots, u64 first_sector);
/* A map whose regions are under the same locks and claims as those of @other. */
int reca_map_init_beside(struct reca_map *map, struct reca_env *env, u32 nr_slots,
			 const struct reca_map *other);
void reca_map_exit(struct reca_map *map, struct reca_env *env);

/*
 * Makes the map usable, from slots whose page and masks have been filled in.
 * Returns -EUCLEAN if two hold the same page.
 */
int reca_map_build(struct reca_map *map);

/* Needs no lock. */
static inline void reca_map_locate(struct reca_map *map, u64 page, struct reca_region *region)
{
	u32 hash = page / RECA_REGION_PAGES * GOLDEN_RATIO_64 >> 32;
	u64 scaled = (u64)hash * map->nr_shards;
	u32 shard = scaled >> 32;

	region->map = map;
	region->shard = &map->shards[shard];
	region->buckets = &map->buckets[(size_t)shard * map->shard_buckets];
	region->first_bucket = reciprocal_scale((u32)scaled, map->shard_buckets);
}

/* Takes the lock that covers @slot. If the slot is free, returns false without it. */
static inline bool reca_map_lock_slot(struct reca_map *map, struct reca_slot *slot,
				      struct reca_region *region, unsigned long *flags)
{
	u32 number = reca_slot_number(map, slot);
	u64 page = number < map->nr_hashed ? reca_slot_page(slot) : number;

	/* The slot may go to another page until we have the lock. */
	reca_map_locate(map, page, region);
	spin_lock_irqsave(&region->shard->lock, *flags);
	if (number >= map->nr_hashed || reca_map_find(region, page) == slot)
		return true;
	spin_unlock_irqrestore(&region->shard->lock, *flags);
	return false;
}

/*
 * Pins [@start, @end) if it is all valid, has been used before, and lies in the
 * slots from *@first_slot on. NULL proves nothing: ask again under the lock.
 */
atomic64_t *reca_map_pin(const struct reca_region *region, u64 start, u64 end, u32 *first_slot);

/* Is @page cached, and has a caller used it? Takes the lock. */
bool reca_page_used(struct reca_map *map, u64 page);

/* False means that none of the region is cached. Without the lock, only a hint. */
bool reca_map_may_hold(const struct reca_region *region);

/* The run that starts at @start and ends by @end. Only @pages are picked from, if given. */
struct reca_run reca_map_run(const struct reca_region *region, u64 start, u64 end,
			     enum reca_pick pick, const struct reca_pages *pages);

/* Each reca_map_add() uses up one reserved slot. These two need no lock. */
bool reca_map_reserve(struct reca_map *map, u32 count);
void reca_map_unreserve(struct reca_map *map, u32 count);

/* A reserved slot that is to hold no page, and its return, after which it is still reserved. */
u32 reca_map_take(struct reca_map *map);
void reca_map_give(struct reca_map *map, u32 number);

/* Reserves and takes this very slot, if it is free. These three need no lock. */
bool reca_map_take_slot(struct reca_map *map, u32 number);

/* The slot, which for the first is one that was taken, has no valid sectors. */
void reca_map_add_at(const struct reca_region *region, struct reca_slot *slot, u64 page);
struct reca_slot *reca_map_add(const struct reca_region *region, u64 page, u32 order, u32 score);

/* The first is for RAM and tiered volumes, which have no pins. The second spares a pinned page. */
void reca_map_remove(const struct reca_region *region, struct reca_slot *slot);
bool reca_map_try_remove(const struct reca_region *region, struct reca_slot *slot);

#endif

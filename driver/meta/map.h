/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The map: which page each slot holds, and a hash table from page to slot.
 *
 * Regions are dealt out among shards. A shard's lock protects its part of the
 * hash table, the entries in that part, and the claims on its regions.
 */
#ifndef RECA_MAP_H
#define RECA_MAP_H

#include "lib/freelist.h"
#include "reca_types.h"

#define RECA_ENTRY_MAPPED	BIT(0)
/* The journal may say that the slot is dirty, so a crash may bring it back. */
#define RECA_ENTRY_LOGGED	BIT(1)
/* The disk is being given the slot's dirty sectors, and they have not changed since. */
#define RECA_ENTRY_DESTAGING	BIT(2)
/* The page was prefetched, and no caller has used it yet. */
#define RECA_ENTRY_PREFETCHED	BIT(3)

struct reca_map;

/* A copy of what the map says of a slot. It is all zeroes for a page that has no slot. */
struct reca_entry {
	reca_slot_t slot;
	u32 score;	/* the policy's */
	u8 valid;	/* sectors whose latest data is here */
	u8 dirty;	/* those of them that the disk may lack */
	u8 flags;
	u8 order;	/* the line that it came in with had 2^order pages */
};

struct reca_shard {
	spinlock_t lock;
	seqcount_t seq;		/* around each change to its chains; readers never wait for it */
	struct list_head claims;
} ____cacheline_aligned;

/* Where a region's pages are looked up. */
struct reca_region {
	struct reca_map *map;
	struct reca_shard *shard;
	u32 *buckets;		/* the shard's */
	u32 first_bucket;
};

/* Which sectors of a mapped page reca_map_run() is after. */
enum reca_pick { RECA_PICK_ALL, RECA_PICK_VALID, RECA_PICK_INVALID, RECA_PICK_DIRTY };

/* Sectors that are all picked, and adjacent in their slots too, or all not picked. */
struct reca_run {
	bool picked;
	u32 sectors;
	sector_t sector;	/* on the map's device */
};

#define reca_region_lock(region, flags)		spin_lock_irqsave(&(region)->shard->lock, flags)
#define reca_region_unlock(region, flags)	spin_unlock_irqrestore(&(region)->shard->lock, flags)
#define reca_region_assert_held(region)		lockdep_assert_held(&(region)->shard->lock)

static inline bool reca_entry_mapped(struct reca_entry entry)
{
	return entry.flags & RECA_ENTRY_MAPPED;
}

/* A held slot stays mapped, and every write to its page must reach it. */
static inline bool reca_entry_held(struct reca_entry entry)
{
	return entry.dirty || (entry.flags & RECA_ENTRY_LOGGED);
}

/* These may sleep, and need the map to themselves. */

u64 reca_map_bytes(u32 nr_slots);
/*
 * Only the first @nr_hashed slots are ever free, or found by their pages. A map
 * that is made @beside another is under that map's locks and claims, and has no pins.
 */
struct reca_map *reca_map_new(struct reca_env *env, u32 nr_slots, u32 nr_hashed,
			      sector_t first_sector, const struct reca_map *beside);
void reca_map_free(struct reca_map *map);
/* Entries are restored, and then the map is built. -EUCLEAN: two slots hold the same page. */
void reca_map_restore(struct reca_map *map, reca_slot_t slot, reca_page_t page, u8 valid, u8 dirty);
int reca_map_build(struct reca_map *map);
/* Forgets every clean sector. Returns how many slots that freed. */
u32 reca_map_drop_clean(struct reca_map *map);

/* These need no lock. Without it, what they say of an entry may be out of date. */

u32 reca_map_size(const struct reca_map *map);
/* Each reca_map_add() uses up one slot that was reserved here. */
struct reca_freelist *reca_map_freelist(struct reca_map *map);
sector_t reca_map_sector(const struct reca_map *map, reca_slot_t slot);
struct reca_entry reca_map_entry(const struct reca_map *map, reca_slot_t slot);
reca_page_t reca_map_page(const struct reca_map *map, reca_slot_t slot);
void reca_map_set_score(struct reca_map *map, reca_slot_t slot, u32 score);
void reca_map_locate(struct reca_map *map, reca_page_t page, struct reca_region *region);
/* Locates the region whose lock covers @slot, and returns the page that it went by. */
reca_page_t reca_map_locate_slot(struct reca_map *map, reca_slot_t slot, struct reca_region *region);
/* False means that none of the region is cached. */
bool reca_map_may_hold(const struct reca_region *region);
/* The sector after the last one cached. May sleep. */
sector_t reca_map_cached_end(const struct reca_map *map);
/* Is @page cached, and has a caller used it? Takes the lock. */
bool reca_map_used(struct reca_map *map, reca_page_t page);

/*
 * Keeps [@start, @end) mapped if it is all valid, has been used before, and lies in
 * the slots from *@first on. NULL proves nothing: ask again under the lock.
 */
atomic64_t *reca_map_pin(const struct reca_region *region, sector_t start, sector_t end,
			 reca_slot_t *first);

/* Is that likely to succeed? */
bool reca_map_pinnable(const struct reca_region *region, sector_t start, sector_t end);

/* From any CPU and any context. */
static inline void reca_map_unpin(atomic64_t *pin)
{
	atomic64_set_release(pin, 0);
}

/* The rest need the region's lock. */

struct reca_entry reca_map_lookup(const struct reca_region *region, reca_page_t page);
bool reca_map_holds(const struct reca_region *region, reca_page_t page, reca_slot_t slot);
/* The run that starts at @start and ends by @end. Only @pages are picked from, if given. */
struct reca_run reca_map_run(const struct reca_region *region, sector_t start, sector_t end,
			     enum reca_pick pick, const struct reca_page_set *pages);

void reca_map_set_valid(const struct reca_region *region, reca_slot_t slot, u8 valid);
void reca_map_set_flag(const struct reca_region *region, reca_slot_t slot, u8 flag, bool on);
/* Only for the ledger, which keeps account of dirty slots. */
void reca_map_set_dirty(const struct reca_region *region, reca_slot_t slot, u8 dirty);
/* For a slot that was taken from the free list, or is never in it. */
void reca_map_assign(const struct reca_region *region, reca_slot_t slot, reca_page_t page);
/* The new entry has no valid sectors. */
reca_slot_t reca_map_add(const struct reca_region *region, reca_page_t page, u32 order, u32 score);
/* Both fail if the slot is pinned. After the first, the caller gives it to the free list. */
bool reca_map_unmap(const struct reca_region *region, reca_slot_t slot);
bool reca_map_remove(const struct reca_region *region, reca_slot_t slot);

/* Takes the lock that covers @slot. If the slot is free, returns false without the lock. */
static inline bool reca_map_lock_slot(struct reca_map *map, reca_slot_t slot,
				      struct reca_region *region, unsigned long *flags)
{
	reca_page_t page = reca_map_locate_slot(map, slot, region);

	reca_region_lock(region, *flags);
	/* The slot may have gone to another page before we had the lock. */
	if (reca_map_holds(region, page, slot))
		return true;
	reca_region_unlock(region, *flags);
	return false;
}

#endif

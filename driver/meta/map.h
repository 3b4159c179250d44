/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The map: which page each slot holds, its checksum, and a hash table from page to slot.
 *
 * Regions are dealt out among shards. A shard's lock protects its part of the
 * hash table, the entries in that part, and the claims on its regions.
 *
 * A page has at most one live slot. Those that it has left may be *freeing*: lookups
 * pass over them, but a crash could still bring one back, or a read may still be on it.
 */
#ifndef RECA_MAP_H
#define RECA_MAP_H

#include "lib/freelist.h"
#include "reca_format.h"
#include "reca_types.h"

#define RECA_ENTRY_MAPPED	BIT(0)
/* The metadata may say that the slot is dirty, or that it is clean. */
#define RECA_ENTRY_LOGGED	BIT(1)
#define RECA_ENTRY_SAVED	BIT(2)
/* A dirty page is being given to the disk, and has not changed since that began. */
#define RECA_ENTRY_DESTAGING	BIT(3)
/* A clean page was prefetched, and no caller has used it yet. */
#define RECA_ENTRY_PREFETCHED	BIT(4)
/* In place of MAPPED. The SSD is to be told of a slot that is discarded, once it is free. */
#define RECA_ENTRY_FREEING	BIT(5)
#define RECA_ENTRY_DISCARDED	BIT(6)
#define RECA_ENTRY_BAD		BIT(7)

enum reca_health {
	RECA_SOUND,
	RECA_SUSPECT,	/* it has failed a read, and is to be examined once it is free */
	RECA_DAMAGED,	/* and no good copy was found, the last time that one was looked for */
	RECA_LOST,	/* it may hold anything, and there is no checksum to tell */
};

struct reca_map;

/* A copy of what the map says of a slot. It is all zeroes for a page that has no slot. */
struct reca_entry {
	reca_slot_t slot;
	u32 score;	/* the policy's */
	u8 valid;	/* sectors whose latest data is here */
	u8 dirty;	/* those again, if the disk may lack any of them */
	u8 flags;
	u8 order;	/* the line that it came in with had 2^order pages */
	u8 health;
};

/* A slot as the metadata has it: see RECA_STORED_PAGE. */
struct reca_stored {
	u64 entry;
	u32 sum;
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
	u32 *buckets;
	u32 hash;
	u8 high;	/* the range that it lies in */
};

/* Which sectors of a mapped page reca_map_run() is after. */
enum reca_pick { RECA_PICK_ALL, RECA_PICK_VALID, RECA_PICK_INVALID, RECA_PICK_DIRTY };

/* Sectors that are all picked, and adjacent in their slots too, or all not picked. */
struct reca_run {
	bool picked;
	u32 sectors;
	sector_t sector;	/* on the map's device */
};

struct reca_map_shape {
	u32 nr_slots;
	u32 nr_hashed;			/* only these are ever free, or found by their pages */
	sector_t first_sector;
	u64 nr_pages;			/* of the disk */
	bool has_sums;
	/* or NULL. It is under that map's locks, and has no leases. */
	const struct reca_map *beside;
};

#define RECA_NOTED_PAGES	64

/* For reca_map_build(). */
struct reca_map_tally {
	bool drops_clean;
	/* Optional. It is told of dirty pages, at least one of each aligned RECA_NOTED_PAGES. */
	int (*note_dirty)(void *owner, reca_page_t page);
	void *owner;

	u32 nr_dirty, nr_clean, nr_partial, nr_lost, nr_bad;	/* those dropped included */
	sector_t end;					/* of the last page that is kept */
};

#define reca_region_lock(region, flags)		spin_lock_irqsave(&(region)->shard->lock, flags)
#define reca_region_unlock(region, flags)	spin_unlock_irqrestore(&(region)->shard->lock, flags)
#define reca_region_assert_held(region)		lockdep_assert_held(&(region)->shard->lock)

static inline bool reca_entry_mapped(struct reca_entry entry)
{
	return entry.flags & RECA_ENTRY_MAPPED;
}

/* The disk does not have the last word on a held slot's page. */
static inline bool reca_entry_held(struct reca_entry entry)
{
	return entry.dirty || (entry.flags & RECA_ENTRY_LOGGED);
}

static inline u64 reca_stored_entry(u64 page, u8 valid, bool dirty)
{
	return valid ? page | (u64)valid << RECA_STORED_VALID_SHIFT |
			       (dirty ? RECA_STORED_DIRTY : 0) :
		       0;
}

static inline u8 reca_stored_valid(u64 entry)
{
	return entry >> RECA_STORED_VALID_SHIFT;
}

/* Does a disk of so many pages cost a byte more for each slot? */
static inline bool reca_map_is_wide(u64 nr_pages)
{
	return nr_pages > BIT_ULL(32);
}

/* build.c. These may sleep, and all but reca_map_widen() need the map to themselves. */

u64 reca_map_bytes(const struct reca_map_shape *shape);
struct reca_map *reca_map_new(struct reca_env *env, const struct reca_map_shape *shape);
void reca_map_free(struct reca_map *map);
/* Makes room for the numbers of a disk that has grown to so many pages. */
int reca_map_widen(struct reca_map *map, u64 nr_pages);
/*
 * Slots are restored, and then the map is built. -EUCLEAN: an entry makes no sense, or a page has
 * two.
 */
void reca_map_restore(struct reca_map *map, reca_slot_t slot, struct reca_stored stored);
void reca_map_restore_summary(struct reca_map *map, const struct reca_disk_summary *summary);
int reca_map_build(struct reca_map *map, u32 sector_size, struct reca_map_tally *tally);
bool reca_stored_makes_sense(u64 entry, u32 sector_size);

/* These need no lock. Without it, what they say of an entry may be out of date. */

u32 reca_map_size(const struct reca_map *map);
bool reca_map_has_sums(const struct reca_map *map);
/* Each reca_map_add() uses up one slot that was reserved here. */
struct reca_freelist *reca_map_freelist(struct reca_map *map);
sector_t reca_map_sector(const struct reca_map *map, reca_slot_t slot);
/* A page that has some of its sectors shows here as having all. */
struct reca_entry reca_map_entry(const struct reca_map *map, reca_slot_t slot);
reca_page_t reca_map_page(const struct reca_map *map, reca_slot_t slot);
/*
 * The range of its page, or of the last that it had. The second gives them all, or NULL if all are
 * 0.
 */
u32 reca_map_range(const struct reca_map *map, reca_slot_t slot);
const u8 *reca_map_ranges(const struct reca_map *map);
void reca_map_set_score(struct reca_map *map, reca_slot_t slot, u32 score);
u32 reca_map_sum(const struct reca_map *map, reca_slot_t slot);
void reca_map_set_sum(struct reca_map *map, reca_slot_t slot, u32 sum);
/* For a slot that is neither in the map nor free. It then stays so. */
void reca_map_set_bad(struct reca_map *map, reca_slot_t slot);
void reca_map_locate(struct reca_map *map, reca_page_t page, struct reca_region *region);
/* Locates the region whose lock covers @slot, and returns the page that it went by. */
reca_page_t reca_map_locate_slot(struct reca_map *map, reca_slot_t slot,
				 struct reca_region *region);
/* False means that none of the region is cached, or freeing. */
bool reca_map_may_hold(const struct reca_region *region);
/* The next dirty slot from @slot on, or RECA_NO_SLOT. It may sleep, as may the next. */
reca_slot_t reca_map_next_dirty(const struct reca_map *map, reca_slot_t slot);
/* The sector after the last one cached @within some whole ranges, or 0. */
sector_t reca_map_cached_end(struct reca_map *map, struct reca_span within);
/* Returns once every shard's lock that was held has been let go. May sleep. */
void reca_map_cycle_locks(struct reca_map *map);
/* Is @page cached, and has a caller used it? Takes the lock. */
bool reca_map_used(struct reca_map *map, reca_page_t page);

/*
 * Keeps the slots of [@start, @end) from reuse, if its pages are whole and sound, have been used
 * before, and lie in the slots from *@first on. NULL proves nothing: ask again under the lock.
 */
atomic64_t *reca_map_lease(const struct reca_region *region, sector_t start, sector_t end,
			 reca_slot_t *first);

/* Is that likely to succeed? */
bool reca_map_leasable(const struct reca_region *region, sector_t start, sector_t end);

/* From any CPU and any context. */
static inline void reca_map_end_lease(atomic64_t *lease)
{
	atomic64_set_release(lease, 0);
}

/* The rest need the region's lock. */

struct reca_entry reca_map_lookup(const struct reca_region *region, reca_page_t page);
struct reca_entry reca_map_get(const struct reca_region *region, reca_slot_t slot);
/*
 * The page's slot, live or freeing, that comes @after this one. RECA_NO_SLOT starts and ends them.
 */
reca_slot_t reca_map_next_of(const struct reca_region *region, reca_page_t page, reca_slot_t after);
bool reca_map_holds(const struct reca_region *region, reca_page_t page, reca_slot_t slot);
/* The flags of all of the page's slots together. */
u8 reca_map_flags_of(const struct reca_region *region, reca_page_t page);
/* The run that starts at @start and ends by @end. Only @pages are picked from, if given. */
struct reca_run reca_map_run(const struct reca_region *region, sector_t start, sector_t end,
			     enum reca_pick pick, const struct reca_page_set *pages);

/* A page that has only some sectors needs memory. Without it these fail, and change nothing. */
bool reca_map_set_valid(const struct reca_region *region, reca_slot_t slot, u8 valid);
/* Gets that memory beforehand, for a slot that is not in the map yet. The second gives it back. */
bool reca_map_prepare_partial(const struct reca_region *region, reca_slot_t slot);
void reca_map_forget_partial(const struct reca_region *region, reca_slot_t slot);

void reca_map_set_flag(const struct reca_region *region, reca_slot_t slot, u8 flag, bool on);
/* Puts a slot that was taken from the free list in the map, as @entry has it. */
void reca_map_insert(const struct reca_region *region, reca_page_t page, struct reca_entry entry);
/* The same with no valid sectors, or gives a slot that is never free another page. */
void reca_map_assign(const struct reca_region *region, reca_slot_t slot, reca_page_t page);
/* The new entry has no valid sectors. */
reca_slot_t reca_map_add(const struct reca_region *region, reca_page_t page, u32 order, u32 score);
/* Both fail if the slot is leased. After the first, the caller gives the slot to the free list. */
bool reca_map_unmap(const struct reca_region *region, reca_page_t page, reca_slot_t slot);
bool reca_map_remove(const struct reca_region *region, reca_page_t page, reca_slot_t slot);

/* These are for the ledger and the journal, which keep account of such slots. */
void reca_map_set_dirty(const struct reca_region *region, reca_slot_t slot, bool dirty);
void reca_map_set_health(const struct reca_region *region, reca_slot_t slot,
			 enum reca_health health);
void reca_map_set_freeing(const struct reca_region *region, reca_slot_t slot);
/*
 * The slot is being recorded as it is now. It may gain sectors, but the second still gives these.
 */
void reca_map_note_recorded(const struct reca_region *region, reca_slot_t slot);
struct reca_stored reca_map_recorded(const struct reca_region *region, reca_page_t page,
				     reca_slot_t slot);

/* Takes the lock that covers @slot, and gives its *@page. False, with no lock: it has no page. */
static inline bool reca_map_lock_slot(struct reca_map *map, reca_slot_t slot, reca_page_t *page,
				      struct reca_region *region, unsigned long *flags)
{
	while (reca_map_entry(map, slot).flags & (RECA_ENTRY_MAPPED | RECA_ENTRY_FREEING)) {
		*page = reca_map_locate_slot(map, slot, region);
		reca_region_lock(region, *flags);
		/* Its chain may have changed before we had the lock. */
		if (reca_map_holds(region, *page, slot))
			return true;
		reca_region_unlock(region, *flags);
	}
	return false;
}

#endif

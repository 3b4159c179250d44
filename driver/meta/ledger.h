/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ledger keeps account of what the metadata has yet to be told, and of the slots that wait for
 * it.
 *
 * changed	the next commit records the slot
 * unsaved	a clean page has come or gone, which can wait: see saver.h
 *
 * Dirty data is never overwritten, and nor is a slot that a crash could bring back. Its page moves
 * to another slot, or to the disk, and the old one is freeing until the record of that is durable.
 */
#ifndef RECA_LEDGER_H
#define RECA_LEDGER_H

#include "claim.h"
#include "lib/marks.h"
#include "share.h"

struct reca_ledger;

/* Each is optional, and is called from any context, under a shard's lock. */
struct reca_ledger_hooks {
	void (*want_commit)(struct reca_ledger *ledger);
	/* Takes a slot that has left the map. False: the free list gets it after all. */
	bool (*examine)(struct reca_ledger *ledger, reca_slot_t slot);
	void (*discarded)(void *owner, reca_slot_t slot);
	void *owner;
};

struct reca_ledger {
	spinlock_t lock;	/* protects the counts, @changed, and part of each share */
	u32 nr_dirty;
	u32 nr_logged;
	u32 nr_freeing;
	u32 nr_bad;
	struct reca_bitset changed;

	struct reca_env *env ____cacheline_aligned;
	struct reca_map *map;
	struct reca_ledger_hooks hooks;
	u32 freeing_limit;		/* more than these call for a commit */
	bool committing;		/* a commit is on its way over @changed */
	bool shared;			/* it is a pool's */
	/* or NULL: for each slot, the tenant that it is charged to, or 0 */
	u8 *tags;
	struct reca_marks unsaved;
	struct reca_share *shares[RECA_RANGES];	/* the owner of each range */
	struct reca_share lone;		/* of the disk that has them all, or had */
	struct reca_share nobody;
};

/* Changes within one region, gathered so that the ledger's lock is taken seldom. */
struct reca_ledger_changes {
	struct reca_ledger *ledger;
	const struct reca_region *region;
	int dirty, logged, freeing, lost, slots;
	u32 nr_changed, nr_freed;
	u32 changed[16], freed[16];
};

size_t reca_ledger_bytes(u32 nr_slots);
int reca_ledger_init(struct reca_ledger *ledger, struct reca_env *env, struct reca_map *map);
void reca_ledger_exit(struct reca_ledger *ledger);

/* Enters a map that has just been built. */
void reca_ledger_build(struct reca_ledger *ledger, const struct reca_map_tally *tally);

/* share.c. All but the last two may sleep. */

void reca_share_init(struct reca_share *share, u32 index);
/* Takes every range away. With no task running, they are given out again and then counted. */
void reca_ledger_make_shared(struct reca_ledger *ledger);
void reca_ledger_count_shares(struct reca_ledger *ledger);
/*
 * Forgets the clean pages of @share, or with NULL of all, of which the metadata must then say
 * nothing. Sets how many *@pages it has dropped. False: some were in use, and are still there.
 */
bool reca_ledger_drop_share(struct reca_ledger *ledger, struct reca_share *share, bool dirty_too,
			    u32 *pages);
/* The sector of its disk after the last one cached. */
sector_t reca_share_cached_end(struct reca_ledger *ledger, const struct reca_share *share);
/* Slots can be charged to tenants from then on. The second takes one tenant's charges back. */
int reca_ledger_add_tags(struct reca_ledger *ledger);
void reca_ledger_clear_tag(struct reca_ledger *ledger, struct reca_share *share, u8 tag);
/*
 * The share's next unsaved slot from @n on, or RECA_MARKS_END. The second unmarks it, if it is
 * still the share's.
 */
u32 reca_share_next_unsaved(struct reca_ledger *ledger, const struct reca_share *share, u32 n);
bool reca_share_take_unsaved(struct reca_ledger *ledger, const struct reca_share *share,
			     reca_slot_t slot);
/* Sets where the share's alarms go. With NULL they are off, and no more work is queued. */
void reca_ledger_set_listener(struct reca_ledger *ledger, struct reca_share *share,
			      struct reca_env *env);
void reca_ledger_report(struct reca_ledger *ledger, struct reca_env *env, enum reca_fault fault,
			reca_page_t page);

static inline struct reca_share *reca_share_of(const struct reca_ledger *ledger,
					       const struct reca_region *region)
{
	return READ_ONCE(ledger->shares[region->high]);
}

static inline u8 *reca_ledger_tags(const struct reca_ledger *ledger)
{
	/* Pairs with the cmpxchg() in reca_ledger_add_tags(). */
	return smp_load_acquire(&ledger->tags);
}

/* Without the slot's lock, these two may be out of date. */
static inline struct reca_share *reca_slot_share(const struct reca_ledger *ledger, reca_slot_t slot)
{
	/* Pairs with the release in assign_ranges(). */
	return smp_load_acquire(
		&ledger->shares[likely(!ledger->shared) ? 0 : reca_map_range(ledger->map, slot)]);
}

static inline u8 reca_slot_tag(const struct reca_ledger *ledger, reca_slot_t slot)
{
	const u8 *tags = reca_ledger_tags(ledger);

	return unlikely(tags) ? READ_ONCE(tags[from_slot(slot)]) : 0;
}

/* The slots that it has, or with NULL that all have, but for those that are freeing. */
u32 reca_share_slots(const struct reca_ledger *ledger, const struct reca_share *share);

static inline void reca_ledger_begin(struct reca_ledger_changes *changes,
				     struct reca_ledger *ledger, const struct reca_region *region)
{
	memset(changes, 0, offsetof(struct reca_ledger_changes, changed));
	changes->ledger = ledger;
	changes->region = region;
}

/* These need the lock of the region. Changes must be ended before it is let go. */
void reca_ledger_end(struct reca_ledger_changes *changes);
/* The next commit is to record the slot. */
void reca_ledger_touch(struct reca_ledger_changes *changes, reca_slot_t slot);
void reca_ledger_set_dirty(struct reca_ledger_changes *changes, struct reca_entry entry,
			   bool dirty);
void reca_ledger_set_logged(struct reca_ledger_changes *changes, struct reca_entry entry,
			    bool logged);
void reca_ledger_set_health(struct reca_ledger_changes *changes, struct reca_entry entry,
			    enum reca_health health);
/*
 * Counts a slot that has just entered the map. The second charges a live one to another tenant, or
 * with 0 to none.
 */
void reca_ledger_count(struct reca_ledger_changes *changes, reca_slot_t slot, u8 tag);
void reca_ledger_retag(struct reca_ledger *ledger, const struct reca_region *region,
		       reca_slot_t slot, u8 tag);
/* As reca_map_insert(). The caller then counts it. */
void reca_ledger_insert(struct reca_ledger_changes *changes, reca_page_t page,
			struct reca_entry entry);
/*
 * The page leaves its slot, which is freed now or later. @entry may have RECA_ENTRY_DISCARDED.
 * If it moves to another slot, that must have been inserted, and the changes ended since.
 */
void reca_ledger_drop(struct reca_ledger_changes *changes, reca_page_t page,
		      struct reca_entry entry);
/* Frees a freeing slot if nothing keeps it any more. Otherwise the next commit looks again. */
void reca_ledger_release(struct reca_ledger_changes *changes, reca_page_t page, reca_slot_t slot);
/*
 * Has the next commit take back what the metadata says of these pages' being clean.
 * Returns whether there was any such thing, so that the disk must not be written there yet.
 */
bool reca_ledger_withdraw(struct reca_ledger_changes *changes, struct reca_span span);

/* Any context will do for the rest. */
void reca_ledger_note_change(struct reca_ledger *ledger, reca_slot_t slot);
void reca_ledger_note_unsaved(struct reca_ledger *ledger, reca_slot_t slot);
/* For a slot that is neither in the map nor free. */
void reca_ledger_note_bad(struct reca_ledger *ledger, reca_slot_t slot);

/*
 * Takes the next changed slot from @slot on, or RECA_NO_SLOT; or only this one, if it is changed.
 */
reca_slot_t reca_ledger_take_changed(struct reca_ledger *ledger, reca_slot_t slot);
bool reca_ledger_take_if_changed(struct reca_ledger *ledger, reca_slot_t slot);

static inline u32 reca_ledger_nr_dirty(const struct reca_ledger *ledger)
{
	return READ_ONCE(ledger->nr_dirty);
}

/* A pool's disk may be closed at any time, and its saved pages then count. */
static inline bool reca_ledger_binds_saved(const struct reca_ledger *ledger)
{
	return (ledger->shared && RECA_RULE(pool_holds_saved_slots)) ||
	       READ_ONCE(ledger->lone.keeps_clean);
}

/* Those of a slot's flags for which a crash could bring it back. */
static inline u8 reca_ledger_binding(const struct reca_ledger *ledger, u8 flags)
{
	return flags &
	       (RECA_ENTRY_LOGGED | (reca_ledger_binds_saved(ledger) ? RECA_ENTRY_SAVED : 0));
}

/* So many slots are freeing that a commit is due. */
static inline bool reca_ledger_backlogged(const struct reca_ledger *ledger)
{
	return READ_ONCE(ledger->nr_freeing) >= ledger->freeing_limit;
}

/* No slot is held: the disk has everything, and the journal knows it. */
bool reca_ledger_settled(struct reca_ledger *ledger);
bool reca_share_settled(struct reca_ledger *ledger, const struct reca_share *share);

/* Has the share's work queued once, as soon as so many of its slots are dirty. */
void reca_ledger_set_alarm(struct reca_ledger *ledger, struct reca_share *share, u32 nr_dirty);

#endif

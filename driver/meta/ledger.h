/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ledger keeps account of what the metadata has yet to be told, and of the slots that wait for it.
 *
 * changed	the next commit records the slot
 * unsaved	a clean page has come or gone, which can wait: see saver.h
 *
 * Dirty data is never overwritten, and nor is a slot that a crash could bring back. Its page moves to
 * another slot, or to the disk, and the old one is freeing until the record of that is durable.
 */
#ifndef RECA_LEDGER_H
#define RECA_LEDGER_H

#include "claim.h"
#include "lib/marks.h"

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
	spinlock_t lock;	/* protects the counts, the alarm and @changed */
	u32 nr_dirty;
	u32 nr_logged;
	u32 nr_freeing;
	u32 nr_lost;		/* dirty, with no good copy */
	u32 nr_bad;
	u32 alarm;
	struct reca_bitset changed;

	struct reca_env *env ____cacheline_aligned;
	struct reca_map *map;
	struct reca_ledger_hooks hooks;
	struct reca_work *on_alarm;	/* set by whoever sets an alarm */
	struct reca_work *on_unsaved;	/* queued once, when so many are unsaved: */
	u32 unsaved_alarm;
	u32 freeing_limit;		/* more than these call for a commit */
	bool committing;		/* a commit is on its way over @changed */
	bool keeps_clean;		/* a crash brings saved pages back */
	atomic_t unsavable;		/* while this is raised, the disk may differ from a clean page */
	struct reca_marks unsaved;
};

/* Changes within one region, gathered so that the ledger's lock is taken seldom. */
struct reca_ledger_changes {
	struct reca_ledger *ledger;
	const struct reca_region *region;
	int dirty, logged, freeing, lost;
	u32 nr_changed, nr_freed;
	u32 changed[16], freed[16];
};

size_t reca_ledger_bytes(u32 nr_slots);
int reca_ledger_init(struct reca_ledger *ledger, struct reca_env *env, struct reca_map *map);
void reca_ledger_exit(struct reca_ledger *ledger);

/* Enters a map that has just been built. */
void reca_ledger_build(struct reca_ledger *ledger, const struct reca_map_tally *tally);
/* Forgets every clean page, of which the metadata must then say nothing. Returns how many. Sleeps. */
u32 reca_ledger_drop_clean(struct reca_ledger *ledger);

static inline void reca_ledger_begin(struct reca_ledger_changes *changes, struct reca_ledger *ledger,
				     const struct reca_region *region)
{
	memset(changes, 0, offsetof(struct reca_ledger_changes, changed));
	changes->ledger = ledger;
	changes->region = region;
}

/* These need the lock of the region. Changes must be ended before it is let go. */
void reca_ledger_end(struct reca_ledger_changes *changes);
/* The next commit is to record the slot. */
void reca_ledger_touch(struct reca_ledger_changes *changes, reca_slot_t slot);
void reca_ledger_set_dirty(struct reca_ledger_changes *changes, struct reca_entry entry, bool dirty);
void reca_ledger_set_logged(struct reca_ledger_changes *changes, struct reca_entry entry, bool logged);
void reca_ledger_set_health(struct reca_ledger_changes *changes, struct reca_entry entry,
			    enum reca_health health);
/* As reca_map_insert(). */
void reca_ledger_insert(struct reca_ledger_changes *changes, reca_page_t page, struct reca_entry entry);
/*
 * The page leaves its slot, which is freed now or later. @entry may have RECA_ENTRY_DISCARDED.
 * If it moves to another slot, that must have been inserted, and the changes ended since.
 */
void reca_ledger_drop(struct reca_ledger_changes *changes, reca_page_t page, struct reca_entry entry);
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

/* Takes the next changed slot from @slot on, or RECA_NO_SLOT; or only this one, if it is changed. */
reca_slot_t reca_ledger_take_changed(struct reca_ledger *ledger, reca_slot_t slot);
bool reca_ledger_take_if_changed(struct reca_ledger *ledger, reca_slot_t slot);

static inline u32 reca_ledger_nr_dirty(const struct reca_ledger *ledger)
{
	return READ_ONCE(ledger->nr_dirty);
}

/* Those of a slot's flags for which a crash could bring it back. */
static inline u8 reca_ledger_binding(const struct reca_ledger *ledger, u8 flags)
{
	return flags & (RECA_ENTRY_LOGGED | (READ_ONCE(ledger->keeps_clean) ? RECA_ENTRY_SAVED : 0));
}

/* So many slots are freeing that a commit is due. */
static inline bool reca_ledger_backlogged(const struct reca_ledger *ledger)
{
	return READ_ONCE(ledger->nr_freeing) >= ledger->freeing_limit;
}

/* No slot is held: the disk has everything, and the journal knows it. */
bool reca_ledger_settled(struct reca_ledger *ledger);

/* Has the alarm's work queued once, as soon as so many slots are dirty. */
void reca_ledger_set_alarm(struct reca_ledger *ledger, u32 nr_dirty);

#endif

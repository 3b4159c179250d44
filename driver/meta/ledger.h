/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ledger keeps account of dirty slots: which they are, for the destager,
 * and which have changed since the journal last looked.
 */
#ifndef RECA_LEDGER_H
#define RECA_LEDGER_H

#include "map.h"

struct reca_ledger {
	spinlock_t lock;	/* protects the ledger */
	u32 nr_dirty;
	u32 nr_logged;
	u32 alarm;
	struct reca_bitset dirty;
	struct reca_bitset changed;

	struct reca_env *env;
	struct reca_map *map;
	struct reca_work *on_alarm;	/* set by whoever sets an alarm */
} ____cacheline_aligned;

/* Changes to one region's dirty masks, gathered so that the ledger's lock is taken seldom. */
struct reca_ledger_changes {
	struct reca_ledger *ledger;
	const struct reca_region *region;
	u32 count;
	reca_slot_t slots[16];
	u8 masks[16];
};

int reca_ledger_init(struct reca_ledger *ledger, struct reca_env *env, struct reca_map *map);
void reca_ledger_exit(struct reca_ledger *ledger);

/* Enters the dirty slots of a map that has just been read from the journal. */
void reca_ledger_build(struct reca_ledger *ledger);

static inline void reca_ledger_begin(struct reca_ledger_changes *changes, struct reca_ledger *ledger,
				     const struct reca_region *region)
{
	changes->ledger = ledger;
	changes->region = region;
	changes->count = 0;
}

/* These need the lock of the entry's region. Changes must be ended before it is let go. */
void reca_ledger_change(struct reca_ledger_changes *changes, struct reca_entry entry, u8 dirty);
void reca_ledger_end(struct reca_ledger_changes *changes);
void reca_ledger_set_dirty(struct reca_ledger *ledger, const struct reca_region *region,
			   struct reca_entry entry, u8 dirty);
void reca_ledger_set_logged(struct reca_ledger *ledger, const struct reca_region *region,
			    struct reca_entry entry, bool logged);
void reca_ledger_note_change(struct reca_ledger *ledger, reca_slot_t slot);

/* The next changed or dirty slot from @slot on, or RECA_NO_SLOT. */
reca_slot_t reca_ledger_take_changed(struct reca_ledger *ledger, reca_slot_t slot);
reca_slot_t reca_ledger_next_dirty(struct reca_ledger *ledger, reca_slot_t slot);

static inline u32 reca_ledger_nr_dirty(const struct reca_ledger *ledger)
{
	return READ_ONCE(ledger->nr_dirty);
}

/* No slot is held: the disk has everything, and the journal knows it. */
bool reca_ledger_settled(struct reca_ledger *ledger);

/* Has the alarm's work queued once, as soon as so many slots are dirty. */
void reca_ledger_set_alarm(struct reca_ledger *ledger, u32 nr_dirty);

#endif

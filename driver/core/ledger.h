/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The ledger keeps account of dirty slots: which they are, for the destager,
 * and which have changed since the journal last looked.
 */
#ifndef RECA_LEDGER_H
#define RECA_LEDGER_H

#include "map.h"

struct reca_ledger {
	spinlock_t lock;	/* protects the ledger; nests inside a shard's */
	u32 nr_dirty;
	u32 nr_logged;
	u32 alarm;
	struct reca_bitset dirty;
	struct reca_bitset changed;

	struct reca_env *env;
	struct reca_map *map;
	struct reca_work *on_alarm;
} ____cacheline_aligned;

int reca_ledger_init(struct reca_ledger *ledger, struct reca_env *env, struct reca_map *map,
		     struct reca_work *on_alarm);
void reca_ledger_exit(struct reca_ledger *ledger);

/* Enters the dirty slots of a map that has just been read from the journal. */
void reca_ledger_build(struct reca_ledger *ledger);

/* These three need the lock of the slot's shard. */
void reca_ledger_set_dirty(struct reca_ledger *ledger, struct reca_slot *slot, u8 dirty);
void reca_ledger_note_change(struct reca_ledger *ledger, struct reca_slot *slot);
void reca_ledger_set_logged(struct reca_ledger *ledger, struct reca_slot *slot, bool logged);

/* Takes out the first changed slot from @number on, or returns RECA_BITSET_END. */
u32 reca_ledger_take_changed(struct reca_ledger *ledger, u32 number);
u32 reca_ledger_next_dirty(struct reca_ledger *ledger, u32 number);

/* No slot is held: the disk has everything, and the journal knows it. */
bool reca_ledger_settled(struct reca_ledger *ledger);

/* Has the alarm's work queued once, as soon as so many slots are dirty. */
void reca_ledger_set_alarm(struct reca_ledger *ledger, u32 nr_dirty);

#endif

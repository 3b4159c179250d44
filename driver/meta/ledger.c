// SPDX-License-Identifier: GPL-2.0
#include "ledger.h"

int reca_ledger_init(struct reca_ledger *ledger, struct reca_env *env, struct reca_map *map)
{
	reca_lock_init(&ledger->lock, RECA_LOCK_LEDGER);
	ledger->env = env;
	ledger->map = map;
	ledger->alarm = U32_MAX;
	return reca_bitset_init(&ledger->dirty, env, reca_map_size(map)) ?:
	       reca_bitset_init(&ledger->changed, env, reca_map_size(map));
}

void reca_ledger_exit(struct reca_ledger *ledger)
{
	reca_bitset_exit(&ledger->changed, ledger->env);
	reca_bitset_exit(&ledger->dirty, ledger->env);
}

void reca_ledger_build(struct reca_ledger *ledger)
{
	reca_for_each_slot(slot, reca_map_size(ledger->map)) {
		if (!reca_map_entry(ledger->map, slot).dirty)
			continue;
		reca_bitset_add(&ledger->dirty, from_slot(slot));
		ledger->nr_dirty++;
		ledger->nr_logged++;
	}
}

static void check_alarm(struct reca_ledger *ledger)
{
	if (ledger->nr_dirty < ledger->alarm)
		return;
	ledger->alarm = U32_MAX;
	reca_work_queue(ledger->env, ledger->on_alarm);
}

static void set_dirty(struct reca_ledger *ledger, const struct reca_region *region, reca_slot_t slot,
		      u8 dirty)
{
	u32 number = from_slot(slot);

	lockdep_assert_held(&ledger->lock);
	if (!dirty) {
		reca_bitset_remove(&ledger->dirty, number);
		WRITE_ONCE(ledger->nr_dirty, ledger->nr_dirty - 1);
	} else if (!reca_bitset_has(&ledger->dirty, number)) {
		reca_bitset_add(&ledger->dirty, number);
		WRITE_ONCE(ledger->nr_dirty, ledger->nr_dirty + 1);
	}
	reca_bitset_add(&ledger->changed, number);
	reca_map_set_dirty(region, slot, dirty);
}

void reca_ledger_end(struct reca_ledger_changes *changes)
{
	struct reca_ledger *ledger = changes->ledger;

	if (!changes->count)
		return;
	spin_lock(&ledger->lock);
	for (u32 i = 0; i < changes->count; i++)
		set_dirty(ledger, changes->region, changes->slots[i], changes->masks[i]);
	check_alarm(ledger);
	spin_unlock(&ledger->lock);
	changes->count = 0;
}

void reca_ledger_change(struct reca_ledger_changes *changes, struct reca_entry entry, u8 dirty)
{
	if (entry.dirty == dirty)
		return;
	changes->slots[changes->count] = entry.slot;
	changes->masks[changes->count] = dirty;
	if (++changes->count == ARRAY_SIZE(changes->slots))
		reca_ledger_end(changes);
}

void reca_ledger_set_dirty(struct reca_ledger *ledger, const struct reca_region *region,
			   struct reca_entry entry, u8 dirty)
{
	struct reca_ledger_changes changes;

	reca_ledger_begin(&changes, ledger, region);
	reca_ledger_change(&changes, entry, dirty);
	reca_ledger_end(&changes);
}

void reca_ledger_note_change(struct reca_ledger *ledger, reca_slot_t slot)
{
	spin_lock(&ledger->lock);
	reca_bitset_add(&ledger->changed, from_slot(slot));
	spin_unlock(&ledger->lock);
}

void reca_ledger_set_logged(struct reca_ledger *ledger, const struct reca_region *region,
			    struct reca_entry entry, bool logged)
{
	if (!!(entry.flags & RECA_ENTRY_LOGGED) == logged)
		return;
	reca_map_set_flag(region, entry.slot, RECA_ENTRY_LOGGED, logged);
	spin_lock(&ledger->lock);
	ledger->nr_logged += logged ? 1 : -1;
	spin_unlock(&ledger->lock);
}

reca_slot_t reca_ledger_take_changed(struct reca_ledger *ledger, reca_slot_t slot)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	slot = to_slot(reca_bitset_next(&ledger->changed, from_slot(slot)));
	if (slot != RECA_NO_SLOT)
		reca_bitset_remove(&ledger->changed, from_slot(slot));
	spin_unlock_irqrestore(&ledger->lock, flags);
	return slot;
}

reca_slot_t reca_ledger_next_dirty(struct reca_ledger *ledger, reca_slot_t slot)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	slot = to_slot(reca_bitset_next(&ledger->dirty, from_slot(slot)));
	spin_unlock_irqrestore(&ledger->lock, flags);
	return slot;
}

bool reca_ledger_settled(struct reca_ledger *ledger)
{
	unsigned long flags;
	bool settled;

	spin_lock_irqsave(&ledger->lock, flags);
	settled = !ledger->nr_dirty && !ledger->nr_logged;
	spin_unlock_irqrestore(&ledger->lock, flags);
	return settled;
}

void reca_ledger_set_alarm(struct reca_ledger *ledger, u32 nr_dirty)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	ledger->alarm = nr_dirty;
	check_alarm(ledger);
	spin_unlock_irqrestore(&ledger->lock, flags);
}

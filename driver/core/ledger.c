// SPDX-License-Identifier: GPL-2.0
#include "ledger.h"

int reca_ledger_init(struct reca_ledger *ledger, struct reca_env *env, struct reca_map *map,
		     struct reca_work *on_alarm)
{
	spin_lock_init(&ledger->lock);
	ledger->env = env;
	ledger->map = map;
	ledger->on_alarm = on_alarm;
	ledger->alarm = U32_MAX;
	return reca_bitset_init(&ledger->dirty, env, map->nr_slots) ?:
	       reca_bitset_init(&ledger->changed, env, map->nr_slots);
}

void reca_ledger_exit(struct reca_ledger *ledger)
{
	reca_bitset_exit(&ledger->changed, ledger->env);
	reca_bitset_exit(&ledger->dirty, ledger->env);
}

void reca_ledger_build(struct reca_ledger *ledger)
{
	for (u32 i = 0; i < ledger->map->nr_slots; i++) {
		if (i % 65536 == 0)
			reca_env_yield();
		if (!ledger->map->slots[i].dirty)
			continue;
		ledger->map->slots[i].flags |= RECA_SLOT_LOGGED;
		reca_bitset_add(&ledger->dirty, i);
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

void reca_ledger_set_dirty(struct reca_ledger *ledger, struct reca_slot *slot, u8 dirty)
{
	u32 number = reca_slot_number(ledger->map, slot);

	if (slot->dirty == dirty)
		return;
	spin_lock(&ledger->lock);
	if (!dirty) {
		reca_bitset_remove(&ledger->dirty, number);
		WRITE_ONCE(ledger->nr_dirty, ledger->nr_dirty - 1);
	} else if (!slot->dirty) {
		reca_bitset_add(&ledger->dirty, number);
		WRITE_ONCE(ledger->nr_dirty, ledger->nr_dirty + 1);
		check_alarm(ledger);
	}
	reca_bitset_add(&ledger->changed, number);
	WRITE_ONCE(slot->dirty, dirty);
	spin_unlock(&ledger->lock);
}

void reca_ledger_note_change(struct reca_ledger *ledger, struct reca_slot *slot)
{
	spin_lock(&ledger->lock);
	reca_bitset_add(&ledger->changed, reca_slot_number(ledger->map, slot));
	spin_unlock(&ledger->lock);
}

void reca_ledger_set_logged(struct reca_ledger *ledger, struct reca_slot *slot, bool logged)
{
	if (!!(slot->flags & RECA_SLOT_LOGGED) == logged)
		return;
	slot->flags ^= RECA_SLOT_LOGGED;
	spin_lock(&ledger->lock);
	ledger->nr_logged += logged ? 1 : -1;
	spin_unlock(&ledger->lock);
}

u32 reca_ledger_take_changed(struct reca_ledger *ledger, u32 number)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	number = reca_bitset_next(&ledger->changed, number);
	if (number != RECA_BITSET_END)
		reca_bitset_remove(&ledger->changed, number);
	spin_unlock_irqrestore(&ledger->lock, flags);
	return number;
}

u32 reca_ledger_next_dirty(struct reca_ledger *ledger, u32 number)
{
	unsigned long flags;

	spin_lock_irqsave(&ledger->lock, flags);
	number = reca_bitset_next(&ledger->dirty, number);
	spin_unlock_irqrestore(&ledger->lock, flags);
	return number;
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

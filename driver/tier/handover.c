// SPDX-License-Identifier: GPL-2.0
/*
 * Withholds a home that has been given up, until both sides of the backup say that it is no one's.
 * Otherwise a salvage could take its next user's data for that of the last.
 */
#include "tier.h"

static void make_vacant(struct reca_tier *tier, u32 number)
{
	lockdep_assert_held(&tier->lock);
	reca_bitset_remove(&tier->in_hand, number);
	reca_bitset_add(&tier->vacant, number);
}

static void withhold(struct reca_tier *tier, u32 number)
{
	lockdep_assert_held(&tier->lock);
	reca_bitset_remove(&tier->vacant, number);
	reca_bitset_add(&tier->in_hand, number);
	reca_bitset_add(&tier->backup.handover.released, number);
}

void reca_home_release(struct reca_tier *tier, u32 number)
{
	if (!tier->backup.kept || !RECA_RULE(home_waits_for_backup)) {
		make_vacant(tier, number);
		return;
	}
	withhold(tier, number);
	reca_backup_kick(tier);
}

static void change_each(struct reca_tier *tier, struct reca_bitset *set,
			void (*change)(struct reca_tier *tier, u32 number))
{
	u32 number = 0;

	for (u32 i = 1; (number = reca_bitset_next(set, number)) != RECA_BITSET_END; i++) {
		spin_lock(&tier->lock);
		reca_bitset_remove(set, number);
		change(tier, number);
		spin_unlock(&tier->lock);
		if (i % 4096 == 0)
			reca_env_yield();
	}
}

/* The backup is of the last run, in which any of these homes may still have been in use. */
void reca_handover_withhold_all(struct reca_tier *tier)
{
	if (RECA_RULE(start_withholds_homes))
		change_each(tier, &tier->vacant, withhold);
}

void reca_handover_begin_pass(struct reca_tier *tier)
{
	struct reca_handover *h = &tier->backup.handover;

	spin_lock(&tier->lock);
	if (!h->passes_left && !reca_bitset_empty(&h->released)) {
		swap(h->released, h->waiting);
		h->passes_left = RECA_RULE(home_waits_for_both_sides) ? RECA_BACKUP_SIDES : 1;
	}
	spin_unlock(&tier->lock);
}

void reca_handover_end_pass(struct reca_tier *tier)
{
	struct reca_handover *h = &tier->backup.handover;

	if (!h->passes_left)
		return;
	if (h->passes_left == 1)
		change_each(tier, &h->waiting, make_vacant);
	spin_lock(&tier->lock);
	WRITE_ONCE(h->batches, h->batches + !--h->passes_left);
	spin_unlock(&tier->lock);
}

u32 reca_handover_ticket(struct reca_tier *tier)
{
	struct reca_handover *h = &tier->backup.handover;
	u32 ticket;

	spin_lock(&tier->lock);
	ticket = h->batches + !!h->passes_left + !reca_bitset_empty(&h->released);
	spin_unlock(&tier->lock);
	return ticket;
}

bool reca_handover_is_before(struct reca_tier *tier, u32 ticket)
{
	return (s32)(ticket - READ_ONCE(tier->backup.handover.batches)) > 0;
}

// SPDX-License-Identifier: GPL-2.0
#include "stake.h"

static u32 pool_slots(const struct reca_stakes *stakes)
{
	return reca_map_size(stakes->ledger->map);
}

struct reca_stake *reca_stake_get(struct reca_stakes *stakes, struct reca_share *share)
{
	struct reca_stake *stake = stakes->of[share->index];

	if (stake)
		return stake;
	stake = reca_env_alloc(stakes->ledger->env, sizeof(*stake));
	if (!stake)
		return NULL;
	stake->share = share;
	stake->policy = &reca_lru;
	for (u32 i = 0; i < ARRAY_SIZE(stake->quotas); i++)
		stake->quotas[i].limit = U32_MAX;
	/* Whoever finds it through the pointer finds it filled in. */
	smp_store_release(&stakes->of[share->index], stake);
	return stake;
}

void reca_stakes_exit(struct reca_stakes *stakes)
{
	for (u32 i = 0; i < ARRAY_SIZE(stakes->of); i++)
		if (stakes->of[i])
			reca_env_free(stakes->ledger->env, stakes->of[i],
				      sizeof(struct reca_stake));
}

u32 reca_stake_pin_room(struct reca_stakes *stakes, const struct reca_stake *stake)
{
	u32 cap = div_u64((u64)pool_slots(stakes) * RECA_PINNED_PERCENT, 100);

	return min(cap - (READ_ONCE(stakes->pinned) - stake->nr_pinned),
		   READ_ONCE(stake->quotas[0].limit));
}

int reca_stake_pin(struct reca_stakes *stakes, struct reca_stake *stake,
		   const struct reca_pinned *pinned)
{
	u64 pages = pinned ? pinned->pages : 0;
	bool had = stake->pinned, fits;

	spin_lock(&stakes->lock);
	fits = pages <= reca_stake_pin_room(stakes, stake);
	if (fits) {
		WRITE_ONCE(stakes->pinned, stakes->pinned - stake->nr_pinned + pages);
		WRITE_ONCE(stake->nr_pinned, pages);
		/* Pairs with the acquire in reca_stake_pins(). */
		smp_store_release(&stake->pinned, pinned);
	}
	spin_unlock(&stakes->lock);
	if (fits && had)
		reca_map_cycle_locks(stakes->ledger->map);
	return fits ? 0 : -EDQUOT;
}

u32 reca_amount_slots(u64 amount, u32 nr_slots)
{
	return min_t(u64, nr_slots,
		     amount & RECA_PERCENT ? div_u64((amount & ~RECA_PERCENT) * nr_slots, 100) :
					     amount / RECA_PAGE_BYTES);
}

void reca_stake_set_quota(struct reca_stakes *stakes, struct reca_owner owner, u64 reserve,
			  u64 limit)
{
	struct reca_quota *quota = &owner.stake->quotas[owner.tenant];
	u32 most = reca_amount_slots(limit, pool_slots(stakes));
	u32 least = min(reca_amount_slots(reserve, pool_slots(stakes)), most);

	spin_lock(&stakes->lock);
	/* With no other disk there is no one to keep it from. */
	if (!owner.tenant && !stakes->ledger->shared)
		least = 0;
	if (!owner.tenant)
		WRITE_ONCE(stakes->reserved, stakes->reserved - quota->reserve + least);
	WRITE_ONCE(quota->reserve, least);
	WRITE_ONCE(quota->limit, most == pool_slots(stakes) ? U32_MAX : most);
	spin_unlock(&stakes->lock);
}

u32 reca_owner_slots(const struct reca_stakes *stakes, struct reca_owner owner)
{
	struct reca_share *share = owner.stake->share;

	return owner.tenant ? max(atomic_read(&share->nr_tagged[owner.tenant]), 0) :
	       reca_share_slots(stakes->ledger, share);
}

s64 reca_owner_slack(const struct reca_stakes *stakes, struct reca_owner owner)
{
	struct reca_quota *quota = &owner.stake->quotas[owner.tenant];
	u32 limit = READ_ONCE(quota->limit);

	return likely(limit == U32_MAX) ? U32_MAX :
	       (s64)limit - reca_owner_slots(stakes, owner) - atomic_read(&quota->pending);
}

/*
 * Half of what the others leave, so that no number of disks that have stopped answering can fill
 * the pool.
 */
u32 reca_stake_dirty_room(const struct reca_stakes *stakes, const struct reca_stake *stake)
{
	const struct reca_ledger *ledger = stakes->ledger;
	s64 room = (s64)pool_slots(stakes) - READ_ONCE(stakes->pinned);

	if (ledger->shared) {
		s64 dirty = (s64)reca_ledger_nr_dirty(ledger) - reca_share_nr_dirty(stake->share);
		s64 reserve = READ_ONCE(stake->quotas[0].reserve);

		room -= max_t(s64, dirty, (s64)READ_ONCE(stakes->reserved) - reserve);
		room = max(room / 2, min(room, reserve));
	}
	return clamp_t(s64, room, 0, READ_ONCE(stake->quotas[0].limit));
}

u32 reca_stake_price(const struct reca_stake *stake)
{
	return stake && READ_ONCE(stake->open) ? (reca_regret_odds(&stake->regret) +
						  1) * (READ_ONCE(stake->seek_ns) / NSEC_PER_USEC) :
						 0;
}

reca_slot_t reca_owner_next_slot(struct reca_stakes *stakes, struct reca_owner owner, u32 skip,
				 u32 *budget)
{
	const struct reca_ledger *ledger = stakes->ledger;
	const u8 *keys = owner.tenant ? reca_ledger_tags(ledger) : reca_map_ranges(ledger->map);
	u32 *hand = &owner.stake->quotas[owner.tenant].hand, size = pool_slots(stakes);
	u32 at = READ_ONCE(*hand);
	bool found = false;

	while (keys && *budget && !found) {
		u8 key;

		at = at + 1 < size ? at + 1 : 0;
		key = READ_ONCE(keys[at]);
		found = (owner.tenant ? key == owner.tenant :
					READ_ONCE(ledger->shares[key]) == owner.stake->share) &&
			!skip--;
		--*budget;
	}
	WRITE_ONCE(*hand, at);
	return found ? to_slot(at) : RECA_NO_SLOT;
}

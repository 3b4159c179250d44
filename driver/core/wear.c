// SPDX-License-Identifier: GPL-2.0
#include "store.h"

#define SECONDS_PER_DAY		86400
/* An hour's allowance may be spent at once. */
#define BURSTS_PER_DAY		24

void reca_wear_init(struct reca_wear *wear, struct reca_store *store)
{
	spin_lock_init(&wear->lock);
	wear->store = store;
}

static void pay_off(struct reca_wear *wear, u64 limit)
{
	u64 now = reca_env_now(wear->store->env);
	u64 seconds = div_u64(now - wear->paid_until, NSEC_PER_SEC);
	u64 rate = max(div_u64(limit, SECONDS_PER_DAY), 1ULL);

	wear->paid_until += seconds * NSEC_PER_SEC;
	wear->debt = seconds > div64_u64(wear->debt, rate) ? 0 : wear->debt - seconds * rate;
}

void reca_wear_charge(struct reca_wear *wear, u64 bytes)
{
	u64 limit = READ_ONCE(wear->store->cache->tunables.ssd_write_limit);
	u64 burst = div_u64(limit, BURSTS_PER_DAY);
	unsigned long flags;

	spin_lock_irqsave(&wear->lock, flags);
	pay_off(wear, limit);
	wear->debt += bytes;
	if (!limit || wear->debt <= burst - burst / 8) {
		WRITE_ONCE(wear->exhausted, false);
	} else if (wear->debt > burst && !wear->exhausted) {
		WRITE_ONCE(wear->exhausted, true);
		/* Every write to a dirty page reaches the SSD, so those must go. */
		reca_destage_kick(&wear->store->destager);
	}
	spin_unlock_irqrestore(&wear->lock, flags);
}

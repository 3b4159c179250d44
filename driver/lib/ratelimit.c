// SPDX-License-Identifier: GPL-2.0
#include "ratelimit.h"

#define SECONDS_PER_DAY		86400
#define BURSTS_PER_DAY		24

static void pay_off(struct reca_ratelimit *rate, u64 limit, u64 now)
{
	u64 seconds = div_u64(now - min(now, rate->paid_until), NSEC_PER_SEC);
	u64 each = max(div_u64(limit, SECONDS_PER_DAY), 1ULL);

	rate->paid_until += seconds * NSEC_PER_SEC;
	rate->debt = seconds > div64_u64(rate->debt, each) ? 0 : rate->debt - seconds * each;
}

bool reca_ratelimit_charge(struct reca_ratelimit *rate, u64 bytes, u64 now)
{
	u64 limit = READ_ONCE(*rate->limit), burst = div_u64(limit, BURSTS_PER_DAY);
	unsigned long flags;
	bool first;

	spin_lock_irqsave(&rate->lock, flags);
	pay_off(rate, limit, now);
	rate->debt += bytes;
	first = limit && rate->debt > burst && !rate->exceeded;
	if (first || !limit || rate->debt <= burst - burst / 8)
		WRITE_ONCE(rate->exceeded, first);
	spin_unlock_irqrestore(&rate->lock, flags);
	return first;
}

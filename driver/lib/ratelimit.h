/* SPDX-License-Identifier: GPL-2.0 */
/* Counts bytes against a daily limit. An hour's allowance may be spent at once. */
#ifndef RECA_RATELIMIT_H
#define RECA_RATELIMIT_H

#include "reca_env.h"

struct reca_ratelimit {
	const u64 *limit;	/* bytes a day, which may change at any time; 0: none */
	bool exceeded;

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	u64 debt;		/* bytes counted, less what the limit has allowed since */
	u64 paid_until;
};

/* Returns true if these bytes are the first over the limit. Any context will do. */
bool reca_ratelimit_charge(struct reca_ratelimit *rate, u64 bytes, u64 now);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps writes to the SSD within a daily limit. */
#ifndef RECA_WEAR_H
#define RECA_WEAR_H

#include "io.h"

struct reca_wear {
	struct reca_store *store;
	bool exhausted;		/* the limit has been reached */

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	u64 debt;		/* bytes written, less what the limit has allowed since */
	u64 paid_until;
};

void reca_wear_init(struct reca_wear *wear, struct reca_store *store);

/* Only for a cache with a limit. Any context will do. */
void reca_wear_charge(struct reca_wear *wear, u64 bytes);

/* Should the SSD be written only where that cannot be helped? */
static inline bool reca_wear_exhausted(struct reca_wear *wear)
{
	/* Time may have paid some of the debt off. */
	if (unlikely(READ_ONCE(wear->exhausted)))
		reca_wear_charge(wear, 0);
	return READ_ONCE(wear->exhausted);
}

#endif

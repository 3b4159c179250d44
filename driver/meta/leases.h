/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A lease keeps some slots of one region mapped, as a read's claim would. It lies
 * in memory of the reader's own CPU, so CPUs that hit need not trade cache lines.
 * The cost falls on whoever unmaps a page, who has to look at every CPU's leases.
 */
#ifndef RECA_LEASES_H
#define RECA_LEASES_H

#include "reca_types.h"

#define RECA_LEASES_PER_LANE	128
#define RECA_LEASE_COUNT_BITS	16

/* One lane's. Each is the first slot and the number of slots, or 0. A region has one place. */
struct reca_leases {
	atomic64_t places[RECA_LEASES_PER_LANE];
};

static inline size_t reca_leases_bytes(void)
{
	return reca_nr_lanes() * sizeof(struct reca_leases);
}

/* NULL if the place is taken. Otherwise this was a full barrier. */
static inline atomic64_t *reca_lease(struct reca_leases *leases, u32 region_hash, reca_slot_t first,
				     u32 count)
{
	atomic64_t *lease = &leases[reca_lane()].places[region_hash % RECA_LEASES_PER_LANE];

	return atomic64_cmpxchg(lease, 0, (u64)from_slot(first) << RECA_LEASE_COUNT_BITS | count) ?
		       NULL :
		       lease;
}

static inline bool reca_leased(const struct reca_leases *leases, u32 region_hash, reca_slot_t slot)
{
	for (u32 lane = 0; lane < reca_nr_lanes(); lane++) {
		u64 lease = atomic64_read_acquire(
			&leases[lane].places[region_hash % RECA_LEASES_PER_LANE]);

		if (from_slot(slot) - (lease >> RECA_LEASE_COUNT_BITS) <
		    lease % BIT(RECA_LEASE_COUNT_BITS))
			return true;
	}
	return false;
}

#endif

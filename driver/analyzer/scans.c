// SPDX-License-Identifier: GPL-2.0
#include "scans.h"

#define VERDICT_BITS	2
#define MAX_SECTORS	(U32_MAX >> VERDICT_BITS)

static u32 index_of(u64 sector, bool write)
{
	return (sector * GOLDEN_RATIO_64 >> (64 - RECA_SCAN_BITS)) ^ write;
}

struct reca_scan reca_scans_take(struct reca_scans *scans, u64 sector, bool write)
{
	u32 at = index_of(sector, write), state = 0;

	if (READ_ONCE(scans->table[at].next_sector) == (u32)sector) {
		state = READ_ONCE(scans->table[at].state);
		WRITE_ONCE(scans->table[at].state, 0);
	}
	return (struct reca_scan){
		.sectors = state >> VERDICT_BITS,
		.verdict = state & (BIT(VERDICT_BITS) - 1),
	};
}

void reca_scans_put(struct reca_scans *scans, u64 next_sector, bool write, struct reca_scan scan)
{
	u32 at = index_of(next_sector, write);

	WRITE_ONCE(scans->table[at].next_sector, (u32)next_sector);
	WRITE_ONCE(scans->table[at].state,
		   min(scan.sectors, MAX_SECTORS) << VERDICT_BITS | scan.verdict);
}

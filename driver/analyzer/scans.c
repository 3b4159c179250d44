// SPDX-License-Identifier: GPL-2.0
#include "scans.h"

/* An entry: a tag from the hash of its place, its length, and its verdict. */
#define VERDICT_BITS	2
#define LENGTH_BITS	35	/* 16 TiB, which no cache exceeds */
#define TAG_SHIFT	(LENGTH_BITS + VERDICT_BITS)
#define MAX_SECTORS	(BIT_ULL(LENGTH_BITS) - 1)

/* Two rounds, as with one the scans of equal files could all fall in a few sets. */
static u64 hash_of(u64 sector, bool write)
{
	u64 hash = (2 * sector + write) * GOLDEN_RATIO_64;

	return (hash ^ hash >> 32) * GOLDEN_RATIO_64;
}

static u64 *set_of(struct reca_scans *scans, u64 hash)
{
	return scans->sets[hash >> (64 - RECA_SCAN_SET_BITS)];
}

static u64 tag_of(u64 hash)
{
	return hash << RECA_SCAN_SET_BITS >> TAG_SHIFT;
}

struct reca_scan reca_scans_take(struct reca_scans *scans, u64 sector, bool write)
{
	u64 hash = hash_of(sector, write), *set = set_of(scans, hash);

	for (int way = 0; way < RECA_SCAN_WAYS; way++) {
		u64 entry = READ_ONCE(set[way]);

		if (entry >> TAG_SHIFT != tag_of(hash))
			continue;
		WRITE_ONCE(set[way], 0);
		return (struct reca_scan){
			.sectors = entry >> VERDICT_BITS & MAX_SECTORS,
			.verdict = entry & (BIT(VERDICT_BITS) - 1),
		};
	}
	return (struct reca_scan){};
}

/* The newest comes first, and the others move up to a hole. So a scan that has ended falls out. */
void reca_scans_put(struct reca_scans *scans, u64 next_sector, bool write, struct reca_scan scan)
{
	u64 hash = hash_of(next_sector, write), *set = set_of(scans, hash);
	u64 entry = tag_of(hash) << TAG_SHIFT | min(scan.sectors, MAX_SECTORS) << VERDICT_BITS |
		    scan.verdict;

	for (int way = 0; way < RECA_SCAN_WAYS && entry; way++) {
		u64 older = READ_ONCE(set[way]);

		WRITE_ONCE(set[way], entry);
		entry = older;
	}
}

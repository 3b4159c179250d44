/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Measures reuse distances: how much other data is used between two uses of the same place.
 * A miss-ratio curve follows from these.
 *
 * Only the extents whose hash is under a threshold are followed, and the threshold halves whenever
 * the table is full. That is SHARDS with a fixed size (Waldspurger and others, FAST 15). Beside
 * each distance it counts what really hit, which shows how far the cache is from LRU.
 */
#ifndef RECA_DISTANCES_H
#define RECA_DISTANCES_H

#include "io/target.h"
#include "stack.h"

#define RECA_EXTENT_PAGES	16
#define RECA_EXTENT_SECTORS	(RECA_EXTENT_PAGES * RECA_PAGE_SECTORS)
/*
 * Each is a factor of the square root of two further than the one before. The last is for first
 * uses.
 */
#define RECA_DISTANCES		64
#define RECA_SAMPLE_CHAINS	4096
#define RECA_SAMPLE_BLOCKS	160

/*
 * A cache that keeps just the pages that were used, and one that keeps their neighbours with them.
 */
enum reca_grain { RECA_BY_PAGE, RECA_BY_EXTENT, RECA_NR_GRAINS };

struct reca_sample;

struct reca_distances {
	u64 threshold;			/* for a hash */

	int busy ____cacheline_aligned;	/* whoever sets it may change the rest */
	u32 order;			/* a sample stands for 2^order extents */
	u32 count;
	struct reca_stack stacks[RECA_NR_GRAINS];
	struct reca_sample *blocks[RECA_SAMPLE_BLOCKS];
	u16 chains[RECA_SAMPLE_CHAINS];	/* a sample's index plus one, or 0 */
	struct reca_bin {
		atomic64_t requests, hits;
	} bins[RECA_WRITE + 1][RECA_NR_GRAINS][RECA_DISTANCES];
};

/* @d starts as zeroes. */
void reca_distances_init(struct reca_distances *d);
void reca_distances_exit(struct reca_distances *d, struct reca_env *env);

/* Empties the bins, and remembers what has been used. May sleep. */
void reca_distances_zero(struct reca_distances *d);

/*
 * Takes a read or a write that is done, and that @follows the one before it or not. Any context
 * will do.
 */
void reca_distances_note(struct reca_distances *d, const struct reca_request *req, bool follows);

/* The offset keeps the disk's first extent, which is often busy, from being in every sample. */
static inline u64 reca_extent_hash(u64 extent)
{
	return (extent + 1) * GOLDEN_RATIO_64;
}

static inline bool reca_distances_want(const struct reca_distances *d,
				       const struct reca_request *req)
{
	u64 hash = reca_extent_hash(req->start / RECA_EXTENT_SECTORS);
	u64 threshold = READ_ONCE(d->threshold);
	sector_t last = req->start | (RECA_EXTENT_SECTORS - 1);

	while (hash > threshold) {
		if (last >= req->end - 1)
			return false;
		last += RECA_EXTENT_SECTORS;
		hash += GOLDEN_RATIO_64;
	}
	return true;
}

/* The least distance that goes in a bin, in bytes. */
static inline u64 reca_distance_bytes(u32 bin)
{
	return (u64)RECA_EXTENT_PAGES * RECA_PAGE_BYTES / 128 * (bin % 2 ? 181 : 128) << bin / 2;
}

#endif

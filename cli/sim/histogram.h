/* SPDX-License-Identifier: GPL-2.0 */
/* Percentiles to within 1%, in a fixed amount of memory. */
#ifndef RECA_SIM_HISTOGRAM_H
#define RECA_SIM_HISTOGRAM_H

#include "reca_env.h"

#define HISTOGRAM_BITS	7

struct histogram {
	u64 count, sum;
	u64 buckets[64 << HISTOGRAM_BITS];
};

static inline void histogram_add(struct histogram *h, u64 value)
{
	int shift = max(64 - HISTOGRAM_BITS - __builtin_clzll(value | 1), 0);

	h->buckets[((u64)shift << HISTOGRAM_BITS) + (value >> shift)]++;
	h->count++;
	h->sum += value;
}

static inline u64 histogram_percentile(const struct histogram *h, u32 percent)
{
	u64 below = 0, bucket, shift;

	for (bucket = 0; bucket < ARRAY_SIZE(h->buckets) - 1; bucket++) {
		below += h->buckets[bucket];
		if (below * 100 > h->count * percent)
			break;
	}
	shift = bucket >> HISTOGRAM_BITS;
	return h->count ? ((bucket % BIT(HISTOGRAM_BITS)) << shift) + (1ULL << shift) / 2 : 0;
}

#endif

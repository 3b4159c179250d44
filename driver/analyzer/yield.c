// SPDX-License-Identifier: GPL-2.0
#include "yield.h"

#define MAX_READS		4096
#define MIN_WRITTEN_PAGES	2048
#define MAX_WRITTEN_PAGES	16384
/*
 * Unused pages are used where others are, and there the next miss would have brought
 * them back at little cost. So they save much less than an average read takes.
 */
#define UNUSED_DISCOUNT		8

static void add(struct reca_tally *tally, u64 ns, u32 count, u32 limit)
{
	tally->ns += ns;
	tally->count += count;
	if (tally->count > limit) {
		tally->ns /= 2;
		tally->count /= 2;
	}
}

static u64 mean(const struct reca_tally *tally)
{
	return div_u64(tally->ns, tally->count ?: 1);
}

void reca_yield_note_read(struct reca_yield *yield, u64 ns)
{
	add(&yield->reads, ns, 1, MAX_READS);
}

void reca_yield_note_write(struct reca_yield *yield, u64 seek_ns, u32 pages)
{
	add(&yield->seeks, seek_ns, pages, MAX_WRITTEN_PAGES);
}

/* The disk's time that a page is expected to save. */
static u64 gain(const struct reca_yield *yield, enum reca_origin origin)
{
	return div_u64(reca_reuse_chance(&yield->odds[origin]) * mean(&yield->reads), 1000);
}

/*
 * A page that is read later would go to the SSD then, so only the others cost more for going now.
 */
static u64 cost_of_haste(const struct reca_yield *yield, enum reca_origin origin,
			 struct reca_charge charge)
{
	return div_u64((charge.wear + charge.room) * reca_reuse_waste(&yield->odds[origin]), 1000);
}

/* A new workload has the benefit of the doubt. */
static bool pays(const struct reca_yield *yield, enum reca_origin origin, u64 cost)
{
	return !reca_reuse_known(&yield->odds[origin]) || gain(yield, origin) > cost;
}

/* A page that is used again is always kept, so that a cache cannot go stale. */
u32 reca_yield_reads(const struct reca_yield *yield, struct reca_charge charge)
{
	u32 origins = BIT(RECA_USED_AGAIN);

	if (pays(yield, RECA_USED_ONCE, cost_of_haste(yield, RECA_USED_ONCE, charge)))
		origins |= BIT(RECA_USED_ONCE);
	if (pays(yield, RECA_UNUSED, (charge.wear + charge.room) * UNUSED_DISCOUNT))
		origins |= BIT(RECA_UNUSED);
	return origins;
}

bool reca_yield_writes(const struct reca_yield *yield, struct reca_charge charge, bool absorbed,
		       bool was)
{
	u64 saved = gain(yield, RECA_WRITTEN) + (absorbed ? mean(&yield->seeks) : 0);
	u64 cost = cost_of_haste(yield, RECA_WRITTEN, charge);

	if (!reca_reuse_known(&yield->odds[RECA_WRITTEN]) ||
	    (absorbed && yield->seeks.count < MIN_WRITTEN_PAGES))
		return true;
	return saved >= (was ? cost - cost / 4 : cost + cost / 4);
}

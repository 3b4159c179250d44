/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The RAM level holds pages that reads have missed. It is never dirty, and a write
 * takes its sectors out. Its pages are an arena, from which others may borrow.
 */
#ifndef RECA_RAM_H
#define RECA_RAM_H

#include "cache/fill.h"
#include "lib/arena.h"

#define RECA_RAM_RECENT		BIT(0)	/* used since the hand last came by */
#define RECA_RAM_REFUSED	BIT(1)	/* the policy would not have it on the SSD */

struct reca_ram {
	struct reca_level level;
	struct reca_arena arena;
	struct reca_pool *pool;
	const struct reca_overflow_knobs *knobs;
	const struct reca_policy *const *policy;	/* the one in force */
	u8 *flags;	/* for each slot, under its shard's lock */

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	u32 hand;
	u64 dropped;	/* pages that left for nowhere */
	struct reca_overflow overflow;
};

/* All that so many pages of it take. */
u64 reca_ram_bytes(u32 pages);
/* It becomes the pool's top level. */
struct reca_ram *reca_ram_new(struct reca_pool *pool, u32 pages,
			      const struct reca_overflow_knobs *knobs,
			      const struct reca_policy *const *policy);
void reca_ram_free(struct reca_ram *ram);
void reca_ram_stats(struct reca_ram *ram, struct reca_status *status);

/* From spill.c. Both may sleep. */
bool reca_ram_reclaim(struct reca_arena *arena, u32 count);
void reca_ram_evict_all(struct reca_level *level);

#endif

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
#define RECA_RAM_TENANT_SHIFT	2

struct reca_ram {
	struct reca_level level;
	struct reca_arena arena;
	struct reca_pool *pool;
	const struct reca_overflow_knobs *knobs;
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
			      const struct reca_overflow_knobs *knobs);
void reca_ram_free(struct reca_ram *ram);
void reca_ram_stats(struct reca_ram *ram, struct reca_status *status);

/* From spill.c. These may sleep. The second takes NULL for all disks. */
bool reca_ram_reclaim(struct reca_arena *arena, u32 count);
void reca_ram_evict_all(struct reca_level *level, struct reca_share *share);
/* Drops all pages of a disk that has no volume any more. */
void reca_ram_forget(struct reca_ram *ram, struct reca_share *share);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The RAM level: pages that reads have missed, in a map of their own that lies
 * under the store's locks and claims. It is never dirty, and a write takes its
 * sectors out. A pair borrows some of the pages for its backlog.
 */
#ifndef RECA_RAM_H
#define RECA_RAM_H

#include "cache.h"

struct reca_ram {
	struct reca_store *store;
	struct reca_buf *memory;
	struct reca_map map;

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	u32 hand;
	u64 dropped;	/* pages that left for nowhere */
	u32 clock;	/* as the policies', for each RAM's worth of those; read without the lock */
	struct reca_overflow overflow;
};

/* All that so many pages of it take. */
u64 reca_ram_bytes(u32 pages);
struct reca_ram *reca_ram_new(struct reca_store *store, u32 pages);
void reca_ram_free(struct reca_ram *ram);
void reca_ram_status(struct reca_ram *ram, struct reca_status *status);

/* Carries out @t, whose sector is one of RAM's. */
void reca_ram_move(struct reca_ram *ram, const struct reca_transfer *t);

/* Gives a read what RAM has from read.at on. Returns where RAM next has some, or the read's end. */
u64 reca_ram_read(struct reca_ram *ram, struct reca_request *req);

void reca_ram_note(struct reca_request *req, enum reca_source source);

/* These three need the shard's lock. */

/* @ram may be NULL. */
u8 reca_ram_valid(struct reca_ram *ram, u64 page);
/* Adds RAM's part to what the store's map has of a read. */
void reca_ram_survey(struct reca_ram *ram, struct reca_request *req, struct reca_survey *survey);
void reca_ram_forget(struct reca_ram *ram, const struct reca_claim *claim, u64 start, u64 end);

/* From spill.c. These reserve slots of the map, evicting as needed. All may sleep. */
bool reca_ram_reserve(struct reca_ram *ram, u32 count);
bool reca_ram_reserve_for_reads(struct reca_ram *ram, u32 count);
void reca_ram_evict_all(struct reca_ram *ram);

#endif

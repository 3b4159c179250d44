/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every task that touches cached data has a claim on its sectors, within one
 * region. A claim keeps the slots of those pages from reuse, so a slot needs no
 * reference count, and it keeps conflicting tasks apart, in order of arrival.
 *
 * Reads conflict with nothing, and nothing that a hit can wait for involves
 * the disk, save an overlapping write that goes there. Most read hits make do
 * with a lease: see reca_map_lease().
 */
#ifndef RECA_CLAIM_H
#define RECA_CLAIM_H

#include "io/io.h"
#include "map.h"

enum reca_claim_kind {
	RECA_CLAIM_READ,
	RECA_CLAIM_FETCH,	/* a fill, reading the disk */
	RECA_CLAIM_INSTALL,	/* a fill, writing the SSD */
	RECA_CLAIM_BACK,	/* a write to the SSD alone */
	RECA_CLAIM_THROUGH,	/* a write or a discard that changes the disk */
	RECA_CLAIM_DESTAGE,
	RECA_CLAIM_TURN,	/* it only waits for the disk's writes, and holds up nothing */
	/* These two are for blocks that move, where a claim has a page for each block. */
	RECA_CLAIM_USE,
	RECA_CLAIM_MOVE,
	RECA_NR_CLAIM_KINDS
};

#define RECA_CLAIMS_ANY		(BIT(RECA_NR_CLAIM_KINDS) - 1)
#define RECA_CLAIMS_FILLING	(BIT(RECA_CLAIM_FETCH) | BIT(RECA_CLAIM_INSTALL))
#define RECA_CLAIMS_WRITING	\
	(BIT(RECA_CLAIM_INSTALL) | BIT(RECA_CLAIM_BACK) | BIT(RECA_CLAIM_THROUGH))

struct reca_claim {
	struct list_head link;
	struct reca_region region;
	sector_t start, end;
	enum reca_claim_kind kind;
	/* or NULL: for each page of a read, the one that it is from */
	const reca_slot_t *slots;
	struct list_head waiters;	/* for this claim to be released */
	struct list_head in_line;	/* among another's waiters */
	struct reca_io *io;
	reca_step_fn resume;
};

#define reca_claim_lock(claim, flags)	reca_region_lock(&(claim)->region, flags)
#define reca_claim_unlock(claim, flags)	reca_region_unlock(&(claim)->region, flags)

static inline void reca_claim_init(struct reca_claim *claim, struct reca_map *map,
				   struct reca_io *io, sector_t start, sector_t end)
{
	reca_map_locate(map, reca_page_of(start), &claim->region);
	claim->start = start;
	claim->end = end;
	claim->io = io;
	claim->slots = NULL;
}

/* Runs @step once the claim is granted, and gives the claim up. These take the shard's lock. */
void reca_claim_then(struct reca_claim *claim, enum reca_claim_kind kind, reca_step_fn step);
void reca_claim_drop(struct reca_claim *claim);

/*
 * Submits a transfer like @t to the SSD for each run of the claimed @span that is picked,
 * as in reca_map_run(). @t has the offset of the span's start. Takes the shard's lock.
 */
void reca_claim_submit(struct reca_claim *claim, struct reca_span span, enum reca_pick pick,
		       const struct reca_page_set *pages, struct reca_transfer t);

/* The rest need the shard's lock. */

/* If the claim has to wait, returns false, and @resume runs once it is granted. */
bool reca_claim_acquire(struct reca_claim *claim, enum reca_claim_kind kind, reca_step_fn resume);
void reca_claim_release(struct reca_claim *claim);

/* Has @page a claim of one of these @kinds, granted or not, other than @except? */
bool reca_page_claimed(const struct reca_region *region, reca_page_t page, u32 kinds,
		       const struct reca_claim *except);

/* Might a read or a destage be on this slot of @page? A read of its next slot is not. */
bool reca_slot_being_read(const struct reca_region *region, reca_page_t page, reca_slot_t slot);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A tiered volume: a store whose SSD holds the only copy of its blocks.
 *
 * block	the unit that moves; the map and the claims have a page for each
 * place	where a block lies: a block of the disk, or a slot
 * home		the place on the disk that has a block's own number
 * extra	a block past the end of the disk, which has no home
 * guest	an extra, to the slot that it lies in or whose block's home it lies in
 *
 * A block with a home lies there, or in the slot that maps it. So the disk stays
 * in order, and the map is only as large as the SSD. Each extra has an entry of
 * the map after the slots, whose page is its place; until it is first written it
 * has none, and reads as zeroes.
 *
 * So a move changes one entry, and is one record. The place that it leaves is
 * kept until that record is durable. A few places are spare for that.
 */
#ifndef RECA_TIER_H
#define RECA_TIER_H

#include "cache.h"
#include "members.h"

#define RECA_NOWHERE	U64_MAX

/* A block that is to move. */
struct reca_wish {
	u64 block;
	u32 priority;
	u32 gain;
};

struct reca_wishes {
	struct reca_wish *list;		/* once planned, in order of block */
	u32 count, next;
};

enum reca_errand { RECA_PROMOTE, RECA_DEMOTE, RECA_MOVE_GUEST };

struct reca_mover {
	struct reca_work work;
	struct reca_timer timer;
	atomic_t ordered;
	bool stopping;
	bool busy;		/* steps have all below; otherwise the work has */

	/* The plan. */
	bool active;
	struct reca_wishes in, out;
	u32 next_home;		/* of those going out; the homes before it have been cleared */
	u32 rounds;		/* plans that may follow at once, if this one is full */
	u32 serving, served;	/* orders */
	int error, result;
	u64 planned_at, faded_at, seen;	/* counts of requests */
	u64 seen_time;
	u64 rest_until;

	/* The places that have been left since the last commit, all on one kind of errand. */
	enum reca_errand errand;
	u64 left[RECA_TIER_MAX_SPARE];
	u32 nr_left;

	/* The blocks in a row that are being moved. */
	struct reca_io io;
	struct reca_claim claim;
	struct reca_buf *buf;
	u64 first;
	u32 count;
	u32 offset;		/* in sectors, into a block that is larger than the buffer */
	u64 began;
	u64 from[RECA_REGION_PAGES], to[RECA_REGION_PAGES];
};

struct reca_tier {
	struct reca_store *store;
	u32 order, shift;	/* from a block to pages, and to sectors */
	u32 ssd_blocks, spare;
	u64 disk_blocks, blocks;
	struct reca_buf *zeroes;
	struct reca_heat heat;

	spinlock_t lock ____cacheline_aligned;	/* protects the next three, and the taking of slots */
	u32 *guests;		/* for each slot: an extra's number plus one */
	struct reca_bitset vacant;	/* slots whose block's home is free */
	u32 next_vacant;

	struct reca_mover mover;
};

/* tier.c: its life, as part of the store's. */

/* Turns the superblock of a new cache into that of a volume. */
int reca_tier_make(struct reca_disk_super *sb, u64 ssd_sectors, u64 disk_sectors, u32 block_bytes,
		   char *why);
u64 reca_tier_sectors(const struct reca_disk_super *sb);
u64 reca_tier_bytes(const struct reca_disk_super *sb);
int reca_tier_init(struct reca_store *store);
void reca_tier_free(struct reca_tier *tier);
int reca_tier_build(struct reca_tier *tier, char *why);
/* The cache's size is the disk's before this, and the volume's after. */
int reca_tier_match_disk(struct reca_tier *tier, char *why);
int reca_tier_prepare(struct reca_tier *tier);
void reca_tier_status(struct reca_tier *tier, struct reca_status *status);

static inline u32 reca_tier_buf_sectors(const struct reca_tier *tier, u32 blocks)
{
	return min_t(u64, (u64)blocks << tier->shift, RECA_REGION_SECTORS);
}

/* places.c. What these say of a block holds only under a claim on it. */

static inline bool reca_on_ssd(u64 place)
{
	return place != RECA_NOWHERE && (place & RECA_PLACE_SSD);
}

struct reca_slot *reca_extra_entry(struct reca_tier *tier, u64 block);
u64 reca_place_of(struct reca_tier *tier, u64 block);
/* The block that lies in a slot, and the guest in a block's home; or RECA_NOWHERE. */
u64 reca_block_in(struct reca_tier *tier, u32 number);
u64 reca_guest_of(struct reca_tier *tier, u64 block);

/* These take a free place for @block, or return RECA_NOWHERE. */
u64 reca_place_on_ssd(struct reca_tier *tier, u64 block);
u64 reca_place_on_disk(struct reca_tier *tier, u64 block);
u64 reca_place_anywhere(struct reca_tier *tier, u64 block);
void reca_place_free(struct reca_tier *tier, u64 place);

/* Gives an extra its first place, or takes that back. The journal is not told. */
void reca_place_assign(struct reca_tier *tier, u64 block, u64 place);
/* From now on @block lies at @place, which has its data. */
void reca_place_record(struct reca_tier *tier, u64 block, u64 place);

/* Adds @sectors from @skip into @place to the transfer, which goes once it cannot grow. */
void reca_place_transfer(struct reca_io *io, struct reca_transfer *t, u64 place, u32 skip,
			 u32 sectors);
void reca_place_submit(struct reca_io *io, struct reca_transfer *t);

/* volume.c */
void reca_tier_submit(struct reca_request *req);

/* planner.c */
u32 reca_plan_room(u32 ssd_blocks);
/* May sleep. Returns whether the plan is full, so that another may find more. */
bool reca_plan_moves(struct reca_tier *tier);

/* mover.c */
void reca_mover_init(struct reca_tier *tier);
void reca_mover_kick(struct reca_tier *tier);
void reca_mover_stop(struct reca_tier *tier);
u32 reca_mover_order(struct reca_tier *tier);
bool reca_mover_done(struct reca_tier *tier, u32 ticket, int *error);
/* For move.c, when it has finished. */
void reca_mover_moved(struct reca_tier *tier, int error);

/* move.c: moves up to @count blocks from @first on. */
void reca_move(struct reca_tier *tier, u64 first, u32 count);

#endif

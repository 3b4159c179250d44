/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A tiered volume: a volume whose SSD holds the only copy of its blocks.
 *
 * block	the unit that moves; the map and the claims have a page for each
 * place	where a block lies: a block of the disk, or a slot
 * home		the place on the disk that has a block's own number
 * extra	a block past the end of the disk, which has no home
 * occupant	of a slot: an extra that lies in it, or in the home of the block that does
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

#include "io/staging.h"
#include "meta/claim.h"
#include "meta/meta.h"
#include "policy/heat.h"
#include "sums.h"

#define RECA_NOWHERE	U64_MAX
#define RECA_BY_SIZE	U32_MAX		/* for a knob: the volume's size decides */

struct reca_tier_knobs {
	struct reca_heat_knobs heat;
	u32 migrate_requests;		/* between plans; 0: never */
	u32 migrate_idle_seconds;	/* 0: never */
	u32 migrate_rate;		/* bytes a second; 0: no limit */
	u32 move_cost;			/* percent of the seeks that a move takes */
};

struct reca_tier;

/* Verifies those of some pages that lie on the SSD, and reads each that fails again. */
struct reca_tier_check {
	struct reca_tier *tier;
	void (*done)(struct reca_tier_check *c);
	struct reca_buf *buf;		/* has a block for each */
	u64 first;			/* page of the volume; the caller has a claim on them */
	u32 count;
	bool unread;			/* there was an error */
	const unsigned long *only;	/* or NULL: only these matter, and have yet to be read */

	u32 nr_lost;
	u32 at;
	struct reca_io io;
};

struct reca_tier_request {
	struct reca_request req;
	struct reca_claim claim;
	u32 devs;	/* a bit for each that it went to */
	bool places;	/* it is the first write to some extras */
	bool holds;
	struct reca_zone_hold hold;
	struct reca_tier_check check;
	DECLARE_BITMAP(edges, RECA_REGION_PAGES);
};

/* A block that is to move. */
struct reca_migration {
	u64 block;
	u32 priority;
	u32 gain;
};

struct reca_migrations {
	struct reca_migration *list;		/* once planned, in order of block */
	u32 count, next;
};

/* A relocation takes an occupant from one home on the disk to another. */
enum reca_migration_kind { RECA_PROMOTE, RECA_DEMOTE, RECA_RELOCATE };

struct reca_mover {
	struct reca_work work;
	struct reca_timer timer;
	atomic_t ordered;
	bool stopping;
	bool busy;		/* steps have all below; otherwise the work has */

	/* The plan. */
	bool active;
	struct reca_migrations in, out;
	u32 next_home;		/* of those going out; the homes before it have been cleared */
	u32 rounds;		/* plans that may follow at once, if this one is full */
	u32 serving, served;	/* orders */
	int error, result;
	u64 planned_at, faded_at, seen;	/* counts of requests */
	u64 seen_time;
	u64 rest_until;

	/* The places that have been left since the last commit, all by one kind of migration. */
	enum reca_migration_kind kind;
	u64 left[RECA_TIER_MAX_SPARE];
	u32 nr_left;

	/* The blocks in a row that are being moved. */
	struct reca_io io;
	struct reca_claim claim;
	struct reca_zone_hold hold;
	struct reca_tier_check check;
	struct reca_buf *buf;
	u64 first;
	u32 count;
	u32 offset;		/* in sectors, into a block that is larger than the buffer */
	u64 began;
	void (*done)(struct reca_tier *tier, int error);
	u64 from[RECA_REGION_PAGES], to[RECA_REGION_PAGES];
};

struct reca_tier {
	struct reca_target target;
	struct reca_meta *meta;
	struct reca_map *map;
	const struct reca_tier_knobs *knobs;
	u32 order, shift;	/* from a block to pages, and to sectors */
	u32 ssd_blocks, spare;
	u64 disk_blocks, blocks;
	struct reca_buf *zeroes;
	struct reca_sums *sums;		/* or NULL, and then it needs no staging */
	struct reca_staging staging;
	struct reca_heat heat;

	spinlock_t lock ____cacheline_aligned;	/* protects the next three, and the taking of slots */
	u32 *occupants;		/* for each slot: an extra's number plus one */
	struct reca_bitset vacant;	/* slots whose block's home is free */
	u32 next_vacant;

	struct reca_mover mover;
};

/* layout.c. The first turns the superblock of a new cache into that of a volume. */
int reca_tier_make(struct reca_disk_super *sb, u64 ssd_sectors, u64 disk_sectors, u32 block_bytes,
		   char *why);
u64 reca_tier_blocks(const struct reca_disk_super *sb);
u64 reca_tier_sectors(const struct reca_disk_super *sb);
int reca_tier_check_label(struct reca_tier *tier, char *why);
/* Before the metadata is opened. */
int reca_tier_prepare(struct reca_tier *tier);

/* tier.c. A volume is freed through its target, and built once its journal is replayed. */
u64 reca_tier_bytes(const struct reca_disk_super *sb, bool checksums);
struct reca_tier *reca_tier_new(struct reca_meta *meta, struct reca_disk *disk,
				struct reca_tier_knobs *knobs);
int reca_tier_build(struct reca_tier *tier, char *why);

static inline u32 reca_tier_free_slots(struct reca_tier *tier)
{
	return reca_freelist_count(reca_map_freelist(tier->map));
}

/* A claim on some blocks in a row. */
static inline void reca_tier_claim(struct reca_tier *tier, struct reca_claim *claim,
				   struct reca_io *io, u64 first, u64 end)
{
	reca_claim_init(claim, tier->map, io, pages_to_sectors(first), pages_to_sectors(end));
}

static inline u32 reca_tier_buf_sectors(const struct reca_tier *tier, u32 blocks)
{
	return min_t(u64, (u64)blocks << tier->shift, RECA_REGION_SECTORS);
}

/* places.c. What these say of a block holds only under a claim on it. */

static inline bool reca_on_ssd(u64 place)
{
	return place != RECA_NOWHERE && (place & RECA_PLACE_SSD);
}

reca_slot_t reca_extra_slot(struct reca_tier *tier, u64 block);
u64 reca_place_of(struct reca_tier *tier, u64 block);
/* The block that lies in a slot, and the occupant in a block's home; or RECA_NOWHERE. */
u64 reca_block_in(struct reca_tier *tier, reca_slot_t slot);
u64 reca_occupant_of(struct reca_tier *tier, u64 block);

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
void reca_place_transfer(struct reca_tier *tier, struct reca_io *io, struct reca_transfer *t,
			 u64 place, u32 skip, u32 sectors);
void reca_place_submit(struct reca_io *io, struct reca_transfer *t);

/* verify.c. The first gives the SSD's page for one of the volume's, or RECA_NOWHERE. */
u64 reca_ssd_page(struct reca_tier *tier, u64 page);
void reca_tier_check(struct reca_tier_check *c);
int reca_tier_scrub(struct reca_tier *tier, struct reca_walk *walk);

static inline u64 reca_place_page(const struct reca_tier *tier, u64 place)
{
	return (place & ~RECA_PLACE_SSD) << tier->order;
}

static inline u64 reca_place_zones(const struct reca_tier *tier, u64 place)
{
	return reca_on_ssd(place) ? reca_sums_zones(tier->sums, reca_place_page(tier, place), BIT(tier->order)) : 0;
}

/* request.c */
void reca_tier_submit(struct reca_io *io);

/* select.c */
u32 reca_plan_room(u32 ssd_blocks);
/* May sleep. Returns whether the plan is full, so that another may find more. */
bool reca_plan_moves(struct reca_tier *tier);

/* schedule.c */
void reca_mover_init(struct reca_tier *tier);
void reca_mover_kick(struct reca_tier *tier);
void reca_mover_stop(struct reca_tier *tier);
u32 reca_mover_order(struct reca_tier *tier);
bool reca_mover_done(struct reca_tier *tier, u32 ticket, int *error);

/* migrate.c: moves up to @count blocks from @first on, and then calls @done. */
void reca_move(struct reca_tier *tier, u64 first, u32 count,
	       void (*done)(struct reca_tier *tier, int error));

#endif

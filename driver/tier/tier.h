/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A tiered volume: a volume whose SSD holds the only copy of its blocks.
 *
 * block	the unit that moves; the map and the claims have a page for each
 * granule	a 32nd of a block, or a page if that is more
 * place	where a block lies: a block of the disk, or a slot
 * home		a block's own place on the disk, which goes by that block's number
 * extra	a block that the SSD adds to the volume, and that has no home
 * guest	a block in a slot that has kept its home, where the granules that the slot lacks still lie
 * hollow	of a block in a slot: it has been discarded, so those granules are zeroes instead
 * occupant	of a slot: an extra that lies in it, or in the home of the block that does
 *
 * A block with a home lies there, or in the slot that maps it. So the disk stays
 * in order, and the map is only as large as the SSD. Each extra has an entry of
 * the map after the slots, whose page is its place; until it is first written it
 * has none, and reads as zeroes.
 *
 * So a move changes one entry, and is one record. The place that it leaves is
 * kept until that record is durable.
 *
 * Each extra that has a place ties up one slot. The other slots, of which some are always spare,
 * take guests: a write or a read miss brings one in, and the demoter sends the coldest home. The
 * mover chooses the blocks for the slots that are tied up, and brings in hot ones that no request
 * has.
 */
#ifndef RECA_TIER_H
#define RECA_TIER_H

#include "analyzer/locality.h"
#include "backup.h"
#include "io/staging.h"
#include "meta/autocommit.h"
#include "meta/claim.h"
#include "meta/meta.h"
#include "meta/bands.h"
#include "policy/heat.h"
#include "sums.h"

#define RECA_NOWHERE	U64_MAX
#define RECA_BY_SIZE	U32_MAX		/* for a knob: the volume's size decides */
#define RECA_MAX_BATCH	1024		/* moves between two commits */
#define RECA_HOMINGS	16

struct reca_tier_knobs {
	struct reca_heat_knobs heat;
	u32 migrate_requests;		/* between plans; 0: never */
	u32 migrate_idle_seconds;	/* 0: never */
	u32 migrate_rate;		/* bytes a second; 0: no limit */
	u32 move_cost;			/* percent of the seeks that a move takes */
	u32 absorb_writes, promote_reads;
};

struct reca_tier;

/* Where a block lies. */
struct reca_spot {
	u64 block, place;
	u32 absent;	/* the granules that its slot lacks */
	bool hollow;
};

/* Some sectors of one block that lie in one place, which is RECA_NOWHERE for zeroes. */
struct reca_piece {
	sector_t start, end;
	u64 place;
};

/* What is known of a slot besides its entry in the map. None of it is stored. */
struct reca_resident {
	u32 occupant;	/* an extra's number plus one */
	u32 stale;	/* granules that the home may not have; under the block's lock */
	u32 homing;	/* granules that have been sent home, where they are not flushed yet */
	u32 unused;	/* granules that came as neighbours; this and the next are only advice */
	u32 arrival;	/* the count of arrivals, then */
};

/* Verifies those of some pages that lie on the SSD, and reads each that fails again. */
struct reca_tier_check {
	struct reca_tier *tier;
	void (*done)(struct reca_tier_check *c);
	struct reca_buf *buf;		/* has a block for each */
	u64 first;			/* page of the volume; the caller has a claim on them */
	u32 count;
	bool unread;			/* there was an error */
	const struct reca_page_set *among;	/* or NULL: only these have been read */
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
	bool borrows;	/* and some of those lie on the disk */
	bool fills;	/* it gives a slot data that no record maps yet */
	bool holds;
	u64 next;	/* of a discard: the block that it has got to */
	struct list_head intent_link;
	struct reca_zone_hold hold;
	struct reca_tier_check check;
	/* or a discard's extras that have left a place */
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
	u64 left[RECA_MAX_BATCH];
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

/* Writes the stale granules of some blocks in a row to their homes. */
struct reca_homing {
	struct reca_tier *tier;
	struct reca_io io;
	struct reca_claim claim;
	struct reca_tier_check check;
	struct reca_buf *buf;
	struct reca_span span;		/* within a region */
	struct reca_page_set pages;	/* that it writes */
	u64 disk_ns;
	enum { RECA_HOMING_FREE, RECA_HOMING_RUNS, RECA_HOMING_DONE, RECA_HOMING_FAILED } state;
};

struct reca_demoter {
	struct reca_work work;
	struct reca_timer timer;
	bool stopping;

	/* The rest belongs to the work, but for the results of the two steps. */
	struct reca_migrations cold;	/* the coldest first */
	struct reca_migrations stale;	/* those of them that have to be written */
	u32 ready;			/* about how many do not */
	u32 hand;			/* the slot at which the next plan starts */
	u32 planned_at;			/* a count of arrivals */
	u64 seen;			/* and of requests */
	bool fruitless;			/* a write waits, and the last plan has freed nothing */
	sector_t position;		/* in the volume, where the last homing ended */
	int error;			/* of a homing, since the plan */
	/* the last plan had one, and a bad sector is to hold up only its own block */
	bool one_by_one;
	u32 failures;			/* in a row */
	u64 retry_at;

	/* A batch is those of @stale from here to its next. It ends with a flush of the disk. */
	u32 batch;
	u32 failed_flushes;		/* the disk's, when it began */
	struct reca_homing homings[RECA_HOMINGS];
	struct reca_buf *spare;
	struct reca_bitset leaving;	/* slots, which a commit frees */
	struct reca_demoter_step {
		struct reca_tier *tier;
		struct reca_io io;
		enum { RECA_STEP_NONE, RECA_STEP_RUNS, RECA_STEP_DONE } state;
	} flush, commit;
};

struct reca_promoter {
	atomic_t pages;			/* under way */
	spinlock_t lock;		/* protects the next */
	struct reca_locality locality;
};

struct reca_tier {
	struct reca_target target;
	struct reca_meta *meta;
	struct reca_map *map;
	const struct reca_tier_knobs *knobs;
	const struct reca_disk_super *layout;
	u32 order, shift;	/* from a block to pages, and to sectors */
	u32 granule_shift;	/* to sectors */
	u32 ssd_blocks;
	u32 batch;		/* the most places that the mover has at once */
	u32 homes_start;	/* in pages of the disk */
	u64 disk_blocks, blocks;	/* they go up only while it is suspended */
	struct reca_buf *zeroes;
	struct reca_sums *sums;		/* or NULL, and then it needs no staging */
	struct reca_staging staging;
	struct reca_heat heat;

	/* protects the next eight, and the taking of slots */
	spinlock_t lock ____cacheline_aligned;
	struct reca_resident *residents;
	struct reca_bitset vacant;	/* slots whose block's home is free */
	struct reca_bitset in_hand;	/* those whose block's home is being written, or given up */
	u32 next_vacant;
	u32 nr_occupants;
	u32 arrivals;
	struct list_head waiters;	/* first writes that have found no place */
	u32 wanted;			/* the most places that one of them needs */

	struct reca_autocommit autocommit;
	struct reca_mover mover;
	struct reca_demoter demoter;
	struct reca_promoter promoter;
	struct reca_backup backup;
};

/* layout.c. The first turns the superblock of a new cache into that of a volume. */
int reca_tier_make(struct reca_disk_super *sb, u64 ssd_sectors, u64 disk_sectors, u32 block_bytes,
		   char *why);
u32 reca_tier_default_block(u64 ssd_sectors);
u64 reca_tier_blocks(const struct reca_disk_super *sb);
u64 reca_tier_sectors(const struct reca_disk_super *sb);
/* Sets what the functions that number blocks go by. */
void reca_tier_measure(struct reca_tier *tier, const struct reca_disk_super *sb);
/* What it takes of its disk. */
u64 reca_tier_disk_sectors(const struct reca_disk_super *sb);
/* For an SSD of so many pages, or blocks. */
u32 reca_tier_area_blocks(u64 ssd_pages, u32 order);
u32 reca_tier_extras(u32 ssd_blocks);
int reca_tier_check_label(struct reca_tier *tier, char *why);
/* With the mover at rest. */
int reca_tier_write_labels(struct reca_tier *tier, enum reca_dev dev, u64 term);
/* Before the metadata is opened. */
int reca_tier_prepare(struct reca_tier *tier);

/*
 * growth.c. The second says how many homes a disk of that size would add. A failure changes
 * nothing.
 */
int reca_tier_grow_ssd(struct reca_disk_super *sb, u64 ssd_sectors, char *why);
u64 reca_tier_new_homes(const struct reca_disk_super *sb, u64 disk_sectors);
int reca_tier_grow_disk(struct reca_disk_super *sb, u64 homes, char *why);

/* tier.c. A volume is freed through its target, and built once its journal is replayed. */
u64 reca_tier_bytes(const struct reca_disk_super *sb, bool checksums);
struct reca_tier *reca_tier_new(struct reca_meta *meta, struct reca_disk *disk,
				struct reca_tier_knobs *knobs);
/* @stored is the superblock that the map was read by. */
int reca_tier_build(struct reca_tier *tier, const struct reca_disk_super *stored, char *why);
/* At an orderly stop, between the last commit and the last superblock. */
int reca_tier_close(struct reca_tier *tier);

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

static inline struct reca_tier *reca_tier_of(struct reca_request *req)
{
	return container_of(req->target, struct reca_tier, target);
}

static inline struct reca_tier_request *reca_tier_request_of(struct reca_request *req)
{
	return container_of(req, struct reca_tier_request, req);
}

#define reca_for_each_block(block, tier, start, end) \
	for (u64 block = (start) >> (tier)->shift; block << (tier)->shift < (end); block++)

/* How blocks are numbered. */

static inline bool reca_is_extra(const struct reca_tier *tier, u64 block)
{
	return !reca_bands_has_home(tier->layout, block);
}

static inline u32 reca_extra_number(const struct reca_tier *tier, u64 block)
{
	return reca_bands_extra_number(tier->layout, block);
}

static inline u64 reca_extra_block(const struct reca_tier *tier, u32 number)
{
	return reca_bands_extra_block(tier->layout, number);
}

static inline sector_t reca_home_sector(const struct reca_tier *tier, u64 block)
{
	return pages_to_sectors(tier->homes_start) +
	       (reca_bands_home_number(tier->layout, block) << tier->shift);
}

/* The sectors of the volume around @block, which has a home, whose homes lie in a row. */
static inline struct reca_span reca_homes_around(const struct reca_tier *tier, u64 block)
{
	struct reca_band band = reca_band_of(tier->layout, block);

	return (struct reca_span){ reca_band_first_block(band) << tier->shift,
				   reca_band_first_extra(band) << tier->shift };
}

static inline u32 reca_all_granules(const struct reca_tier *tier)
{
	return BIT_ULL(BIT(tier->shift - tier->granule_shift)) - 1;
}

/* places.c. What these say of a block holds only under a claim on it. */

static inline bool reca_on_ssd(u64 place)
{
	return place != RECA_NOWHERE && (place & RECA_PLACE_SSD);
}

static inline u32 reca_slot_number(u64 place)
{
	return place & ~RECA_PLACE_SSD;
}

static inline struct reca_resident *reca_resident_at(struct reca_tier *tier, u64 place)
{
	return &tier->residents[reca_slot_number(place)];
}

/* The slots that no extra ties up, and how many of those are to be kept free. */
static inline u32 reca_tier_room(const struct reca_tier *tier)
{
	/* An extra that is being moved ties up two. */
	return tier->ssd_blocks - READ_ONCE(tier->nr_occupants) ?: 1;
}

static inline u32 reca_tier_reserve(const struct reca_tier *tier)
{
	return DIV_ROUND_UP(reca_tier_room(tier), 16);
}

reca_slot_t reca_extra_slot(struct reca_tier *tier, u64 block);
struct reca_spot reca_spot_of(struct reca_tier *tier, u64 block);
/* The piece of the spot's block that starts at @start, and ends by @end. */
struct reca_piece reca_piece_of(const struct reca_tier *tier, const struct reca_spot *spot,
				sector_t start, sector_t end);
/* Those of @block that the span touches, and those that it covers. */
u32 reca_granules_touched(const struct reca_tier *tier, u64 block, struct reca_span span);
u32 reca_granules_covered(const struct reca_tier *tier, u64 block, struct reca_span span);

static inline u64 reca_place_of(struct reca_tier *tier, u64 block)
{
	return reca_spot_of(tier, block).place;
}

static inline struct reca_piece reca_piece_at(struct reca_tier *tier, sector_t start, sector_t end)
{
	struct reca_spot spot = start < end ? reca_spot_of(tier, start >> tier->shift) :
					      (struct reca_spot){};

	return start < end ? reca_piece_of(tier, &spot, start, end) :
			     (struct reca_piece){ .start = start };
}

#define reca_for_each_piece(piece, tier, from, to)						\
	for (struct reca_piece piece = reca_piece_at(tier, from, to); piece.start < (to);	\
	     piece = reca_piece_at(tier, piece.end, to))

static inline bool reca_is_at_home(const struct reca_tier *tier, struct reca_piece piece)
{
	return piece.place == piece.start >> tier->shift;
}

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
/* An extra leaves its place, and reads as zeroes. Its entry still has that place as its page. */
void reca_place_give_up(struct reca_tier *tier, u64 block);

/* Adds @sectors from @skip into @place to the transfer, which goes once it cannot grow. */
void reca_place_transfer(struct reca_tier *tier, struct reca_io *io, struct reca_transfer *t,
			 u64 place, u32 skip, u32 sectors);
void reca_place_submit(struct reca_io *io, struct reca_transfer *t);

/* guests.c. The first four need a claim on the block. */

/* Gives a block that is at home a slot with no granules, if there is one to spare. */
bool reca_guest_admit(struct reca_tier *tier, u64 block);
/*
 * The slot has been given the granules @filled, and the home no longer has @changed. Any context
 * will do.
 */
void reca_guest_note_write(struct reca_tier *tier, u64 block, u32 filled, u32 changed);
void reca_guest_make_hollow(struct reca_tier *tier, u64 block);
/*
 * Returns which of these granules are stale, and counts them as written home. It must be in hand.
 */
u32 reca_guest_take_stale(struct reca_tier *tier, u64 block, u32 granules);

/* A slot takes only whole granules. */
bool reca_splits_granule_at_home(struct reca_tier *tier, struct reca_span span);
bool reca_has_slots_for(struct reca_tier *tier, struct reca_span span);

bool reca_is_guest(struct reca_tier *tier, u64 place);
/*
 * Makes a block in a slot a guest, and takes it in hand, unless its home or the block is another's.
 */
bool reca_guest_take_in_hand(struct reca_tier *tier, u64 block);
void reca_guest_let_go(struct reca_tier *tier, u64 block);
/*
 * Takes a guest that needs no home in hand. After a commit, reca_place_free() may have that home.
 */
bool reca_guest_settle(struct reca_tier *tier, u64 block);
/*
 * Sends a guest home, unless it is stale or in use. Returns the slot that it leaves, or
 * RECA_NOWHERE.
 */
u64 reca_guest_evict(struct reca_tier *tier, u64 block);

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
	return reca_on_ssd(place) ?
		       reca_sums_zones(tier->sums, reca_place_page(tier, place), BIT(tier->order)) :
		       0;
}

/*
 * A failed flush may lose a write while the next succeeds, and a slot would keep another block's
 * data. With checksums that shows until a crash, and nothing more is recorded. Without, only FUA
 * prevents it.
 */
static inline u32 reca_fill_flags(const struct reca_tier *tier)
{
	return !tier->sums && RECA_RULE(new_slot_is_written_through) ? RECA_FUA : 0;
}

/*
 * holders.c. The first gives the volume's page that only this @page of @dev has, or RECA_NOWHERE.
 */
u64 reca_page_held(struct reca_tier *tier, enum reca_dev dev, u64 page);
/*
 * With no task running. The disk no longer has this @page, so a guest that has it too must write it
 * again.
 */
void reca_home_page_lost(struct reca_tier *tier, u64 page);

/* request.c. The second is for a read or a write that has been through the first. */
void reca_tier_submit(struct reca_io *io);
void reca_tier_serve(struct reca_io *io);

/* discard.c */
void reca_tier_discard(struct reca_request *req);

/*
 * promote.c. The first returns true if it has taken the read over, and will serve it or hand it
 * back.
 */
bool reca_promote_read(struct reca_tier *tier, struct reca_request *req, bool follows);
void reca_promote_for_write(struct reca_tier *tier, struct reca_request *req, bool follows);
/* Fetches what the slot of a guest lacks. */
void reca_promote_rest(struct reca_tier *tier, u64 block);

/*
 * fetch.c: brings in the granules of @span, which is within a region, that are at home. It leaves
 * out those that @req is about to write, or answers @req if that is a read and @answers. False: it
 * has not been started.
 */
bool reca_fetch_granules(struct reca_tier *tier, struct reca_span span, struct reca_request *req,
			 bool answers);

/* demote.c */
void reca_demoter_init(struct reca_tier *tier);
void reca_demoter_kick(struct reca_tier *tier);
void reca_demoter_stop(struct reca_tier *tier);
/* Once the SSD's tasks have ended, after a stop. */
void reca_demoter_rest(struct reca_tier *tier);
/* The request is served afresh once so many slots are free, or fails. It holds no claim. */
void reca_demoter_wait(struct reca_tier *tier, struct reca_request *req, u32 slots);

/* homing.c. The blocks of its span are in hand. It kicks the demoter when it ends. */
void reca_homing_start(struct reca_homing *homing);

/* priorities.c. They sleep, with no task running. False: there were none. */
bool reca_priorities_load(struct reca_tier *tier, const struct reca_disk_super *stored);
void reca_priorities_save(struct reca_tier *tier);

/* select.c. The last two may sleep. */
u32 reca_plan_room(u32 ssd_blocks);
/* Returns whether the plan is full, so that another may find more. */
bool reca_plan_moves(struct reca_tier *tier);
/* Fills the demoter's lists with up to so many blocks. */
void reca_plan_demotions(struct reca_tier *tier, u32 count, bool young_too);
bool reca_is_young(struct reca_tier *tier, u64 place);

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

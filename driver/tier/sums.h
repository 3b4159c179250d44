/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The checksums of a tiered volume's SSD, one for each of its pages.
 *
 * A block is overwritten in place, so its data and its checksums cannot change in one go. The SSD
 * is divided into zones, and one is *open* in the superblock before it is written. A crash forgets
 * the checksums of open zones. A zone that has been left alone for a while has them written, and is
 * closed.
 */
#ifndef RECA_SUMS_H
#define RECA_SUMS_H

#include "io/checksum.h"
#include "io/target.h"
#include "meta/meta.h"

#define RECA_MAX_LOST	256

/* A task's hold on the zones that it writes. */
struct reca_zone_hold {
	struct list_head link;
	u64 zones;
};

struct reca_lost_page {
	u64 page;	/* of the SSD */
	sector_t sector;	/* of the volume */
};

struct reca_sums {
	struct reca_meta *meta;
	u32 *sums;
	u64 nr_pages;
	u32 nr_blocks, zone_blocks;
	struct reca_marks stale;	/* blocks */

	spinlock_t lock;	/* protects the next six */
	u64 wanted, open;	/* zones; the second are so durably */
	u64 written;		/* since the last look */
	struct list_head holds;
	u32 nr_lost;
	struct reca_lost_page lost[RECA_MAX_LOST];

	struct reca_work work;
	struct reca_timer timer;
	bool stopped;
	bool busy;		/* steps have all below; otherwise the work has */
	struct reca_io io;
	struct reca_buf *buf;
	u64 closing;
	u64 generation;
	u32 next, count;
};

/* These may sleep. */
u64 reca_sums_bytes(const struct reca_disk_super *sb);
struct reca_sums *reca_sums_new(struct reca_meta *meta);
void reca_sums_free(struct reca_sums *sums);
/* From where @stored has them. If that is of a smaller SSD, it has no zone open. */
void reca_sums_load(struct reca_sums *sums, const struct reca_disk_super *stored);
void reca_sums_resume(struct reca_sums *sums);
/* Closing zones is one of the SSD's tasks. */
void reca_sums_stop(struct reca_sums *sums);
/* With no task running, and the SSD flushed: closes every zone, as of the next superblock. */
int reca_sums_close(struct reca_sums *sums);
/* The same, into an area that has none yet. */
int reca_sums_write_all(struct reca_sums *sums);

/* Any context will do for the rest. */

u64 reca_sums_zones(const struct reca_sums *sums, u64 page, u32 count);
/*
 * Adds a commit to the step under way, if one is needed. Unless that fails, they may then be
 * written.
 */
void reca_sums_hold(struct reca_sums *sums, struct reca_zone_hold *hold, struct reca_io *io);
void reca_sums_let_go(struct reca_sums *sums, struct reca_zone_hold *hold);

/* Under a hold. The page is about to get a block of @buf, or with NULL who knows what. */
void reca_sums_set(struct reca_sums *sums, u64 page, struct reca_buf *buf, u32 block);
/* @read: there was no error. A page with no checksum is then believed. */
bool reca_sums_match(struct reca_sums *sums, u64 page, struct reca_buf *buf, u32 block, bool read);
void reca_sums_note_lost(struct reca_sums *sums, u64 page, sector_t sector);
void reca_sums_note_good(struct reca_sums *sums, u64 page);
void reca_sums_list_lost(struct reca_sums *sums, struct reca_walk *walk);

static inline bool reca_sums_has(const struct reca_sums *sums, u64 page)
{
	return READ_ONCE(sums->sums[page]) != RECA_NO_SUM;
}

#endif

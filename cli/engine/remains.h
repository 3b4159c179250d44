/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a tiered volume's disk has without its SSD, going by the backup of the map, which is not
 * trusted.
 */
#ifndef RECA_REMAINS_H
#define RECA_REMAINS_H

#include "tier/tier.h"

/* A block whose home lacks some granules. */
struct remains_gap {
	u64 block;
	u32 lost, zeroes;
	bool occupied;
};

struct remains {
	struct reca_tier tier;		/* only for its numbering */
	struct reca_disk_super header;	/* of the newer side */
	bool exact;			/* the volume was stopped in order, and has not run since */
	bool lacks_intent;		/* the bitmap is damaged, so every chunk counts as set */
	struct reca_disk_intent intent;
	u32 nr_mended;			/* segments that came from the older side */
	struct remains_gap *gaps;	/* in order of block */
	size_t nr_gaps;
	u64 *places;			/* of the extras */
	size_t nr_places;
};

enum remnant_kind { REMNANT_ON_DISK, REMNANT_ZEROES, REMNANT_LOST };

/* Some sectors of the volume. */
struct remnant {
	sector_t start, end;
	enum remnant_kind kind;
	sector_t disk_sector;
	/* they are their block's own, but a flushed write may have come since */
	bool in_doubt;
};

/*
 * Reads RECA_DISK, which has so many @sectors. -ENODATA: it has no backup. -EUCLEAN: that is
 * damaged. @why gets the cause. After a failure too, the caller frees the remains.
 */
int remains_load(struct remains *r, struct reca_env *env, u64 sectors, char *why);
void remains_free(struct remains *r);

static inline sector_t remains_sectors(const struct remains *r)
{
	return r->tier.blocks << r->tier.shift;
}

/* Those from @start on that are alike. It is empty at the volume's end. */
struct remnant remains_at(const struct remains *r, sector_t start);

#define for_each_remnant(piece, r) \
	for (struct remnant piece = remains_at(r, 0); piece.start < piece.end; piece = remains_at(r, piece.end))

#endif

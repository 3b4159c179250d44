/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A shadow is a cache with no data: a prefetch buffer and an SSD, of which only the contents
 * are noted. It tells what some choices would have cost, whether or not they were carried out.
 * Of a large cache it follows a sample of the disk's zones.
 *
 * The caller locks.
 */
#ifndef RECA_SHADOW_H
#define RECA_SHADOW_H

#include "reca_tap.h"
#include "reuse.h"

#define RECA_SHADOW_CHUNKS	16384

/* A request, and the prices of its time. */
struct reca_trial {
	u64 first, end;		/* pages */
	bool write;
	u32 seek_pages;
	u32 wear_price;
};

/* What someone would do about it. */
struct reca_option {
	u32 behind, ahead;	/* pages to fetch, if it misses */
	u32 scan;		/* pages to stay ahead by, if it hits */
	u8 origins;		/* a bit for each that is to go to the SSD */
	/* the head would have moved on before the pages ahead were asked for */
	bool late;
	bool demotes;		/* its pages become the SSD's first victims */
};

/* A place holds its pages until so many others have come after them. */
struct reca_shadow_place {
	u32 room, clock;
};

struct reca_shadow_pages {
	u32 mask, stamp;
};

/* Of 32 pages. One that collides with another is forgotten. */
struct reca_shadow_chunk {
	u32 number;
	u32 used;
	/* counted as stored, though the SSD gets them only when they leave the buffer */
	u32 pledged;
	struct reca_shadow_pages buffered, stored;
};

struct reca_shadow {
	s64 time, wear;		/* their costs, in percent of a page's transfer */
	u32 spread;		/* one zone in so many is in the sample */
	struct reca_shadow_place buffer, ssd;
	struct reca_shadow_chunk chunks[RECA_SHADOW_CHUNKS];
};

/* The size of a cache's prefetch buffer. */
static inline u32 reca_buffer_pages(u32 nr_slots)
{
	return clamp_t(u32, nr_slots / 2048, 4096, 65536);
}

/* The origins that a hint's @keep stands for. */
static inline u8 reca_hint_origins(const struct reca_hint *hint)
{
	bool all = hint->keep == RECA_HINT_KEEP_ALL;

	return (all || hint->keep == RECA_HINT_KEEP_UNUSED ? BIT(RECA_UNUSED) : 0) |
	       (all || hint->keep == RECA_HINT_KEEP_OWN ?
			BIT(RECA_USED_ONCE) | BIT(RECA_USED_AGAIN) :
			0);
}

/* Are the request's pages to be the first victims? */
static inline bool reca_hint_demotes(const struct reca_hint *hint)
{
	return hint->verdict == RECA_HINT_IGNORE &&
	       !(reca_hint_origins(hint) & BIT(RECA_USED_ONCE));
}

/* @shadow starts as zeroes. */
void reca_shadow_init(struct reca_shadow *shadow, u32 nr_slots, u32 buffer_pages);
bool reca_shadow_samples(const struct reca_shadow *shadow, u64 page);

/* These are for a request in the sample. */
bool reca_shadow_misses(struct reca_shadow *shadow, const struct reca_trial *trial);
/* The caller may know better than the shadow whether it @misses. */
void reca_shadow_play(struct reca_shadow *shadow, const struct reca_trial *trial,
		      const struct reca_option *option, bool misses);

/* Halves its costs. */
void reca_shadow_fade(struct reca_shadow *shadow);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The write-intent bitmap, on a volume's disk. The backup lags, so it may point at a block's older
 * data. The bitmap says where: a flush or a FUA write ends only once the chunks of all earlier
 * writes are set in it.
 *
 * chunk	the part of the volume that has one bit; the last takes all the rest, so the volume may grow
 * round	a chunk that goes unwritten through a whole one, in which both sides have a pass, is cleared
 */
#ifndef RECA_INTENT_H
#define RECA_INTENT_H

#include "io/block.h"

struct reca_tier;
struct reca_request;

struct reca_chunks {
	u64 words[RECA_INTENT_CHUNKS / 64];
};

struct reca_intent {
	u32 shift;			/* from a chunk to sectors */
	u64 round_ns;

	spinlock_t lock;		/* protects the next six */
	struct reca_chunks recent;	/* written in this round */
	struct reca_chunks older;	/* and in the last */
	struct reca_chunks durable;	/* these are surely set on the disk */
	struct reca_chunks sent;	/* by the last write */
	struct list_head waiting;	/* requests, for the next write */
	struct list_head served;	/* and for the one in flight */

	/* The rest belongs to the backup's work, but for the result of a write. */
	bool outdated;			/* it is to be written even if no one waits */
	u32 waits;			/* writes that were waited for, in this round */
	u64 round_ends;
	struct reca_timer timer;
	struct reca_buf *buf;
	struct reca_io io;
	enum { RECA_INTENT_RESTS, RECA_INTENT_RUNS } state;
};

static inline u32 reca_chunk_of(u32 shift, sector_t sector)
{
	return min_t(u64, sector >> shift, RECA_INTENT_CHUNKS - 1);
}

/* The caller frees the buffer, after a failure too. */
int reca_intent_init(struct reca_tier *tier);
/* Unless the backup is @exact, it may lack writes anywhere. */
void reca_intent_open(struct reca_tier *tier, bool exact);
/* It sleeps. */
void reca_intent_close(struct reca_tier *tier);

/*
 * Once a write has changed the map, and before it is answered. Any context will do, as for the
 * next.
 */
void reca_intent_note(struct reca_tier *tier, sector_t start, sector_t end);
/* Adds to the request's step whatever it takes until the disk has all that has been noted. */
void reca_intent_insist(struct reca_tier *tier, struct reca_request *req);

/*
 * For the backup's work. The first is for when both sides have had their pass, and returns whether
 * they need another.
 */
bool reca_intent_end_round(struct reca_tier *tier);
void reca_intent_work(struct reca_tier *tier);

#endif

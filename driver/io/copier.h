/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Copies a device that is in use to a spare one. The first round copies all of it, and each later
 * round what was written during the last. Callers' writes never go to the spare, so its errors are
 * not theirs.
 *
 * chunk	the unit in which writes are noted
 * turn		the start of a round, when no transfer is in flight
 * brake	how much callers are to be held back, so that the rounds get shorter
 */
#ifndef RECA_COPIER_H
#define RECA_COPIER_H

#include "io.h"
#include "lib/marks.h"

/* Only a pair has a read SSD, and no device of a pair is copied. */
#define RECA_SPARE		RECA_READ_SSD

#define RECA_COPY_SPANS	16
#define RECA_MAX_UNREADABLE	4096

enum reca_brake {
	RECA_BRAKE_YIELDS,	/* the copier rests while there are callers */
	RECA_BRAKE_OFF,
	/* callers wait during each step, and each further level halves their time */
	RECA_BRAKE_ON,
	RECA_BRAKE_FULL = RECA_BRAKE_ON + 6,	/* they wait until the end */
};

/* Some stretches of the device, which lie one after the other in the buffer. */
struct reca_copy_batch {
	struct reca_buf *buf;
	u32 count;
	struct reca_span spans[RECA_COPY_SPANS];
};

struct reca_copier {
	enum reca_dev source;
	sector_t sectors;
	u32 shift;			/* from a chunk to sectors */
	struct reca_marks written;	/* chunks, since the turn */

	struct reca_marks due;		/* chunks that this round has yet to copy */
	u32 next;			/* of those */
	struct reca_span run;		/* taken from them, and not yet read */
	u32 rounds, round_chunks;
	u32 brake;
	u32 batch_sectors;
	u64 copied_bytes;
	struct reca_waiter waiter;
	struct reca_copy_batch batches[2];	/* one is read while the other is written */
	u32 nr_unreadable;
	u64 unreadable[RECA_MAX_UNREADABLE];	/* pages, for which the spare has zeroes */
};

/* The places of the superblock and the label are left out. All but the last two of these sleep. */
struct reca_copier *reca_copier_new(struct reca_env *env, enum reca_dev source, sector_t sectors);
void reca_copier_free(struct reca_copier *c);
/* Once the last round is over. */
void reca_copier_turn(struct reca_copier *c);
/* Copies for about so long, and at least one batch. */
int reca_copier_step(struct reca_copier *c, u64 ns, char *why);
u64 reca_copier_left_bytes(const struct reca_copier *c);
/* Before any transfer that may change a device. Any context will do. */
void reca_copier_note(struct reca_copier *c, const struct reca_transfer *t);

static inline bool reca_copier_round_over(const struct reca_copier *c)
{
	return c->run.start == c->run.end && !reca_marks_count(&c->due);
}

#endif

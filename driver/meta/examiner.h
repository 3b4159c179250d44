/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A slot that has failed is tried out before it is used again. An SSD often
 * mends a sector when that is written. If it does not, the slot is retired for good.
 */
#ifndef RECA_EXAMINER_H
#define RECA_EXAMINER_H

#include "journal.h"

struct reca_examiner {
	struct reca_journal *journal;
	struct reca_buf *buf;	/* the caller frees it */
	struct reca_io io;
	reca_slot_t slot;

	spinlock_t lock;	/* protects the rest */
	bool running;
	u32 count;
	reca_slot_t queue[RECA_REGION_PAGES];
};

int reca_examiner_init(struct reca_examiner *ex, struct reca_journal *journal);

/* Takes a slot that is neither in the map nor free, unless it has too many. Any context will do. */
bool reca_examine(struct reca_examiner *ex, reca_slot_t slot);

#endif

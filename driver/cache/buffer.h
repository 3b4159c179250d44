/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The prefetch buffer keeps fills in memory, where reads find them. A fill leaves when it
 * is the least recently used and room or memory is short, or when it has lain idle or been
 * used long enough. Only then do the pages that have earned it go on to the SSD.
 *
 * A fill that waits here still has its claim, so it stays true as one under way does.
 */
#ifndef RECA_BUFFER_H
#define RECA_BUFFER_H

#include "admission.h"

struct reca_buffer {
	struct reca_stake *stake;
	struct reca_admission *admission;
	u32 limit;		/* pages */
	struct reca_work work;
	struct reca_timer timer;

	spinlock_t lock;	/* protects the rest; the numbers may be read without it */
	struct list_head fills;	/* the least recently used first */
	u32 long_pages;		/* in those that stay long */
	u32 room_taken;		/* in pages, but a short fill takes more than it has */
	u32 ticks;		/* of the clock, times the limit */
	u32 clock;		/* as the evictor's, for the pages that leave for nowhere */
	bool bypassed;
	struct reca_regret regret;
};

void reca_buffer_init(struct reca_buffer *buffer, struct reca_admission *admission);

/* Takes a fill whose data has come. If it is not to wait, it goes straight on. May sleep. */
void reca_buffer_add(struct reca_buffer *buffer, struct reca_fill *fill);

/* A read has been served by @fill, which need not be in the buffer. The caller has a reference. */
void reca_buffer_touch(struct reca_buffer *buffer, struct reca_fill *fill);

/* The pages that it could still take for scans, if every fill under way came to it. */
u32 reca_buffer_room(const struct reca_buffer *buffer);

/* While this is on, no fill waits. */
void reca_buffer_bypass(struct reca_buffer *buffer, bool on);

/* Starts fills with @pages on their way out, if it has so many, and says how many they have. */
u32 reca_buffer_shrink(struct reca_buffer *buffer, u32 pages);

/* Ends every fill in it now, and none goes to the SSD. */
void reca_buffer_discard(struct reca_buffer *buffer);

#endif

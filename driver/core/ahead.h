/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Decides what to fetch for a read. A pinned line size is followed to the
 * letter. Otherwise the class's line is only where it starts: it is corrected
 * by what neighbours turn out to earn, and scans are read ahead of.
 */
#ifndef RECA_AHEAD_H
#define RECA_AHEAD_H

#include "analyzer/reach.h"
#include "fill.h"

struct reca_ahead {
	spinlock_t lock;	/* protects the rest */
	/* The disk, as fetches have found it. */
	u32 seek_ns;
	u32 page_ns;
	u64 last_end, last_done;
	struct reca_reach reach;
};

void reca_ahead_init(struct reca_ahead *ahead);

void reca_ahead_miss(struct reca_request *req);

/* For a read that was the first to use some pages which were fetched unasked. */
void reca_ahead_hit(struct reca_request *req);

/* For a read of a scan that bypasses the SSD. */
void reca_ahead_scan(struct reca_request *req);

/* Learns the disk's speeds from a fill that has just been fetched. */
void reca_ahead_time(struct reca_ahead *ahead, const struct reca_fill *fill);

#endif

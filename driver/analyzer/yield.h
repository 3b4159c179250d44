/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a workload's pages earn on the SSD, and so which of them are worth its wear.
 *
 * The caller locks.
 */
#ifndef RECA_YIELD_H
#define RECA_YIELD_H

#include "reuse.h"

/* The disk's time that some requests took, lately. */
struct reca_tally {
	u64 ns;
	u32 count;
};

struct reca_yield {
	struct reca_reuse_odds odds[RECA_NR_ORIGINS];
	struct reca_tally reads;	/* that the SSD did not serve */
	struct reca_tally seeks;	/* for each page written */
};

/* What it costs to put a page on the SSD, in ns of the disk's time. */
struct reca_charge {
	u64 wear;
	u64 room;	/* the misses that it causes, by what it pushes out */
};

void reca_yield_note_read(struct reca_yield *yield, u64 ns);
void reca_yield_note_write(struct reca_yield *yield, u64 seek_ns, u32 pages);

/* A bit for each origin of fetched pages that pays. */
u32 reca_yield_reads(const struct reca_yield *yield, struct reca_charge charge);

/*
 * Do written pages pay, by being read, and if they are @absorbed by the seeks that they
 * put off? Near the line the answer stays as it @was.
 */
bool reca_yield_writes(const struct reca_yield *yield, struct reca_charge charge, bool absorbed,
		       bool was);

#endif

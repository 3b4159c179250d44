/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Reads one page with care: from each SSD that should have it, until a copy is good. A bad copy
 * is written again from the good one. The page's health in the map then says how it went.
 */
#ifndef RECA_VERIFY_H
#define RECA_VERIFY_H

#include "io/checksum.h"
#include "journal.h"

struct reca_verify {
	/* These two hold for a series of pages. */
	struct reca_journal *journal;
	void (*done)(struct reca_verify *v);
	bool blamed;		/* the series has cost the SSD a strike, or is to cost it none */

	/* The outcome. A page that is not cached has no sectors, and is no error. */
	struct reca_page_data data;
	bool dirty;
	bool mended;
	int error;

	struct reca_io io;
	const struct reca_region *region;
	reca_page_t page;
	reca_slot_t slot;
	u32 sum;
	enum reca_dev dev, good;	/* RECA_DISK: none */
	u8 holders, bad;		/* a bit for each SSD */
	bool known_bad;
};

void reca_verify_init(struct reca_verify *v, struct reca_env *env, struct reca_journal *journal,
		      void (*done)(struct reca_verify *v));

/*
 * Reads the page into a block of @buf. The caller has a claim on it, which is for @region. May
 * sleep.
 */
void reca_verify(struct reca_verify *v, const struct reca_region *region, reca_page_t page,
		 struct reca_buf *buf, u32 block);

/* After a read that had no error: may what has no checksum, and is not RECA_LOST, be used? */
static inline bool reca_may_believe(struct reca_journal *j)
{
	/* Pairs with the release in data_flushed(). */
	if (likely(!smp_load_acquire(&j->ssd->lost_writes)))
		return true;
	/* Pairs with the release in after_flush(). */
	return !smp_load_acquire(&j->assessing);
}

#endif

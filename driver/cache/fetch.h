/* SPDX-License-Identifier: GPL-2.0 */
/* Reads from the disk the pages that no level has, in fills. */
#ifndef RECA_FETCH_H
#define RECA_FETCH_H

#include "buffer.h"

struct reca_fetch {
	struct reca_pool *pool;
	struct reca_level *level;
	struct reca_buffer *buffer;
	struct reca_request *req;	/* on whose behalf, if anyone's */
	const struct reca_plan *plan;
	sector_t start, end;
	enum reca_keep keep;
	enum reca_stay stay;
	u32 score;
	bool open;			/* hints may say what is kept */
	/* with no request: that of the reads that may wait for it */
	unsigned long throttle;
	/* with no request: a step that is to last until the pages are in */
	struct reca_io *waiter;
};

/* May sleep. */
void reca_fetch(const struct reca_fetch *fetch);
/* The same with no request, for pages that follow those of a fetch under way. */
void reca_fetch_ahead(const struct reca_fetch *fetch);
/* The same for a waiter, and only what the SSD lacks. */
void reca_fetch_to_ssd(const struct reca_fetch *fetch);

/* Is @page cached or on its way? Is all that @req needs? These take the lock. */
bool reca_fetch_covered(struct reca_pool *pool, reca_page_t page);
bool reca_fetch_coming(struct reca_pool *pool, const struct reca_request *req);

#endif

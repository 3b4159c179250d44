/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A fill fetches some pages from the disk into a buffer, gives the reads that
 * wait for them their data, and then installs them on the SSD, or in RAM if the
 * store has that. One that is for neither lingers for a moment instead, for the
 * reads that are expected.
 *
 * Fills are optional. When memory is short or too many are under way, there is
 * none, and the read goes to the disk by itself. Nor does a write wait for a
 * fetch: it spoils the pages that it changes, and those are not used.
 */
#ifndef RECA_FILL_H
#define RECA_FILL_H

#include "request.h"

/* A long fetch comes in pieces, so that the first can be used while the rest arrive. */
#define RECA_FILL_PAGES	32

enum reca_keep { RECA_KEEP_ALL, RECA_KEEP_UNASKED, RECA_KEEP_NONE };

struct reca_fetch {
	u64 start, end;
	enum reca_keep keep;	/* on the SSD, now or when it leaves RAM */
	bool to_ram;
	u32 score;
};

struct reca_fill {
	struct reca_io io;
	struct reca_claim claim;
	struct reca_buf *buf;
	const struct reca_policy *policy;
	u32 order;
	enum reca_keep keep;
	bool to_ram;
	u32 score;
	u32 hinted_score;	/* if not 0, that of the pages that were asked for */
	u64 start, end;
	u64 issued;
	bool alone;		/* the disk had nothing else to do for callers */
	atomic_t users;
	struct list_head lingering;

	/* Under the shard's lock. */
	bool fetched;
	bool used_up;		/* a read has reached its end */
	struct list_head readers;
	struct reca_pages asked;
	struct reca_pages spoilt;
	struct reca_pages installing;
};

/* Starts fills, on behalf of @req, for what is missing of @fetch. */
void reca_fill(struct reca_request *req, const struct reca_fetch *fetch);

/* Is @page cached or on its way? Is a fill going to supply @sector? These take the lock. */
bool reca_fill_covers(struct reca_store *store, u64 page);
bool reca_fill_coming(const struct reca_region *region, u64 sector);

/* These four need the shard's lock. */

/* The fill that has @sector, if any. Cuts @sectors down to what it can supply. */
struct reca_fill *reca_fill_find(const struct reca_region *region, u64 sector, u32 *sectors);

/* False: the data is still to come, and the fill will copy it and resume the read. */
bool reca_fill_get_or_wait(struct reca_fill *fill, struct reca_request *req, u32 sectors);

void reca_fills_spoil(const struct reca_region *region, u64 start, u64 end);

/* Gives a hint to the fills for these sectors, unless their data has come. */
void reca_fills_hint(const struct reca_region *region, u64 start, u64 end, u32 score,
		     enum reca_keep keep);

void reca_fill_copy_and_put(struct reca_fill *fill, struct reca_request *req, u32 sectors);

/* For a fill that has its data from elsewhere: makes it, not yet claimed, and later sends it on. */
struct reca_fill *reca_fill_new(struct reca_store *store, u64 start, u64 end);
void reca_fill_fetched(struct reca_fill *fill, bool failed);

/* What becomes of a fill once it is fetched: install.c or linger.c, and then its end. */
void reca_fill_install(struct reca_fill *fill);
void reca_fill_end(struct reca_fill *fill);

#endif

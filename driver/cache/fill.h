/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A fill brings some pages into a buffer, gives the reads that wait for them their
 * data, and then installs those that are admitted in a level. Before that it may
 * wait in the prefetch buffer, for the reads that are expected.
 *
 * Fills are optional. When memory is short or too many are under way, there is
 * none, and the read goes to the disk by itself. Nor does a write wait for a
 * fetch: it invalidates the pages that it changes, and those are not used.
 */
#ifndef RECA_FILL_H
#define RECA_FILL_H

#include "analyzer/reuse.h"
#include "analyzer/workload.h"
#include "io/target.h"
#include "pool.h"

/* A long fetch comes in pieces, so that the first can be used while the rest arrive. */
#define RECA_FILL_PAGES	32

/* Optional work stops at half, so that what callers ask for can still be cached. */
#define RECA_DEMAND_PAGES	16384
#define RECA_OPTIONAL_PAGES	(RECA_DEMAND_PAGES / 2)

/* Which pages are wanted on the SSD, now or when they leave RAM: a bit for each origin. */
enum reca_keep {
	RECA_KEEP_NONE,
	RECA_KEEP_UNUSED = 1 << RECA_UNUSED,
	RECA_KEEP_USED_AGAIN = 1 << RECA_USED_AGAIN,
	RECA_KEEP_USED = 1 << RECA_USED_ONCE | RECA_KEEP_USED_AGAIN,
	RECA_KEEP_ALL = RECA_KEEP_UNUSED | RECA_KEEP_USED,
};

/* What a fill keeps under a hint. Each read that comes to it should get a hint of its own. */
static inline enum reca_keep reca_keep_unjudged(enum reca_keep hinted)
{
	return hinted & RECA_KEEP_UNUSED ? RECA_KEEP_ALL : RECA_KEEP_USED_AGAIN;
}

/* How long a fill waits in the prefetch buffer. One that stays until it is read is for no level. */
enum reca_stay { RECA_STAY_NOT, RECA_STAY_UNTIL_READ, RECA_STAY_LONG };

/* The pages of a fill that reads have taken, and that they have come back for. */
struct reca_uses {
	struct reca_page_set asked, again;
	struct reca_page_set judged, wanted;	/* by hints, which outrank the fill's @keep */
};

struct reca_buffer;

/* A read, as a fill sees it. */
struct reca_reader {
	struct reca_request *req;
	sector_t at;		/* the next sector that it needs */
	u32 awaited;		/* sectors that a fill will supply */
	reca_step_fn resume;	/* goes on with the read, within its step */
	struct list_head link;
};

struct reca_fill {
	struct reca_io io;
	struct reca_claim claim;	/* has its sectors */
	struct reca_pool *pool;
	struct reca_level *level;
	struct reca_buf *buf;
	const struct reca_policy *policy;
	u32 order;
	struct reca_workload workload;
	enum reca_stay stay;
	bool open;		/* hints may say what is kept */
	u32 score;
	u32 hinted_score;	/* if not 0, the score of the pages that were asked for */
	struct reca_owner owner;
	unsigned long throttle;
	struct reca_io *waiter;	/* or NULL: its step goes on until the fill is gone */
	atomic_t users;
	struct reca_buffer *buffer;
	struct list_head buffered;	/* this and the next two are under the buffer's lock */
	u64 last_use;
	u32 renewals;
	u32 waits;
	struct reca_page_set admitted;

	/* Under the shard's lock. */
	bool fetched;
	bool read_to_end;
	enum reca_keep keep;
	struct list_head readers;
	struct reca_uses uses;
	struct reca_page_set invalidated;
	struct reca_page_set installing;
};

static inline u32 reca_fill_pages(const struct reca_fill *fill)
{
	return reca_pages_in(fill->claim.start, fill->claim.end);
}

/*
 * A fill for the SSD, whose claim is still to be acquired. NULL if there is no memory, if the
 * stake is not open, or if its fills would have more than @limit pages under way. @disk may be
 * NULL.
 */
struct reca_fill *reca_fill_new(struct reca_pool *pool, struct reca_owner owner,
				struct reca_disk *disk, struct reca_span span, u32 limit);
/* Its data has come, or has @failed to: serves the reads that wait. */
void reca_fill_fetched(struct reca_fill *fill, bool failed);
/* From install.c. It ends the fill when it is done. */
void reca_fill_install(struct reca_fill *fill);
void reca_fill_end(struct reca_fill *fill);

/* Gives a reader the sectors that reca_fill_get_or_wait() found ready. The caller then puts it. */
void reca_fill_copy(struct reca_fill *fill, struct reca_reader *reader);
void reca_fill_put(struct reca_fill *fill);

/* The rest need the shard's lock. */

/* The fill that has @sector for @req, if any. Cuts @sectors down to what it can supply. */
struct reca_fill *reca_fill_find(const struct reca_region *region, const struct reca_request *req,
				 sector_t sector, u32 *sectors);

/* False: the data is still to come, and the fill will copy it and resume the reader. */
bool reca_fill_get_or_wait(struct reca_fill *fill, struct reca_reader *reader, u32 sectors);

void reca_fills_invalidate(const struct reca_region *region, sector_t start, sector_t end);

/* Gives a hint to the fills for these sectors, unless their data has come. */
void reca_fills_hint(const struct reca_region *region, sector_t start, sector_t end, u32 score,
		     enum reca_keep keep);

/* Is the disk still at work on any of these sectors? */
bool reca_fills_fetching(const struct reca_region *region, struct reca_span span);
/* Tells the open fills for a read whether to keep its pages, and if it @missed, its neighbours. */
void reca_fills_keep(const struct reca_region *region, struct reca_span read, enum reca_keep keep,
		     bool missed);

#endif

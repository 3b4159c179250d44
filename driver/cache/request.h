/* SPDX-License-Identifier: GPL-2.0 */
/* A request to a cached volume, and the paths that it can take. */
#ifndef RECA_REQUEST_H
#define RECA_REQUEST_H

#include "meta/verify.h"
#include "volume.h"

struct reca_read_state {
	struct reca_reader reader;
	bool use_clean;		/* or else it takes only dirty data from the levels */
	atomic64_t *lease;	/* if it has one in place of a claim */
	enum reca_source source;
	u64 began;		/* if it is timed, or else 0 */
	bool offloaded;
	/* Else it waits for no fill, as it would wait for the disk twice. */
	bool covered;
	bool uses_ssd, all_on_ssd;
	bool lost;		/* a page is, so it must not be read with the rest */
	u32 next;		/* page, when they are read again one by one */
	u8 wanted[RECA_REGION_PAGES];	/* sectors that it has yet to get from the SSD */
	u32 sums[RECA_REGION_PAGES];
};

/* The first or the last page of a write, which may cover only part of it. */
struct reca_edge {
	u8 valid;	/* in its old slot; 0 if the write covers them all */
	u8 rest;	/* those that have to go along */
	u8 known;	/* and those that the buffer has */
	bool dirty;
	u32 sum;	/* once sectors have been added to that slot */
};

enum reca_wait { RECA_WAIT_NOT, RECA_WAIT_FOR_SLOTS, RECA_WAIT_FOR_WITHDRAWAL, RECA_WAIT_FOR_SSD };

struct reca_write_state {
	bool through;		/* it goes to the disk */
	bool updates;		/* and to the SSD as well */
	bool admits_new;	/* pages that are not cached yet too */
	bool needs_buf, needs_pages;	/* so it has learned, and started over */
	bool has_pages;		/* its claim is on whole pages, as it has learned it must be */
	bool counted, ssd_failed, ssd_tried;
	bool over_dirty;
	u8 slot_waits;
	enum reca_wait wait;
	u32 score;		/* of its new pages */
	u32 nr_moved, nr_new;	/* pages that are to get a fresh slot */
	/* new pages that count against those limits meanwhile */
	u32 disk_pending, tenant_pending;
	struct reca_page_set fresh;
	struct reca_edge edges[2];
};

struct reca_cache_request {
	struct reca_request req;
	struct reca_volume *volume;
	struct reca_pool *pool;
	struct reca_plan plan;
	struct reca_claim claim;
	/* For each of its pages: the sectors that go to or come from the SSD, and their slot. */
	u8 masks[RECA_REGION_PAGES];
	reca_slot_t slots[RECA_REGION_PAGES];
	union {
		struct reca_read_state read;
		struct reca_write_state write;
		struct {
			sector_t at;
			struct reca_span zeroed;
			bool sent;		/* to the disk */
			bool withdrawing;
		} discard;
	};
	/* A discard as it came, while it is zeroing its first or its last page. */
	struct {
		struct reca_span span;
		void (*done)(struct reca_request *req, int error);
		u32 edges_left;
	} whole;
	struct reca_verify verify;
};

static inline struct reca_cache_request *reca_cache_request_of(struct reca_io *io)
{
	return container_of(io, struct reca_cache_request, req.io);
}

#define reca_request_pages(rq)		((rq)->plan.use.access.pages)
#define reca_request_page(rq, i)	to_page((rq)->plan.use.access.page + (i))

/* The sectors of its @index-th page that the request covers. */
static inline u8 reca_request_mask(const struct reca_cache_request *rq, u32 index)
{
	return reca_page_mask(reca_request_page(rq, index), rq->req.start, rq->req.end);
}

static inline struct reca_page_data reca_request_data(struct reca_cache_request *rq, u32 index,
						      u8 mask)
{
	return (struct reca_page_data){ rq->req.buf, index, mask };
}

/* NULL for a page in between. */
static inline struct reca_edge *reca_edge_of(struct reca_cache_request *rq, u32 index)
{
	return !index || index == reca_request_pages(rq) - 1 ? &rq->write.edges[!!index] : NULL;
}

void reca_make_plan(struct reca_cache_request *rq);
void reca_read(struct reca_cache_request *rq);
void reca_write(struct reca_cache_request *rq);
void reca_discard(struct reca_cache_request *rq);

/* request.c. Adds the transfers that @masks and @slots describe to the step under way. */
void reca_request_to_slots(struct reca_cache_request *rq, u32 flags);
/* Its last step, which gives its buffer back. */
void reca_request_end(struct reca_io *io);
/*
 * Forgets what is under the claim in the fills, and in the levels above @last, which may be NULL.
 * Needs its lock.
 */
void reca_request_invalidate(struct reca_cache_request *rq, struct reca_level *last);

/*
 * reread.c. Verifies what the SSD has given a read, and passes it on. False: some of it is still
 * wanted.
 */
bool reca_read_deliver(struct reca_cache_request *rq);
/* Gets that page by page, and then ends the read. It has neither a claim nor a lease. */
void reca_reread(struct reca_io *io);

/* place.c. The first needs the claim's lock, and the rest do not take it for long. */
void reca_place_plan(struct reca_cache_request *rq);
/* Reserves the slots. -EAGAIN: a commit would free some. A write that goes through makes do. */
int reca_place_reserve(struct reca_cache_request *rq);
/* Takes them. False: a write that goes back cannot do without one that it does not get. */
bool reca_place_take(struct reca_cache_request *rq);
/* Gives back what a write that stops short has reserved. */
void reca_place_unreserve(struct reca_cache_request *rq);
/* Copies the caller's data, if there is a buffer, and works out the checksums. */
void reca_place_seal(struct reca_cache_request *rq);
/* These need the lock. The data has landed, or its slots are of no use. */
void reca_place_commit(struct reca_cache_request *rq, bool on_disk);
void reca_place_abandon(struct reca_cache_request *rq, bool suspect);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* A request to a cached volume, and the paths that it can take. */
#ifndef RECA_REQUEST_H
#define RECA_REQUEST_H

#include "volume.h"

struct reca_cache_request {
	struct reca_request req;
	struct reca_volume *volume;
	struct reca_pool *pool;
	struct reca_plan plan;
	struct reca_claim claim;
	union {
		struct {
			struct reca_reader reader;
			enum reca_pick pick;	/* what to take from the SSD */
			atomic64_t *pin;	/* if it has one in place of a claim */
			enum reca_source source;
			u64 began;		/* if it is timed, or else 0 */
			bool offloaded;
			/* Else it waits for no fill, as it would wait for the disk twice. */
			bool covered;
		} read;
		struct {
			struct reca_page_set on_ssd;
			bool held;		/* one of those pages is held */
		} write;
		struct {
			sector_t at;
			struct reca_span zeroed;
			bool sent;		/* to the disk */
		} discard;
	};
};

static inline struct reca_cache_request *reca_cache_request_of(struct reca_io *io)
{
	return container_of(io, struct reca_cache_request, req.io);
}

void reca_make_plan(struct reca_cache_request *rq);
void reca_read(struct reca_cache_request *rq);
void reca_write(struct reca_cache_request *rq);
void reca_discard(struct reca_cache_request *rq);

/* Submits all of it to slots that follow each other, with no second look at the map. */
static inline void reca_request_to_row(struct reca_cache_request *rq, reca_slot_t first)
{
	struct reca_request *req = &rq->req;

	reca_io_submit(&req->io, &(struct reca_transfer){
		.dev = RECA_SSD,
		.op = req->op,
		.sector = reca_map_sector(rq->pool->map, first) + req->start % RECA_PAGE_SECTORS,
		.sectors = req->end - req->start,
		.req = req,
	});
}

/* Forgets the clean sectors under the claim, except in the SSD's pages to @keep. Needs its lock. */
static inline void reca_request_invalidate(struct reca_cache_request *rq,
					   const struct reca_page_set *keep)
{
	/* A fill that read the disk earlier must not put old data in their place. */
	if (RECA_RULE(write_invalidates_fills))
		reca_fills_invalidate(&rq->claim.region, rq->claim.start, rq->claim.end);
	reca_for_each_level(level, rq->pool->top)
		if (!level->lower || RECA_RULE(through_drops_upper_levels))
			level->ops->drop(level, &rq->claim, level->lower ? NULL : keep);
}

#endif

// SPDX-License-Identifier: GPL-2.0
/* What reads, writes and discards share. */
#include "request.h"

void reca_request_to_slots(struct reca_cache_request *rq, u32 flags)
{
	struct reca_request *req = &rq->req;
	struct reca_transfer t = { .dev = RECA_SSD,
				   .op = req->op,
				   .flags = flags,
				   .req = req,
				   .buf = req->buf };
	u32 skipped = req->buf ? 0 : req->start % RECA_PAGE_SECTORS;

	for (u32 i = 0; i < reca_request_pages(rq); i++) {
		for (u32 mask = rq->masks[i], first, sectors;
		     (sectors = reca_mask_take_run(&mask, &first));) {
			sector_t sector = reca_map_sector(rq->pool->map, rq->slots[i]) + first;
			u32 offset = pages_to_sectors(i) + first - skipped;

			if (t.sectors &&
			    (sector != t.sector + t.sectors || offset != t.offset + t.sectors)) {
				reca_io_submit(&req->io, &t);
				t.sectors = 0;
			}
			if (!t.sectors) {
				t.sector = sector;
				t.offset = offset;
			}
			t.sectors += sectors;
		}
	}
	if (t.sectors)
		reca_io_submit(&req->io, &t);
}

void reca_request_end(struct reca_io *io)
{
	reca_unstage(&reca_cache_request_of(io)->pool->staging, reca_request_of(io));
	reca_request_finish(io);
}

void reca_request_invalidate(struct reca_cache_request *rq, struct reca_level *last)
{
	/* A fill that read the disk earlier must not put old data in their place. */
	if (RECA_RULE(write_invalidates_fills))
		reca_fills_invalidate(&rq->claim.region, rq->claim.start, rq->claim.end);
	for (struct reca_level *level = rq->pool->top; level != last; level = level->lower)
		if (!level->lower || RECA_RULE(through_drops_upper_levels))
			level->ops->drop(level, &rq->claim);
}

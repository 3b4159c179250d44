// SPDX-License-Identifier: GPL-2.0
/*
 * A discard goes to the disk in one piece, as a thin volume needs it. Then its
 * sectors are dropped from the map, dirty ones too, a region at a time. In the
 * other order, a fill could cache what the disk was about to lose.
 */
#include "store.h"

#define REGIONS_PER_STEP	1024

static void drop_regions(struct reca_io *io);

static u64 region_end(const struct reca_request *req)
{
	return min(reca_region_end(req->discard.at), req->end);
}

/* Needs the claim, and the lock. */
static void drop_region(struct reca_request *req)
{
	const struct reca_region *region = &req->claim.region;
	u64 start = req->discard.at, end = region_end(req);
	/* After an error the disk may have lost the sectors or not, and dirty data must stay. */
	bool drop_dirty = !req->io.error[RECA_DISK] && reca_map_may_hold(region);

	reca_for_each_page(page, start, drop_dirty ? end : 0) {
		struct reca_slot *slot = reca_map_find(region, page);

		if (slot)
			reca_ledger_set_dirty(&req->io.store->ledger, slot,
					      slot->dirty & ~reca_page_mask(page, start, end));
	}
	reca_invalidate(&req->claim, start, end, NULL);
	reca_claim_release(&req->claim);
	req->discard.at = end;
}

static void drop_granted(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	unsigned long flags;

	reca_claim_lock(&req->claim, flags);
	drop_region(req);
	reca_claim_unlock(&req->claim, flags);
	drop_regions(io);
}

static void drop_regions(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	unsigned long flags;
	bool granted;

	for (int i = 0; i < REGIONS_PER_STEP; i++) {
		if (req->discard.at == req->end) {
			reca_request_finish(io);
			return;
		}
		reca_claim_init(&req->claim, io, req->discard.at, region_end(req));
		reca_claim_lock(&req->claim, flags);
		granted = reca_claim_acquire(&req->claim, RECA_CLAIM_THROUGH, drop_granted);
		if (granted)
			drop_region(req);
		reca_claim_unlock(&req->claim, flags);
		if (!granted)
			return;
		reca_env_yield();
	}
	reca_io_defer(io, drop_regions);
}

static void disk_done(struct reca_io *io)
{
	reca_flush_note_disk_write(io->store);
	drop_regions(io);
}

void reca_discard(struct reca_request *req)
{
	req->discard.at = req->start;
	reca_io_begin(&req->io, disk_done, 0);
	reca_request_to_disk(req, req->start, req->end);
	reca_io_end(&req->io);
}

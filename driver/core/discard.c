// SPDX-License-Identifier: GPL-2.0
/*
 * A disk may ignore a discard, or part of one, and keep what it had. Under dirty
 * sectors that is data from before the last write, which must not come back. So
 * a discard takes three steps:
 *
 * 1. The disk is zeroed under the dirty sectors, which are then dropped.
 * 2. The discard goes to the disk in one piece, as a thin volume needs it.
 * 3. The clean sectors are dropped. Before step 2, a fill could cache them again.
 *
 * The first and the last go over the range a region at a time.
 */
#include "store.h"

#define REGIONS_PER_STEP	1024

static void walk_regions(struct reca_io *io);

static u64 region_end(const struct reca_request *req)
{
	return min(reca_region_end(req->discard.at), req->end);
}

/* The next three need the claim, and the lock. */

/* From the first dirty page of this region's part of the discard to the last. */
static struct reca_span dirty_span(struct reca_request *req)
{
	const struct reca_region *region = &req->claim.region;
	u64 start = req->discard.at, end = region_end(req);
	struct reca_span span = {};

	reca_for_each_page(page, start, reca_map_may_hold(region) ? end : 0) {
		struct reca_slot *slot = reca_map_find(region, page);

		if (!slot || !(slot->dirty & reca_page_mask(page, start, end)))
			continue;
		if (!span.end)
			span.start = max(start, reca_sector_of(page));
		span.end = min(end, reca_sector_of(page + 1));
	}
	return span;
}

static void drop_dirty(struct reca_request *req)
{
	u64 start = req->discard.zeroed_start, end = req->discard.zeroed_end;
	struct reca_store *store = req->io.store;

	/* Or a crash could keep the record that drops them, and lose the zeroes. */
	WRITE_ONCE(store->journal.disk_unflushed, true);
	reca_for_each_page(page, start, end) {
		struct reca_slot *slot = reca_map_find(&req->claim.region, page);

		if (slot)
			reca_ledger_set_dirty(&store->ledger, slot,
					      slot->dirty & ~reca_page_mask(page, start, end));
	}
}

static void leave_region(struct reca_request *req)
{
	u64 end = region_end(req);

	reca_invalidate(&req->claim, req->discard.at, end, NULL);
	reca_claim_release(&req->claim);
	req->discard.at = end;
}

static void zeroes_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	unsigned long flags;

	reca_flush_note_disk_write(io->store);
	reca_claim_lock(&req->claim, flags);
	if (!reca_io_error(io))
		drop_dirty(req);
	leave_region(req);
	reca_claim_unlock(&req->claim, flags);
	if (reca_io_error(io))
		reca_request_finish(io);
	else
		walk_regions(io);
}

static void write_zeroes(struct reca_request *req, struct reca_span span)
{
	req->discard.zeroed_start = span.start;
	req->discard.zeroed_end = span.end;
	reca_io_begin(&req->io, zeroes_done, 0);
	reca_io_submit(&req->io, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = RECA_ZERO,
		.sector = span.start,
		.sectors = span.end - span.start,
		.req = req,
		.offset = span.start - req->start,
	});
	reca_io_end(&req->io);
}

/* Needs the claim. False: the walk goes on once the zeroes have been written. */
static bool visit_region(struct reca_request *req)
{
	struct reca_span span = {};
	unsigned long flags;

	reca_claim_lock(&req->claim, flags);
	if (!req->discard.sent)
		span = dirty_span(req);
	if (!span.end)
		leave_region(req);
	reca_claim_unlock(&req->claim, flags);
	if (span.end)
		write_zeroes(req, span);
	return !span.end;
}

static void region_granted(struct reca_io *io)
{
	if (visit_region(reca_request_of(io)))
		walk_regions(io);
}

static void disk_done(struct reca_io *io)
{
	reca_flush_note_disk_write(io->store);
	walk_regions(io);
}

static void send_to_disk(struct reca_request *req)
{
	req->discard.sent = true;
	req->discard.at = req->start;
	reca_io_begin(&req->io, disk_done, 0);
	reca_request_to_disk(req, req->start, req->end);
	reca_io_end(&req->io);
}

static void walk_regions(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	unsigned long flags;
	bool granted;

	for (int i = 0; req->discard.at < req->end; i++) {
		if (i == REGIONS_PER_STEP) {
			reca_io_defer(io, walk_regions);
			return;
		}
		reca_claim_init(&req->claim, io, req->discard.at, region_end(req));
		reca_claim_lock(&req->claim, flags);
		granted = reca_claim_acquire(&req->claim, RECA_CLAIM_THROUGH, region_granted);
		reca_claim_unlock(&req->claim, flags);
		if (!granted || !visit_region(req))
			return;
		reca_env_yield();
	}
	if (req->discard.sent)
		reca_request_finish(io);
	else
		send_to_disk(req);
}

void reca_discard(struct reca_request *req)
{
	req->discard.sent = false;
	req->discard.at = req->start;
	if (READ_ONCE(req->io.store->ledger.nr_dirty))
		walk_regions(&req->io);
	else
		send_to_disk(req);
}

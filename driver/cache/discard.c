// SPDX-License-Identifier: GPL-2.0
/*
 * A disk may ignore a discard, or part of one, and keep what it had. Under dirty
 * sectors that is data from before the last write, which must not come back. So
 * a discard takes three steps:
 *
 * 1. The disk is zeroed under the dirty pages, which are then dropped. One that is covered only in
 *    part gets an ordinary write of zeroes. Pages that a crash could bring back as clean are withdrawn.
 * 2. The discard goes to the disk in one piece, as a thin volume needs it.
 * 3. The clean pages are dropped. Before step 2, a fill could cache them again.
 *
 * The first and the last go over the range a region at a time.
 */
#include "request.h"

#define REGIONS_PER_STEP	1024

static void walk_regions(struct reca_io *io);

static sector_t region_end(const struct reca_cache_request *rq)
{
	return min(reca_region_end(rq->discard.at), rq->req.end);
}

/* The next three need the claim, and the lock. */

static bool dirty_within(struct reca_entry entry, reca_page_t page, struct reca_span span)
{
	return entry.dirty && !(entry.dirty & ~reca_page_mask(page, span.start, span.end));
}

/* From the first dirty page of this region's part of the discard to the last. */
static struct reca_span dirty_span(struct reca_cache_request *rq)
{
	const struct reca_region *region = &rq->claim.region;
	struct reca_span part = { rq->discard.at, region_end(rq) }, span = {};

	reca_for_each_page(page, part.start, reca_map_may_hold(region) ? part.end : 0) {
		if (!dirty_within(reca_map_lookup(region, page), page, part))
			continue;
		if (!span.end)
			span.start = max(part.start, reca_sector_of(page));
		span.end = min(part.end, reca_page_end(page));
	}
	return span;
}

static void drop_dirty(struct reca_cache_request *rq)
{
	struct reca_meta *meta = rq->pool->meta;
	struct reca_ledger_changes changes;

	/* A crash must not keep the record that drops the sectors, and lose the zeroes. */
	if (!meta->ledger.shared && RECA_RULE(zeroes_flushed_before_record))
		WRITE_ONCE(meta->journal.disk_unflushed, true);
	reca_ledger_begin(&changes, &meta->ledger, &rq->claim.region);
	reca_for_each_page(page, rq->discard.zeroed.start, rq->discard.zeroed.end) {
		struct reca_entry entry = reca_map_lookup(&rq->claim.region, page);

		entry.flags |= RECA_ENTRY_DISCARDED;
		if (dirty_within(entry, page, rq->discard.zeroed))
			reca_ledger_drop(&changes, page, entry);
	}
	reca_ledger_end(&changes);
}

static bool withdraw(struct reca_cache_request *rq)
{
	struct reca_ledger_changes changes;
	bool saved;

	reca_ledger_begin(&changes, &rq->pool->meta->ledger, &rq->claim.region);
	saved = reca_ledger_withdraw(&changes,
				     (struct reca_span){ rq->claim.start, rq->claim.end });
	reca_ledger_end(&changes);
	return saved && RECA_RULE(discard_withdraws_saved);
}

static void leave_region(struct reca_cache_request *rq)
{
	reca_request_invalidate(rq, NULL);
	reca_claim_release(&rq->claim);
	rq->discard.at = region_end(rq);
}

static void finish(struct reca_io *io)
{
	atomic_dec(&reca_cache_request_of(io)->volume->share->unsavable);
	reca_request_finish(io);
}

static void withdrawn(struct reca_io *io)
{
	if (reca_withdrawal_error(&reca_cache_request_of(io)->volume->withdrawal, io)) {
		finish(io);
		return;
	}
	io->error[RECA_SSD] = 0;
	walk_regions(io);
}

/* The walk then goes on from where it is. */
static void await_withdrawal(struct reca_cache_request *rq)
{
	reca_io_begin(&rq->req.io, withdrawn, 0);
	reca_withdrawal_wait(&rq->volume->withdrawal, &rq->req.io);
	reca_io_end(&rq->req.io);
}

static void zeroes_done(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	unsigned long flags;

	reca_disk_note_write(io->disk);
	reca_claim_lock(&rq->claim, flags);
	if (!reca_io_error(io))
		drop_dirty(rq);
	leave_region(rq);
	reca_claim_unlock(&rq->claim, flags);
	if (reca_io_error(io))
		finish(io);
	else
		walk_regions(io);
}

static void write_zeroes(struct reca_cache_request *rq, struct reca_span span)
{
	rq->discard.zeroed = span;
	reca_io_begin(&rq->req.io, zeroes_done, 0);
	reca_io_submit(&rq->req.io,
		       &(struct reca_transfer){
			       .dev = RECA_DISK,
			       .op = RECA_RULE(discard_zeroes_under_dirty) ? RECA_ZERO :
									     RECA_DISCARD,
			       .flags = rq->pool->meta->ledger.shared &&
							RECA_RULE(pool_zeroes_with_fua) ?
						RECA_FUA :
						0,
			       .sector = span.start,
			       .sectors = span.end - span.start,
			       .req = &rq->req,
			       .offset = span.start - rq->req.start,
		       });
	reca_io_end(&rq->req.io);
}

/* Needs the claim. False: the walk goes on once the zeroes have been written, or may be. */
static bool visit_region(struct reca_cache_request *rq)
{
	struct reca_span span = {};
	unsigned long flags;
	bool saved = false;

	reca_claim_lock(&rq->claim, flags);
	if (!rq->discard.sent) {
		span = dirty_span(rq);
		saved = withdraw(rq);
	}
	if (!span.end)
		leave_region(rq);
	else if (saved)
		reca_claim_release(&rq->claim);
	reca_claim_unlock(&rq->claim, flags);
	rq->discard.withdrawing |= saved;
	if (span.end && saved)
		await_withdrawal(rq);
	else if (span.end)
		write_zeroes(rq, span);
	return !span.end;
}

static void region_granted(struct reca_io *io)
{
	if (visit_region(reca_cache_request_of(io)))
		walk_regions(io);
}

static void disk_done(struct reca_io *io)
{
	reca_disk_note_write(io->disk);
	walk_regions(io);
}

static void send_to_disk(struct reca_cache_request *rq)
{
	rq->discard.sent = true;
	rq->discard.at = rq->req.start;
	reca_io_begin(&rq->req.io, disk_done, 0);
	reca_request_to_disk(&rq->req, rq->req.start, rq->req.end);
	reca_io_end(&rq->req.io);
}

static void walk_regions(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	unsigned long flags;
	bool granted;

	for (int i = 0; rq->discard.at < rq->req.end; i++) {
		if (i == REGIONS_PER_STEP) {
			reca_io_defer(io, walk_regions);
			return;
		}
		reca_claim_init(&rq->claim, rq->pool->map, io, rq->discard.at, region_end(rq));
		reca_claim_lock(&rq->claim, flags);
		granted = reca_claim_acquire(&rq->claim, RECA_CLAIM_THROUGH, region_granted);
		reca_claim_unlock(&rq->claim, flags);
		if (!granted || !visit_region(rq))
			return;
		reca_env_yield();
	}
	if (rq->discard.sent) {
		finish(io);
	} else if (rq->discard.withdrawing) {
		/* One commit serves all regions, and a second walk finds out if it has. */
		rq->discard.withdrawing = false;
		rq->discard.at = rq->req.start;
		await_withdrawal(rq);
	} else {
		send_to_disk(rq);
	}
}

static void discard_whole(struct reca_cache_request *rq)
{
	struct reca_share *share = rq->volume->share;

	rq->discard.sent = false;
	rq->discard.withdrawing = false;
	rq->discard.at = rq->req.start;
	/* No claim covers the range while the disk has the discard. */
	atomic_inc(&share->unsavable);
	if (reca_share_nr_dirty(share) || READ_ONCE(share->keeps_clean))
		walk_regions(&rq->req.io);
	else
		send_to_disk(rq);
}

static void zero_edges(struct reca_io *io);

static void edge_zeroed(struct reca_request *req, int error)
{
	struct reca_cache_request *rq = reca_cache_request_of(&req->io);

	req->op = RECA_DISCARD;
	req->start = rq->whole.span.start;
	req->end = rq->whole.span.end;
	req->done = rq->whole.done;
	req->io.error[RECA_DISK] = error;
	reca_io_defer(&req->io, error ? reca_request_finish : zero_edges);
}

static bool leaves_dirty(struct reca_cache_request *rq, reca_page_t page)
{
	u8 mask = reca_page_mask(page, rq->req.start, rq->req.end), dirty;
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(rq->pool->map, page, &region);
	reca_region_lock(&region, flags);
	dirty = reca_map_lookup(&region, page).dirty;
	reca_region_unlock(&region, flags);
	return (dirty & mask) && (dirty & ~mask);
}

/* The request is a write of zeroes for as long as that takes. */
static void zero_edges(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);
	struct reca_request *req = &rq->req;

	while (rq->whole.edges_left) {
		reca_page_t page = reca_page_of(--rq->whole.edges_left ? req->start : req->end - 1);

		if (!leaves_dirty(rq, page))
			continue;
		req->op = RECA_ZERO;
		req->start = max(req->start, reca_sector_of(page));
		req->end = min(req->end, reca_page_end(page));
		req->done = edge_zeroed;
		req->target->ops->submit(io);
		return;
	}
	discard_whole(rq);
}

void reca_discard(struct reca_cache_request *rq)
{
	rq->whole.span = (struct reca_span){ rq->req.start, rq->req.end };
	rq->whole.done = rq->req.done;
	rq->whole.edges_left = (rq->req.start | rq->req.end) % RECA_PAGE_SECTORS ? 2 : 0;
	zero_edges(&rq->req.io);
}

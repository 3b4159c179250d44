// SPDX-License-Identifier: GPL-2.0
/*
 * What a read gets from the SSD is verified before its caller sees it. A page that fails is read
 * again by itself, with writes kept off it. If it has no good copy then, a clean one comes from the
 * disk.
 */
#include "request.h"

static void next_page(struct reca_cache_request *rq);

static void copy_out(struct reca_cache_request *rq, u32 index, u32 mask)
{
	sector_t start = reca_sector_of(reca_request_page(rq, index));

	rq->read.wanted[index] &= ~mask;
	for (u32 first, sectors; (sectors = reca_mask_take_run(&mask, &first));)
		reca_stage_copy(&rq->req, start + first, start + first + sectors);
}

static bool is_good(struct reca_cache_request *rq, u32 index, bool believed)
{
	u32 sum = rq->read.sums[index];

	if (sum == RECA_NO_SUM)
		return believed;
	/* After an error the buffer has whatever it had, and that is not even worth a look. */
	return !rq->req.io.error[RECA_SSD] &&
	       (!RECA_RULE(read_is_verified) ||
		reca_sum(rq->req.io.env, from_page(reca_request_page(rq, index)),
			 reca_request_data(rq, index, rq->masks[index])) == sum);
}

bool reca_read_deliver(struct reca_cache_request *rq)
{
	bool believed = !rq->req.io.error[RECA_SSD] && !READ_ONCE(rq->pool->ssd->lost_writes),
	     all = true;
	u32 pages = reca_request_pages(rq), good = 0;

	if (unlikely(rq->read.lost))
		return false;
	if (!rq->req.buf)
		return believed;
	while (good < pages && rq->read.all_on_ssd && is_good(rq, good, believed))
		good++;
	/* In one walk over the caller's memory. */
	if (likely(good == pages)) {
		reca_stage_copy(&rq->req, rq->req.start, rq->req.end);
		return true;
	}
	for (u32 i = 0; i < pages; i++) {
		if (rq->read.wanted[i] && (i < good || is_good(rq, i, believed)))
			copy_out(rq, i, rq->read.wanted[i]);
		all &= !rq->read.wanted[i];
	}
	return all;
}

static void read_disk(struct reca_cache_request *rq)
{
	sector_t start = 0, end = 0;

	reca_io_begin(&rq->req.io, reca_request_end, RECA_IO_ATOMIC);
	for (u32 i = 0; i < reca_request_pages(rq); i++) {
		for (u32 mask = rq->read.wanted[i], first, sectors;
		     (sectors = reca_mask_take_run(&mask, &first));) {
			sector_t at = reca_sector_of(reca_request_page(rq, i)) + first;

			if (at != end && end)
				reca_request_to_disk(&rq->req, start, end);
			start = at == end ? start : at;
			end = at + sectors;
		}
	}
	if (end)
		reca_request_to_disk(&rq->req, start, end);
	reca_io_end(&rq->req.io);
}

static void page_verified(struct reca_verify *v)
{
	struct reca_cache_request *rq = container_of(v, struct reca_cache_request, verify);
	u32 index = rq->read.next++;

	if (!v->error)
		copy_out(rq, index, rq->read.wanted[index] & v->data.mask);
	else if (v->dirty)
		rq->read.lost |= !!(rq->read.wanted[index] & v->data.mask);
	else
		reca_pool_drop_page(rq->pool, &rq->claim, v->page);
	next_page(rq);
}

/* An SSD that has failed is not asked for what the disk has too. */
static bool worth_asking(struct reca_cache_request *rq, reca_page_t page)
{
	struct reca_ssd *ssd = rq->pool->ssd;
	struct reca_entry entry;
	unsigned long flags;

	reca_claim_lock(&rq->claim, flags);
	entry = reca_map_lookup(&rq->claim.region, page);
	reca_claim_unlock(&rq->claim, flags);
	return entry.dirty ||
	       (entry.valid && !reca_ssd_retired(ssd) &&
		reca_ssd_holders(ssd, reca_map_sector(rq->pool->map, entry.slot), entry.valid));
}

static void next_page(struct reca_cache_request *rq)
{
	for (; rq->read.next < reca_request_pages(rq); rq->read.next++) {
		reca_page_t page = reca_request_page(rq, rq->read.next);

		if (!rq->read.wanted[rq->read.next])
			continue;
		if (worth_asking(rq, page)) {
			reca_verify(&rq->verify, &rq->claim.region, page, rq->req.buf,
				    rq->read.next);
			return;
		}
		reca_pool_drop_page(rq->pool, &rq->claim, page);
	}
	reca_claim_drop(&rq->claim);
	if (!rq->read.lost) {
		read_disk(rq);
		return;
	}
	rq->req.io.error[RECA_SSD] = -EIO;
	reca_request_end(&rq->req.io);
}

static void claimed(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	rq->read.lost = false;
	rq->read.next = 0;
	reca_verify_init(&rq->verify, io->env, &rq->pool->meta->journal, page_verified);
	next_page(rq);
}

static void staged(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	rq->claim.start = round_down(rq->req.start, RECA_PAGE_SECTORS);
	rq->claim.end = round_up(rq->req.end, RECA_PAGE_SECTORS);
	reca_claim_then(&rq->claim, RECA_CLAIM_THROUGH, claimed);
}

void reca_reread(struct reca_io *io)
{
	struct reca_cache_request *rq = reca_cache_request_of(io);

	if (rq->req.buf || reca_stage(&rq->pool->staging, &rq->req, staged))
		staged(io);
}

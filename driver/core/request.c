// SPDX-License-Identifier: GPL-2.0
/* A request's way in, and what the paths for each kind of request share. */
#include "store.h"

void reca_request_finish(struct reca_io *io)
{
	reca_env_complete(io->env, reca_request_of(io), reca_io_error(io));
}

void reca_dispatch(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	if (unlikely(!io->store)) {
		reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
		reca_request_to_disk(req, req->start, req->end);
		reca_io_end(io);
		return;
	}
	if (io->store->tier) {
		reca_tier_submit(req);
		return;
	}
	if (unlikely(req->op == RECA_DISCARD)) {
		reca_discard(req);
		return;
	}
	reca_make_plan(req);
	reca_claim_init(&req->claim, io, req->start, req->end);
	if (req->op == RECA_READ)
		reca_read(req);
	else
		reca_write(req);
}

void reca_submit(struct reca_cache *cache, struct reca_request *req)
{
	req->cache = cache;
	reca_io_init(&req->io, cache->env, cache->store, false);
	if (req->op == RECA_FLUSH || (req->flags & RECA_PREFLUSH))
		reca_flush(req);
	else
		reca_dispatch(&req->io);
}

void reca_request_to_disk(struct reca_request *req, u64 start, u64 end)
{
	reca_io_submit(&req->io, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = req->op,
		.flags = req->flags & RECA_FUA,
		.sector = start,
		.sectors = end - start,
		.req = req,
		.offset = start - req->start,
	});
}

void reca_request_to_ssd(struct reca_request *req, u64 start, const struct reca_run *run,
			 u32 flags)
{
	reca_io_submit(&req->io, &(struct reca_transfer){
		.dev = RECA_SSD,
		.op = req->op,
		.flags = flags,
		.sector = run->ssd_sector,
		.sectors = run->sectors,
		.req = req,
		.offset = start - req->start,
	});
}

void reca_request_to_row(struct reca_request *req, u32 first_slot)
{
	reca_io_submit(&req->io, &(struct reca_transfer){
		.dev = RECA_SSD,
		.op = req->op,
		.sector = reca_slot_sector(&req->io.store->map, first_slot) +
			  req->start % RECA_PAGE_SECTORS,
		.sectors = req->end - req->start,
		.req = req,
	});
}

struct reca_survey reca_request_survey(struct reca_request *req)
{
	struct reca_policy_state *state = &req->io.store->evictor.state;
	struct reca_access access = reca_access_of(req);
	struct reca_survey survey = { .all_valid = true, .in_a_row = true };

	reca_for_each_page(page, req->start, req->end) {
		struct reca_slot *slot = reca_map_find(&req->claim.region, page);
		u32 number;

		if (!slot) {
			survey.all_valid = false;
			survey.in_a_row = false;
			survey.unmapped++;
			survey.not_dirty++;
			continue;
		}
		number = reca_slot_number(req->claim.region.map, slot);
		if (page == access.page)
			survey.first_slot = number;
		survey.in_a_row &= number == survey.first_slot + (page - access.page);
		survey.all_valid &= !(reca_page_mask(page, req->start, req->end) & ~slot->valid);
		survey.not_dirty += !slot->dirty;
		survey.unasked |= reca_use_slot(slot, req->plan.policy, state, &access);
	}
	return survey;
}

void reca_invalidate(struct reca_claim *claim, u64 start, u64 end, const struct reca_pages *keep)
{
	const struct reca_region *region = &claim->region;
	struct reca_store *store = claim->io->store;

	/* Or a fill that read the disk earlier would put old data in their place. */
	reca_fills_spoil(region, start, end);
	if (store->ram)
		reca_ram_forget(store->ram, claim, start, end);
	if (!reca_map_may_hold(region))
		return;
	reca_for_each_page(page, start, end) {
		struct reca_slot *slot = reca_map_find(region, page);

		if (!slot || (keep && reca_pages_has(keep, page)))
			continue;
		WRITE_ONCE(slot->valid,
			   slot->valid & (~reca_page_mask(page, start, end) | slot->dirty));
		slot->flags &= ~RECA_SLOT_DESTAGING;
		if (slot->valid || reca_slot_held(slot) ||
		    reca_page_claimed(region, page, RECA_CLAIMS_ANY, claim))
			continue;
		if (reca_map_try_remove(region, slot) && store->trim)
			reca_trim_add(store->trim, reca_slot_number(region->map, slot));
	}
}

// SPDX-License-Identifier: GPL-2.0
#include "store.h"

static u32 ghost_sets(u32 pages)
{
	return DIV_ROUND_UP(pages, RECA_HISTORY_WAYS);
}

u64 reca_ram_bytes(u32 pages)
{
	return (u64)pages * (RECA_PAGE_BYTES + sizeof(void *) + sizeof(struct reca_copy)) +
	       reca_map_bytes(pages) + (u64)ghost_sets(pages) * sizeof(struct reca_history_set);
}

struct reca_ram *reca_ram_new(struct reca_store *store, u32 pages)
{
	struct reca_env *env = store->env;
	struct reca_ram *ram = reca_env_alloc(env, sizeof(*ram));

	if (!ram)
		return NULL;
	ram->store = store;
	spin_lock_init(&ram->lock);
	ram->overflow.ram_pages = pages;
	ram->memory = reca_buf_alloc(env, pages);
	if (ram->memory && !reca_history_alloc(&ram->overflow.ghosts, env, ghost_sets(pages)) &&
	    !reca_map_init_beside(&ram->map, env, pages, &store->map) && !reca_map_build(&ram->map))
		return ram;
	reca_ram_free(ram);
	return NULL;
}

void reca_ram_free(struct reca_ram *ram)
{
	struct reca_env *env = ram->store->env;

	reca_map_exit(&ram->map, env);
	reca_history_free(&ram->overflow.ghosts, env);
	reca_buf_free(env, ram->memory);
	reca_env_free(env, ram, sizeof(*ram));
}

void reca_ram_status(struct reca_ram *ram, struct reca_status *status)
{
	const struct reca_pair *pair = ram->store->pair;
	u32 used = ram->map.nr_slots - READ_ONCE(ram->map.nr_free);
	u32 share = pair ? READ_ONCE(pair->backlog.share) : 0;

	status->ram_bytes = (u64)ram->map.nr_slots * RECA_PAGE_BYTES;
	status->ram_cached_bytes = (u64)(used - min(used, share)) * RECA_PAGE_BYTES;
	status->ram_write_share_bytes = (u64)share * RECA_PAGE_BYTES;
	status->spilling = reca_overflow_spills(&ram->overflow, &ram->store->cache->tunables.overflow);
}

void reca_ram_move(struct reca_ram *ram, const struct reca_transfer *t)
{
	struct reca_env *env = ram->store->env;

	reca_env_count(env, t->op == RECA_READ ? RECA_STAT_RAM_READ_BYTES : RECA_STAT_RAM_WRITTEN_BYTES,
		       t->sectors << SECTOR_SHIFT);
	reca_env_copy(env, t, ram->memory);
}

u64 reca_ram_read(struct reca_ram *ram, struct reca_request *req)
{
	struct reca_region region;
	struct reca_run run;
	unsigned long flags;

	reca_map_locate(&ram->map, reca_page_of(req->start), &region);
	for (; req->read.at < req->end; req->read.at += run.sectors) {
		reca_claim_lock(&req->claim, flags);
		run = reca_map_run(&region, req->read.at, req->end, RECA_PICK_VALID, NULL);
		reca_claim_unlock(&req->claim, flags);
		if (!run.picked)
			return req->read.at + run.sectors;
		reca_ram_move(ram, &(struct reca_transfer){
			.op = RECA_READ,
			.sector = run.ssd_sector,
			.sectors = run.sectors,
			.req = req,
			.offset = req->read.at - req->start,
		});
	}
	return req->end;
}

void reca_ram_note(struct reca_request *req, enum reca_source source)
{
	struct reca_ram *ram = req->io.store->ram;

	if (source == RECA_SOURCE_RAM)
		reca_env_count(req->io.env, RECA_STAT_RAM_HITS, 1);
	/* A sample will do, and a hit must not wait. */
	if (!spin_trylock(&ram->lock))
		return;
	reca_overflow_request(&ram->overflow, &req->cache->tunables.overflow, source,
			      reca_page_of(req->start), reca_pages_in(req->start, req->end));
	spin_unlock(&ram->lock);
}

u8 reca_ram_valid(struct reca_ram *ram, u64 page)
{
	struct reca_region region;

	if (!ram)
		return 0;
	reca_map_locate(&ram->map, page, &region);
	return reca_map_valid(&region, page);
}

void reca_ram_survey(struct reca_ram *ram, struct reca_request *req, struct reca_survey *survey)
{
	struct reca_access access = reca_access_of(req);
	struct reca_region region;

	reca_map_locate(&ram->map, access.page, &region);
	survey->in_ram = true;
	survey->all_valid = true;
	reca_for_each_page(page, req->start, req->end) {
		struct reca_slot *slot = reca_map_find(&region, page);
		u8 wanted = reca_page_mask(page, req->start, req->end) & ~(slot ? slot->valid : 0);

		survey->in_ram &= !wanted;
		survey->all_valid &= !(wanted & ~reca_map_valid(&req->claim.region, page));
		if (!slot)
			continue;
		/* A neighbour's first use is no sign that it will have another. */
		if (reca_use_slot(slot, req->plan.policy, &ram->store->evictor.state, &access))
			survey->unasked = true;
		else
			slot->flags |= RECA_SLOT_RECENT;
	}
}

void reca_ram_forget(struct reca_ram *ram, const struct reca_claim *claim, u64 start, u64 end)
{
	struct reca_region region;

	reca_map_locate(&ram->map, reca_page_of(start), &region);
	if (!reca_map_may_hold(&region))
		return;
	reca_for_each_page(page, start, end) {
		struct reca_slot *slot = reca_map_find(&region, page);

		if (!slot)
			continue;
		slot->valid &= ~reca_page_mask(page, start, end);
		if (!slot->valid && !reca_page_claimed(&region, page, RECA_CLAIMS_ANY, claim))
			reca_map_remove(&region, slot);
	}
}

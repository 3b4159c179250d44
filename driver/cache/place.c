// SPDX-License-Identifier: GPL-2.0
/*
 * Where each page of a write goes on the SSD. It gets a fresh slot, which enters the map once the
 * data has landed, so a record and its checksum stay true until the next one is durable. Only
 * sectors that a slot lacks are added to it in place. With no checksums and one SSD, most pages are
 * overwritten.
 */
#include "request.h"

static bool is_fresh(const struct reca_cache_request *rq, u32 index)
{
	return reca_pages_has(&rq->write.fresh, reca_request_page(rq, index));
}

static bool stays_in_slot(struct reca_cache_request *rq, struct reca_entry entry, u8 mask)
{
	struct reca_pool *pool = rq->pool;

	if (!entry.valid || entry.health)
		return false;
	if (!(entry.valid & mask))
		return reca_pool_can_extend(pool, entry, !rq->write.through);
	if (reca_pool_copies(pool) && RECA_RULE(overwrite_takes_new_slot))
		return false;
	if (entry.dirty && rq->write.through)
		return false;
	/* A record that calls the page clean may be durable, or on its way there. */
	return !RECA_RULE(saved_slot_not_overwritten) ||
	       !(reca_ledger_binding(&pool->meta->ledger, entry.flags) &
		 (entry.dirty ? RECA_ENTRY_SAVED : RECA_ENTRY_SAVED | RECA_ENTRY_LOGGED));
}

static bool claims_page(const struct reca_cache_request *rq, reca_page_t page)
{
	return rq->claim.start <= reca_sector_of(page) && rq->claim.end >= reca_page_end(page);
}

static void plan_page(struct reca_cache_request *rq, u32 index, struct reca_entry entry)
{
	reca_page_t page = reca_request_page(rq, index);
	struct reca_write_state *w = &rq->write;
	u8 mask = reca_request_mask(rq, index), rest = entry.valid & ~mask;
	bool to_ssd = !w->through || (w->updates && claims_page(rq, page) &&
				      (!entry.dirty || (entry.dirty & mask)));

	rq->masks[index] = to_ssd ? mask : 0;
	rq->slots[index] = reca_entry_mapped(entry) ? entry.slot : RECA_NO_SLOT;
	w->over_dirty |= entry.dirty & mask;
	if (unlikely(mask != RECA_WHOLE_PAGE))
		*reca_edge_of(rq, index) = (struct reca_edge){ .valid = rest ? entry.valid : 0, .dirty = entry.dirty };
	if (to_ssd && stays_in_slot(rq, entry, mask)) {
		/* Its record, which a crash would drop, is about to be wrong. */
		if ((entry.valid & mask) && (entry.flags & RECA_ENTRY_SAVED)) {
			reca_map_set_flag(&rq->claim.region, entry.slot, RECA_ENTRY_SAVED, false);
			reca_ledger_note_unsaved(&rq->pool->meta->ledger, entry.slot);
		}
		return;
	}
	if (to_ssd) {
		reca_pages_add(&w->fresh, page);
		++*(reca_entry_mapped(entry) ? &w->nr_moved : &w->nr_new);
	}
	if (unlikely(rest) && (to_ssd || (entry.dirty & mask))) {
		reca_edge_of(rq, index)->rest = rest;
		w->needs_buf = true;
		w->needs_pages |= !claims_page(rq, page);
	}
}

void reca_place_plan(struct reca_cache_request *rq)
{
	struct reca_write_state *w = &rq->write;

	w->nr_moved = 0;
	w->nr_new = 0;
	w->over_dirty = false;
	memset(w->edges, 0, sizeof(w->edges));
	reca_pages_clear(&w->fresh);
	for (u32 i = 0; i < reca_request_pages(rq); i++)
		plan_page(rq, i, reca_map_lookup(&rq->claim.region, reca_request_page(rq, i)));
}

/* A write that is absorbed saves a seek at once, whatever its future. */
static bool heeds_policy(const struct reca_plan *plan)
{
	return plan->use.policy->filters ? plan->filter_writes : plan->mode != RECA_MODE_WB;
}

static bool admits(struct reca_cache_request *rq)
{
	struct reca_evictor *ev = &rq->pool->evictor;

	if (rq->plan.bypass || (!reca_evict_admits(ev, rq->plan.use.policy, rq->plan.owner,
						   &rq->plan.use.access, &rq->write.score) &&
				heeds_policy(&rq->plan) && !rq->plan.pinned))
		return false;
	if (rq->plan.transient && !rq->plan.use.policy->filters)
		rq->write.score = reca_score_forgotten(READ_ONCE(ev->state.clock));
	return true;
}

/* The pages that were not cached do without the SSD, and with @all those that were too. */
static void leave_out(struct reca_cache_request *rq, bool all)
{
	for (u32 i = 0; i < reca_request_pages(rq); i++)
		if (is_fresh(rq, i) && (all || rq->slots[i] == RECA_NO_SLOT))
			rq->masks[i] = 0;
	rq->write.nr_new = 0;
	rq->write.nr_moved = all ? 0 : rq->write.nr_moved;
}

static void count_pending(struct reca_quota *quota, u32 *counted, u32 pages)
{
	if (unlikely(pages != *counted))
		atomic_add((int)pages - (int)*counted, &quota->pending);
	*counted = pages;
}

/* Without this, writes that are in flight together would each find the same room under a limit. */
static void set_pending(struct reca_cache_request *rq, u32 pages)
{
	struct reca_owner owner = rq->plan.owner;

	count_pending(&owner.stake->quotas[0], &rq->write.disk_pending,
		      READ_ONCE(rq->volume->bounded) ? pages : 0);
	count_pending(&owner.stake->quotas[owner.tenant], &rq->write.tenant_pending,
		      owner.tenant ? pages : 0);
}

int reca_place_reserve(struct reca_cache_request *rq)
{
	struct reca_write_state *w = &rq->write;
	int error = 0;

	if (w->nr_new && (!w->admits_new || !admits(rq))) {
		if (!w->through)
			return -ENOSPC;
		leave_out(rq, false);
	}
	if (w->nr_moved + w->nr_new)
		error = reca_evict_reserve(&rq->pool->evictor, rq->plan.use.policy, rq->plan.owner,
					   w->nr_moved + w->nr_new, w->nr_new);
	if (!error)
		set_pending(rq, w->nr_new);
	if (!error || !w->through || (error == -EAGAIN && w->slot_waits))
		return error;
	leave_out(rq, true);
	return 0;
}

void reca_place_unreserve(struct reca_cache_request *rq)
{
	set_pending(rq, 0);
	reca_freelist_unreserve(reca_map_freelist(rq->pool->map),
				rq->write.nr_moved + rq->write.nr_new);
}

/* The sectors that a fresh slot is to have. */
static u8 valid_of(struct reca_cache_request *rq, u32 index)
{
	struct reca_edge *edge = reca_edge_of(rq, index);

	return reca_request_mask(rq, index) | (edge ? edge->known : 0);
}

static bool prepare_edge(struct reca_cache_request *rq, u32 index)
{
	unsigned long flags;
	bool prepared;

	if (!rq->masks[index] || !is_fresh(rq, index) || valid_of(rq, index) == RECA_WHOLE_PAGE)
		return true;
	reca_claim_lock(&rq->claim, flags);
	prepared = reca_map_prepare_partial(&rq->claim.region, rq->slots[index]);
	reca_claim_unlock(&rq->claim, flags);
	if (prepared)
		return true;
	reca_freelist_give(reca_map_freelist(rq->pool->map), from_slot(rq->slots[index]), false);
	rq->masks[index] = 0;
	return rq->write.through;
}

bool reca_place_take(struct reca_cache_request *rq)
{
	u32 last = reca_request_pages(rq) - 1;

	for (u32 i = 0; i <= last; i++) {
		if (!rq->masks[i] || !is_fresh(rq, i))
			continue;
		rq->slots[i] = to_slot(reca_freelist_take(reca_map_freelist(rq->pool->map)));
		rq->masks[i] = valid_of(rq, i);
	}
	return prepare_edge(rq, 0) && (!last || prepare_edge(rq, last));
}

/* The block then has what its checksum is of, and nothing of what the buffer last held. */
static void zero_rest(struct reca_cache_request *rq, u32 index)
{
	for (u32 rest = (u8)~valid_of(rq, index), first, sectors;
	     reca_env_has_data(rq->req.io.env) && (sectors = reca_mask_take_run(&rest, &first));)
		memset((u8 *)reca_buf_block(rq->req.buf, index) + (first << SECTOR_SHIFT), 0,
		       sectors << SECTOR_SHIFT);
}

static void seal_page(struct reca_cache_request *rq, u32 index)
{
	struct reca_edge_key key = { .page = reca_request_page(rq, index),
				     .slot = rq->slots[index] };
	struct reca_page_data data = reca_request_data(rq, index, rq->masks[index]);
	struct reca_edge *edge = reca_edge_of(rq, index);
	struct reca_map *map = rq->pool->map;
	struct reca_env *env = rq->req.io.env;

	if (!reca_map_has_sums(map)) {
		key.sum = RECA_NO_SUM;
	} else if (is_fresh(rq, index) || data.mask == RECA_WHOLE_PAGE) {
		key.sum = reca_sum(env, from_page(key.page), data);
		reca_map_set_sum(map, key.slot, key.sum);
	} else {
		key.sum = reca_sum_extend(env, reca_map_sum(map, key.slot), data);
		edge->sum = key.sum;
	}
	if (likely(reca_request_mask(rq, index) == RECA_WHOLE_PAGE) ||
	    (!is_fresh(rq, index) && !edge->known))
		return;
	zero_rest(rq, index);
	reca_edges_put(&rq->pool->edges, key, data.buf, index);
	/* With its holes, one transfer will do. */
	if (is_fresh(rq, index))
		rq->masks[index] = (BIT(fls(data.mask)) - 1) & ~(BIT(__ffs(data.mask)) - 1);
}

void reca_place_seal(struct reca_cache_request *rq)
{
	if (!rq->req.buf)
		return;
	reca_stage_copy(&rq->req, rq->req.start, rq->req.end);
	for (u32 i = 0; i < reca_request_pages(rq); i++)
		if (rq->masks[i])
			seal_page(rq, i);
}

static void commit_in_slot(struct reca_cache_request *rq, struct reca_ledger_changes *changes,
			   u32 index, struct reca_entry entry)
{
	const struct reca_region *region = changes->region;
	u8 valid = entry.valid | rq->masks[index];

	if (valid != entry.valid) {
		reca_map_set_sum(region->map, entry.slot,
				 reca_edge_of(rq, index) ? reca_edge_of(rq, index)->sum : 0);
		reca_map_set_valid(region, entry.slot, valid);
	}
	if (rq->write.through) {
		reca_ledger_note_unsaved(changes->ledger, entry.slot);
		return;
	}
	/* A destage of the older data must not pass this off as clean. */
	if (RECA_RULE(rewritten_page_stays_dirty))
		reca_map_set_flag(region, entry.slot, RECA_ENTRY_DESTAGING, false);
	if (entry.dirty && valid != entry.valid)
		reca_ledger_touch(changes, entry.slot);
	reca_ledger_set_dirty(changes, entry, true);
}

/* Leaves the page's old slot in @rq->slots. */
static void commit_fresh(struct reca_cache_request *rq, struct reca_ledger_changes *changes,
			 u32 index, struct reca_entry old)
{
	bool cached = reca_entry_mapped(old);
	u8 valid = valid_of(rq, index);

	reca_ledger_insert(changes, reca_request_page(rq, index), (struct reca_entry){
		.slot = rq->slots[index],
		.score = cached ? old.score : rq->write.score,
		.valid = valid,
		.dirty = rq->write.through ? 0 : valid,
		.order = cached && !old.health ? old.order : rq->plan.use.access.order,
	});
	reca_ledger_count(changes, rq->slots[index],
			  cached ? reca_slot_tag(changes->ledger, old.slot) :
				   rq->plan.owner.tenant);
	rq->slots[index] = cached ? old.slot : RECA_NO_SLOT;
}

/* The write has changed the disk, or may have, and not the SSD. */
static void commit_around(struct reca_cache_request *rq, struct reca_ledger_changes *changes,
			  u32 index, struct reca_entry entry, bool on_disk)
{
	if (!(entry.valid & reca_request_mask(rq, index)))
		return;
	if (entry.dirty && !on_disk) {
		reca_map_set_flag(changes->region, entry.slot, RECA_ENTRY_DESTAGING, false);
		return;
	}
	entry.flags |= RECA_ENTRY_DISCARDED;
	reca_ledger_drop(changes, reca_request_page(rq, index), entry);
}

void reca_place_commit(struct reca_cache_request *rq, bool on_disk)
{
	struct reca_ledger_changes changes;

	reca_ledger_begin(&changes, &rq->pool->meta->ledger, &rq->claim.region);
	for (u32 i = 0; i < reca_request_pages(rq); i++) {
		struct reca_entry entry = reca_map_lookup(&rq->claim.region,
							  reca_request_page(rq, i));

		if (!rq->masks[i])
			commit_around(rq, &changes, i, entry, on_disk);
		else if (is_fresh(rq, i))
			commit_fresh(rq, &changes, i, entry);
		else
			commit_in_slot(rq, &changes, i, entry);
	}
	reca_ledger_end(&changes);
	for (u32 i = 0; i < reca_request_pages(rq); i++)
		if (rq->masks[i] && is_fresh(rq, i) && rq->slots[i] != RECA_NO_SLOT)
			reca_ledger_drop(&changes, reca_request_page(rq, i),
					 reca_map_get(changes.region, rq->slots[i]));
	reca_ledger_end(&changes);
	set_pending(rq, 0);
}

void reca_place_abandon(struct reca_cache_request *rq, bool suspect)
{
	set_pending(rq, 0);
	for (u32 i = 0; i < reca_request_pages(rq); i++) {
		if (rq->masks[i] && is_fresh(rq, i)) {
			reca_map_forget_partial(&rq->claim.region, rq->slots[i]);
			if (!suspect || !reca_examine(&rq->pool->meta->examiner, rq->slots[i]))
				reca_freelist_give(reca_map_freelist(rq->pool->map),
						   from_slot(rq->slots[i]), false);
		}
		rq->masks[i] = 0;
	}
}

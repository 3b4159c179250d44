// SPDX-License-Identifier: GPL-2.0
#include "route.h"

/* What one bit of the index stands for. */
#define BIT_SECTORS	(RECA_NOTED_PAGES * RECA_PAGE_SECTORS)
#define NOWHERE		U64_MAX

static bool prepare(struct reca_route *route, u64 bit, bool may_wait)
{
	return reca_sparse_prepare(&route->recent, route->disk->env, bit, may_wait) &&
	       reca_sparse_prepare(&route->index, route->disk->env, bit, may_wait);
}

int reca_route_restore(void *owner, reca_page_t page)
{
	struct reca_route *route = owner;
	u64 bit = reca_sector_of(page) / BIT_SECTORS;

	if (!prepare(route, bit, true))
		return -ENOMEM;
	reca_sparse_assign(&route->index, bit, true);
	return 0;
}

int reca_route_gather(struct reca_route *route, struct reca_ledger *ledger,
		      struct reca_share *share)
{
	u32 left = reca_share_nr_dirty(share);
	struct reca_region region;
	unsigned long flags;
	reca_page_t page;

	for (reca_slot_t slot = 0;
	     left && (slot = reca_map_next_dirty(route->map, slot)) != RECA_NO_SLOT;
	     slot = reca_next_slot(slot)) {
		bool own;

		if (reca_slot_share(ledger, slot) != share ||
		    !reca_map_lock_slot(route->map, slot, &page, &region, &flags))
			continue;
		own = reca_share_of(ledger, &region) == share && reca_map_get(&region, slot).dirty;
		reca_region_unlock(&region, flags);
		if (own && reca_route_restore(route, page))
			return -ENOMEM;
		left -= own;
	}
	return 0;
}

void reca_route_exit(struct reca_route *route)
{
	reca_sparse_exit(&route->index, route->disk->env);
	reca_sparse_exit(&route->recent, route->disk->env);
}

bool reca_route_prepare(struct reca_route *route, sector_t sector)
{
	return prepare(route, sector / BIT_SECTORS, false);
}

void reca_route_add(struct reca_route *route, sector_t start, sector_t end)
{
	for (u64 bit = start / BIT_SECTORS; bit * BIT_SECTORS < end; bit++) {
		reca_sparse_assign(&route->recent, bit, true);
		reca_sparse_assign(&route->index, bit, true);
	}
}

/* The first place in [@at, @end) that the index does not rule out. */
static sector_t next_candidate(struct reca_route *route, sector_t at, sector_t end)
{
	u64 bit = at < end ? reca_sparse_next(&route->index, at / BIT_SECTORS,
					      (end - 1) / BIT_SECTORS + 1) : RECA_SPARSE_END;

	return bit == RECA_SPARSE_END ? NOWHERE : max(at, bit * BIT_SECTORS);
}

/* Has some of [@start, @end) been written since this was last asked? */
static bool passed_over(struct reca_route *route, sector_t start, sector_t end)
{
	u64 bit = start / BIT_SECTORS, stop = DIV_ROUND_UP(end, BIT_SECTORS);
	bool recent = false;

	while ((bit = reca_sparse_next(&route->recent, bit, stop)) != RECA_SPARSE_END) {
		reca_sparse_assign(&route->recent, bit++, false);
		recent = true;
	}
	return recent;
}

static void gather_page(struct reca_route *route, struct reca_stretch *stretch, reca_page_t page)
{
	struct reca_usage usage = {};

	reca_usage_add(&usage, RECA_WRITE,
		       stretch->pages ? reca_sector_of(page) - stretch->span.end : -1,
		       RECA_PAGE_SECTORS);
	stretch->disk_ns += reca_usage_ns(&usage, &route->disk->costs);
	if (!stretch->pages++)
		stretch->span.start = reca_sector_of(page);
	stretch->span.end = reca_page_end(page);
}

/* Adds the dirty pages from @at to the end of its bit, or to @end. Returns where it stopped. */
static sector_t gather_pages(struct reca_route *route, struct reca_stretch *stretch, sector_t at,
			     sector_t end, u64 max_ns)
{
	u32 before = stretch->pages;
	struct reca_region region;
	unsigned long flags;
	sector_t start = at;

	end = min(end, round_up(at + 1, BIT_SECTORS));
	reca_map_locate(route->map, reca_page_of(at), &region);
	reca_region_lock(&region, flags);
	for (; at < end && stretch->disk_ns <= max_ns; at += RECA_PAGE_SECTORS)
		if (reca_map_lookup(&region, reca_page_of(at)).dirty)
			gather_page(route, stretch, reca_page_of(at));
	if (at - start == BIT_SECTORS && stretch->pages == before)
		reca_sparse_assign(&route->index, start / BIT_SECTORS, false);
	reca_region_unlock(&region, flags);
	return at;
}

/* The first stretch from @route->at on that starts before @end. It ends at a hole in the index. */
static bool find_stretch(struct reca_route *route, sector_t end, sector_t limit, u64 max_ns,
			 struct reca_stretch *stretch)
{
	sector_t at = route->at;

	*stretch = (struct reca_stretch){};
	while (!stretch->pages) {
		at = next_candidate(route, at, end);
		if (at == NOWHERE)
			return false;
		at = gather_pages(route, stretch, at, end, max_ns);
	}
	limit = min(limit, reca_region_end(stretch->span.start));
	while (stretch->disk_ns <= max_ns && next_candidate(route, at, limit) == at)
		at = gather_pages(route, stretch, at, limit, max_ns);
	return true;
}

/* The start of the first stripe from @sector on. */
static sector_t stripe_from(const struct reca_stripes *stripes, sector_t sector)
{
	u32 into;

	div_u64_rem(sector + stripes->sectors - stripes->first, stripes->sectors, &into);
	return into ? sector + stripes->sectors - into : sector;
}

static bool all_dirty(struct reca_map *map, sector_t start, sector_t end)
{
	struct reca_region region;
	unsigned long flags;
	u8 dirty = RECA_WHOLE_PAGE;

	for (; start < end && dirty == RECA_WHOLE_PAGE; start += RECA_PAGE_SECTORS) {
		reca_map_locate(map, reca_page_of(start), &region);
		reca_region_lock(&region, flags);
		dirty = reca_map_lookup(&region, reca_page_of(start)).dirty;
		reca_region_unlock(&region, flags);
	}
	return dirty == RECA_WHOLE_PAGE;
}

/* Moves on to the next stripe that this pass may want, and makes a group of it. */
static bool find_stripes(struct reca_route *route)
{
	sector_t at = next_candidate(route, route->at, NOWHERE), end;
	u32 size = route->stripes.sectors;

	for (; at != NOWHERE && route->whole_stripes;
	     at = next_candidate(route, at + size, NOWHERE)) {
		at = stripe_from(&route->stripes, at);
		if (all_dirty(route->map, at, at + size))
			break;
		reca_env_yield();
	}
	if (at == NOWHERE)
		return false;
	end = stripe_from(&route->stripes, at + 1);
	/* Short stripes go several at a time. */
	while (end + size <= reca_region_end(at) &&
	       (!route->whole_stripes || all_dirty(route->map, end, end + size)))
		end += size;
	route->at = at;
	route->group_end = end;
	return true;
}

bool reca_route_next_in_group(struct reca_route *route, struct reca_stretch *stretch)
{
	return find_stretch(route, route->group_end, route->group_end, U64_MAX, stretch);
}

static bool next_in_stripes(struct reca_route *route, struct reca_stretch *stretch)
{
	for (; find_stripes(route); route->at = route->group_end) {
		if ((route->whole_stripes || !passed_over(route, route->at, route->group_end)) &&
		    reca_route_next_in_group(route, stretch))
			return true;
		reca_env_yield();
	}
	return false;
}

bool reca_route_next(struct reca_route *route, u64 max_ns, struct reca_stretch *stretch)
{
	sector_t at;

	route->group_end = 0;
	if (route->stripes.sectors)
		return next_in_stripes(route, stretch);
	while ((at = next_candidate(route, route->at, NOWHERE)) != NOWHERE) {
		sector_t end = round_up(at + 1, BIT_SECTORS);

		if (!passed_over(route, at, end) &&
		    find_stretch(route, end, NOWHERE, max_ns, stretch))
			return true;
		route->at = end;
		reca_env_yield();
	}
	return false;
}

void reca_route_rest(struct reca_route *route)
{
	if (!route->whole_stripes)
		route->parked_at = route->at;
	route->stripes = reca_disk_stripes(route->disk);
	if (route->stripes.sectors)
		div_u64_rem(route->disk->base + route->stripes.first, route->stripes.sectors,
			    &route->stripes.first);
	route->whole_stripes = route->stripes.sectors;
	route->at = route->whole_stripes ? 0 : route->parked_at;
}

void reca_route_turn(struct reca_route *route)
{
	if (route->whole_stripes) {
		route->whole_stripes = false;
		route->at = route->parked_at;
	} else {
		route->at = 0;
		reca_route_rest(route);
	}
}

// SPDX-License-Identifier: GPL-2.0
#include "route.h"

/* It grows with the cache, so that the scan's cost for each region does not. */
static u32 capacity_for(u32 nr_slots)
{
	return clamp_t(u32, nr_slots / 256, 1024, 1 << 17);
}

size_t reca_route_bytes(u32 nr_slots)
{
	return capacity_for(nr_slots) * sizeof(u32);
}

int reca_route_init(struct reca_route *route, struct reca_env *env, u32 nr_slots)
{
	route->capacity = capacity_for(nr_slots);
	route->regions = reca_env_alloc(env, reca_route_bytes(nr_slots));
	return route->regions ? 0 : -ENOMEM;
}

void reca_route_exit(struct reca_route *route, struct reca_env *env)
{
	reca_env_free(env, route->regions, route->capacity * sizeof(u32));
}

static int ascending(const void *a, const void *b)
{
	u32 x = *(const u32 *)a, y = *(const u32 *)b;

	return (x > y) - (x < y);
}

/* Keeps the lowest regions, in half the array at most. Lowers @limit if it drops any. */
static void compact(struct reca_route *route, u64 *limit)
{
	u32 kept = 0;

	sort(route->regions, route->count, sizeof(u32), ascending, NULL);
	for (u32 i = 0; i < route->count; i++) {
		if (kept && route->regions[i] == route->regions[kept - 1])
			continue;
		if (kept == route->capacity / 2) {
			*limit = route->regions[i];
			break;
		}
		route->regions[kept++] = route->regions[i];
	}
	route->count = kept;
}

/* With no locks: a region that is missed comes next time, and a wrong one has nothing to do. */
static void collect(struct reca_route *route, struct reca_ledger *ledger, u64 from)
{
	u64 limit = U64_MAX, last = U64_MAX;
	u32 seen = 0;

	for (u32 i = reca_bitset_next(&ledger->dirty, 0); i != RECA_BITSET_END;
	     i = reca_bitset_next(&ledger->dirty, i + 1)) {
		u64 region = from_page(reca_map_page(ledger->map, to_slot(i))) / RECA_REGION_PAGES;

		if (++seen % 4096 == 0)
			reca_env_yield();
		if (region < from || region >= limit || region == last)
			continue;
		last = region;
		route->regions[route->count++] = region;
		if (route->count == route->capacity)
			compact(route, &limit);
	}
	compact(route, &limit);
}

void reca_route_plan(struct reca_route *route, struct reca_ledger *ledger)
{
	route->count = 0;
	route->next = 0;
	collect(route, ledger, route->resume);
	if (!route->count && route->resume)
		collect(route, ledger, 0);
}

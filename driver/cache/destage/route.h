/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The next dirty regions, in address order. Keeping dirty pages sorted would
 * cost memory for each and time on every write, so the next stretch is worked
 * out from the ledger when the last one is used up.
 */
#ifndef RECA_ROUTE_H
#define RECA_ROUTE_H

#include "meta/ledger.h"

struct reca_route {
	u32 *regions;
	u32 capacity;
	u32 count;
	u32 next;
	u64 resume;	/* the region at which the next stretch starts */
};

size_t reca_route_bytes(u32 nr_slots);
int reca_route_init(struct reca_route *route, struct reca_env *env, u32 nr_slots);
void reca_route_exit(struct reca_route *route, struct reca_env *env);

/* Works out the next stretch, in which no region comes twice. May sleep. */
void reca_route_plan(struct reca_route *route, struct reca_ledger *ledger);

static inline bool reca_route_done(const struct reca_route *route)
{
	return route->next == route->count;
}

static inline u32 reca_route_take(struct reca_route *route)
{
	route->resume = (u64)route->regions[route->next] + 1;
	return route->regions[route->next++];
}

#endif

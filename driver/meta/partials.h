/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which sectors a slot has, for the few that have only some: a hash table that grows, up to a
 * limit. Each shard has one, under its lock.
 */
#ifndef RECA_PARTIALS_H
#define RECA_PARTIALS_H

#include "reca_types.h"

struct reca_partial {
	u32 key;		/* the slot's number plus one */
	u32 recorded_sum;	/* these two are as of the slot's last record */
	u8 recorded_valid;
	u8 valid;
};

struct reca_partials {
	struct reca_partial *table;
	u32 size, count;
	/* The table that a start has made. It can be freed only where one may sleep. */
	struct reca_partial *first;
	u32 first_size;
};

/* What these two return is good until the next change. */
struct reca_partial *reca_partial_find(const struct reca_partials *set, reca_slot_t slot);
/* NULL if there is no room. With @may_sleep there is no limit, and no lock may be held. */
struct reca_partial *reca_partial_add(struct reca_partials *set, struct reca_env *env,
				      reca_slot_t slot, bool may_sleep);
void reca_partial_remove(struct reca_partials *set, reca_slot_t slot);
void reca_partials_exit(struct reca_partials *set, struct reca_env *env);

#endif

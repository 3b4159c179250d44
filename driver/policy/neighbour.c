// SPDX-License-Identifier: GPL-2.0
/*
 * As lrfu, but a victim takes its neighbours along. A large file with holes in
 * its cached copy costs the disk as many seeks as one that is not cached.
 */
#include "policy.h"

const struct reca_policy reca_neighbour = {
	.name = "neighbour",
	.hit = reca_hit_add_priority,
	.admit = reca_admit_by_worth,
	.worth = reca_worth_both,
	.evicted = reca_remember_weight,
	.evicts_neighbours = true,
};

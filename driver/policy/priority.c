// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps the lines whose requests add up to the highest priority. The class's
 * weights favour what the disk is slowest at, such as random reads.
 */
#include "policy.h"

const struct reca_policy reca_priority = {
	.name = "priority",
	.hit = reca_hit_add_priority,
	.admit = reca_admit_by_worth,
	.worth = reca_worth_weight,
	.evicted = reca_remember_weight,
};

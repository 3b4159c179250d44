// SPDX-License-Identifier: GPL-2.0
/* Evicts the line that has gone unused the longest. */
#include "policy.h"

const struct reca_policy reca_lru = {
	.name = "lru",
	/* The weight is of no use here, but it is to the policy that comes next. */
	.hit = reca_hit_add_priority,
	.admit = reca_admit_all,
	.worth = reca_worth_recency,
};

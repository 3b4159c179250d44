// SPDX-License-Identifier: GPL-2.0
/* Recency plus frequency: a line that was used often may stay idle for longer. */
#include "policy.h"

const struct reca_policy reca_lrfu = {
	.name = "lrfu",
	.hit = reca_hit_add_priority,
	.admit = reca_admit_by_worth,
	.worth = reca_worth_both,
	.evicted = reca_remember_weight,
};

// SPDX-License-Identifier: GPL-2.0
/* Evicts the line that came in first, used or not. */
#include "policy.h"

const struct reca_policy reca_fifo = {
	.name = "fifo",
	.hit = reca_hit_ignore,
	.admit = reca_admit_all,
	.worth = reca_worth_recency,
};

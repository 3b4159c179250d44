/* SPDX-License-Identifier: GPL-2.0 */
/*
 * While a cache is advised, what it chooses to fetch and keep for a read is noted until the
 * read's hint comes. The guard needs that, and so does a hint that is to finish the fetch.
 */
#ifndef RECA_CHOICES_H
#define RECA_CHOICES_H

#include "analyzer/guard.h"
#include "fill.h"
#include "plan.h"

struct reca_choice {
	struct reca_span request;
	struct reca_plan plan;
	unsigned long throttle;
	u32 behind, ahead;	/* pages */
	u32 scan;		/* pages that it stays ahead by */
	enum reca_keep keep;
	u32 score;
	bool missed;		/* if not, this is what a miss would have chosen */
	bool open;		/* advice may say what is kept */
	bool extensible;	/* advice may say how far to fetch */
	bool deferred;		/* the pages ahead were left to the hint */
};

/* A volume gets this with its first hint. */
struct reca_choices {
	spinlock_t lock;	/* protects the rest */
	struct reca_choice waiting[RECA_HINT_PATIENCE];
	struct reca_choice last;
	struct reca_guard guard;
};

/* False: @choices is NULL. */
bool reca_choices_put(struct reca_choices *choices, const struct reca_choice *choice);
/* If none was made for this request, it is taken to have hit, and the latest stands in. */
void reca_choices_take(struct reca_choices *choices, struct reca_span request,
		       struct reca_choice *choice);

#endif

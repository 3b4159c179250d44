/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The guard says whether advice is to be followed. One shadow makes the cache's own choices
 * and another takes the advice. Both see the same requests, whichever is followed, so a model
 * that has been dropped can win its place back at no risk.
 *
 * The caller locks. The last two fields may be read without that.
 */
#ifndef RECA_GUARD_H
#define RECA_GUARD_H

#include "shadow.h"

enum reca_party { RECA_OWN, RECA_ADVISED, RECA_PARTIES };

struct reca_guard {
	struct reca_shadow shadows[RECA_PARTIES];
	u32 cost;		/* of the advice lately, in thousandths of the cache's own */
	bool overrules;
};

/* @guard starts as zeroes. */
void reca_guard_init(struct reca_guard *guard, u32 nr_slots, u32 buffer_pages);
/* @missed: the real cache did, and chose what to fetch. */
void reca_guard_try(struct reca_guard *guard, const struct reca_trial *trial,
		    const struct reca_option options[RECA_PARTIES], bool missed);

#endif

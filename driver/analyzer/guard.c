// SPDX-License-Identifier: GPL-2.0
#include "guard.h"

/* Both costs are halved when one comes to so many seeks. */
#define MEMORY_SEEKS	1024
/* A party that is behind by fewer seeks may only have been unlucky. */
#define MARGIN_SEEKS	16

void reca_guard_init(struct reca_guard *guard, u32 nr_slots, u32 buffer_pages)
{
	guard->cost = 1000;
	for (int party = 0; party < RECA_PARTIES; party++)
		reca_shadow_init(&guard->shadows[party], nr_slots, buffer_pages);
}

static void judge(struct reca_guard *guard, const struct reca_trial *trial)
{
	struct reca_shadow *ours = &guard->shadows[RECA_OWN],
			   *theirs = &guard->shadows[RECA_ADVISED];
	s64 seek = 100LL * trial->seek_pages, margin = MARGIN_SEEKS * seek;
	/* Wear that is saved excuses little time: 1% for each hundred of its price. */
	s64 excuse = div_u64(ours->time * trial->wear_price, 10000);
	s64 own = max_t(s64, ours->time + ours->wear, 0);
	s64 advised = max_t(s64, theirs->time + max(theirs->wear, ours->wear - excuse), 0);

	WRITE_ONCE(guard->cost, div64_u64(1000 * (advised + margin), own + margin));
	if (advised > own + margin)
		WRITE_ONCE(guard->overrules, true);
	else if (advised + margin < own)
		WRITE_ONCE(guard->overrules, false);
	if (max(own, advised) < MEMORY_SEEKS * seek)
		return;
	reca_shadow_fade(ours);
	reca_shadow_fade(theirs);
}

void reca_guard_try(struct reca_guard *guard, const struct reca_trial *trial,
		    const struct reca_option options[RECA_PARTIES], bool missed)
{
	enum reca_party followed = guard->overrules ? RECA_OWN : RECA_ADVISED;
	bool mistaken;

	if (!reca_shadow_samples(&guard->shadows[followed], trial->first))
		return;
	/*
	 * One shadow can be checked against the real cache. Where it is wrong, the other is not
	 * believed either.
	 */
	mistaken = reca_shadow_misses(&guard->shadows[followed], trial) != missed;
	for (int party = 0; party < RECA_PARTIES; party++) {
		struct reca_shadow *shadow = &guard->shadows[party];

		reca_shadow_play(shadow, trial, &options[party],
				 mistaken ? missed : reca_shadow_misses(shadow, trial));
	}
	if (!trial->write)
		judge(guard, trial);
}

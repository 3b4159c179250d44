// SPDX-License-Identifier: GPL-2.0
#include "regret.h"

#define ONE_PAGE_IN	4
#define MIN_WATCHED	256
#define MAX_WATCHED	4096

/* By a hash, as reads tend to begin at round numbers. */
static u64 *ghost_of(struct reca_regret *regret, u64 page)
{
	u32 place = reciprocal_scale(page * GOLDEN_RATIO_64 >> 32, RECA_GHOSTS * ONE_PAGE_IN);

	return place < RECA_GHOSTS ? &regret->ghosts[place] : NULL;
}

static bool is_live(u64 ghost, u32 clock)
{
	return ghost && (u32)ghost - clock - 1 < RECA_WATCH_TICKS;
}

void reca_regret_note_eviction(struct reca_regret *regret, u64 page, u32 clock)
{
	u64 *ghost = ghost_of(regret, page);
	u32 watched;

	if (!ghost || is_live(READ_ONCE(*ghost), clock))
		return;
	WRITE_ONCE(*ghost, page << 32 | (clock + RECA_WATCH_TICKS));
	watched = READ_ONCE(regret->watched) + 1;
	if (watched >= MAX_WATCHED) {
		watched /= 2;
		WRITE_ONCE(regret->missed, READ_ONCE(regret->missed) / 2);
	}
	WRITE_ONCE(regret->watched, watched);
}

void reca_regret_note_miss(struct reca_regret *regret, u64 page, u32 clock)
{
	u64 *ghost = ghost_of(regret, page), seen = ghost ? READ_ONCE(*ghost) : 0;

	if (seen >> 32 != (u32)page || !is_live(seen, clock))
		return;
	WRITE_ONCE(*ghost, 0);
	WRITE_ONCE(regret->missed, min(READ_ONCE(regret->missed) + 1, READ_ONCE(regret->watched)));
}

u32 reca_regret_odds(const struct reca_regret *regret)
{
	return 1000 * READ_ONCE(regret->missed) /
	       max_t(u32, READ_ONCE(regret->watched), MIN_WATCHED);
}

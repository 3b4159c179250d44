// SPDX-License-Identifier: GPL-2.0
#include "regret.h"

#define ONE_PAGE_IN	4
#define MIN_WATCHED	256
#define MAX_WATCHED	4096

/* By a hash, as reads tend to begin at round numbers. */
static struct reca_ghost *ghost_of(struct reca_regret *regret, u64 page)
{
	u32 place = reciprocal_scale(page * GOLDEN_RATIO_64 >> 32, RECA_GHOSTS * ONE_PAGE_IN);

	return place < RECA_GHOSTS ? &regret->ghosts[place] : NULL;
}

static bool is_live(const struct reca_regret *regret, const struct reca_ghost *ghost, u32 clock)
{
	return ghost->open && reca_still_watched(ghost->born, clock, regret->misses);
}

void reca_regret_note_eviction(struct reca_regret *regret, u64 page, u32 clock)
{
	struct reca_ghost *ghost = ghost_of(regret, page);

	if (!ghost || is_live(regret, ghost, clock))
		return;
	*ghost = (struct reca_ghost){ .page = page, .born = { clock, regret->misses }, .open = true };
	if (++regret->watched < MAX_WATCHED)
		return;
	regret->watched /= 2;
	regret->missed /= 2;
}

void reca_regret_note_miss(struct reca_regret *regret, u64 page, u32 clock)
{
	struct reca_ghost *ghost = ghost_of(regret, page);

	regret->misses++;
	if (!ghost || ghost->page != (u32)page || !is_live(regret, ghost, clock))
		return;
	ghost->open = false;
	regret->missed += regret->missed < regret->watched;
}

u32 reca_regret_odds(const struct reca_regret *regret)
{
	return 1000 * regret->missed / max_t(u32, regret->watched, MIN_WATCHED);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Adaptive replacement (Megiddo and Modha, FAST 2003). Lines used once and lines
 * used again are two LRU lists, each with ghosts of its victims. A miss on a
 * ghost moves the target for the first list's size in that list's favour.
 *
 * There are no list pointers: the weight says which list a page is on, samples
 * say how long the lists are, and a ghost's number says how far down it lies.
 */
#include "policy.h"

enum list { ONCE, AGAIN };

#define SHARE_ONE	(1U << 16)
#define SPAN_SHIFT	8

static enum list list_of(u32 score)
{
	return reca_score_last_weight(score) > RECA_WEIGHT_UNIT ? AGAIN : ONCE;
}

static u32 once_pages(const struct reca_policy_state *state)
{
	return (u64)state->nr_slots * READ_ONCE(state->arc.once_share) / SHARE_ONE;
}

static u32 arc_hit(struct reca_policy_state *state, u32 score, const struct reca_access *access)
{
	return reca_score(READ_ONCE(state->clock), 2 * RECA_WEIGHT_UNIT);
}

/* The ghosts lie spread over a span of numbers, with gaps where some came back. */
static void drop_oldest(struct reca_arc_ghosts *ghosts, u32 pages)
{
	if (pages >= ghosts->pages) {
		ghosts->pages = 0;
		ghosts->span = 0;
		return;
	}
	ghosts->span -= div_u64(ghosts->span, ghosts->pages) * pages;
	ghosts->pages -= pages;
}

static void arc_evicted(struct reca_policy_state *state, const struct reca_access *line, u32 score)
{
	struct reca_arc_ghosts *ghosts = state->arc.ghosts, *ours = &ghosts[list_of(score)];
	u32 room = state->nr_slots - once_pages(state);

	ours->newest += line->pages;
	ours->pages += line->pages;
	ours->span += (u64)line->pages << SPAN_SHIFT;
	reca_history_put(&state->history, reca_line_key(line), ours->newest << 1 | list_of(score));

	/* One line's worth at a time, so that a noisy sample does not cut deep. */
	if (ghosts[ONCE].pages > room)
		drop_oldest(&ghosts[ONCE], line->pages);
	else if ((u64)ghosts[ONCE].pages + ghosts[AGAIN].pages > state->nr_slots)
		drop_oldest(&ghosts[AGAIN], line->pages);
}

static bool arc_admit(struct reca_policy_state *state, const struct reca_access *access, u32 *score)
{
	struct reca_arc *arc = &state->arc;
	struct reca_arc_ghosts *ours, *others;
	u32 pages = 1U << access->order, ghost;
	u64 step;

	reca_admit_all(state, access, score);
	if (!reca_history_take(&state->history, reca_line_key(access), &ghost))
		return true;
	ours = &arc->ghosts[ghost & 1];
	others = &arc->ghosts[!(ghost & 1)];
	if (!ours->pages || ((ours->newest << 1) - (ghost & ~1U)) >> 1 >= ours->span >> SPAN_SHIFT)
		return true;

	step = (u64)pages * max(others->pages / ours->pages, 1U);
	if ((ghost & 1) == ONCE)
		WRITE_ONCE(arc->target, min_t(u64, arc->target + step, state->nr_slots));
	else
		WRITE_ONCE(arc->target, arc->target - min_t(u64, step, arc->target));
	ours->pages -= min(pages, ours->pages);
	*score = arc_hit(state, *score, access);
	return true;
}

static void arc_sampled(struct reca_policy_state *state, const u32 *scores, u32 count)
{
	u32 once = 0;

	for (u32 i = 0; i < count; i++)
		once += list_of(scores[i]) == ONCE;
	WRITE_ONCE(state->arc.once_share,
		   (31 * state->arc.once_share + once * SHARE_ONE / (count ?: 1)) / 32);
}

static u32 arc_worth(const struct reca_policy_state *state, u32 score)
{
	enum list victims = once_pages(state) > READ_ONCE(state->arc.target) ? ONCE : AGAIN;

	return reca_worth_recency(state, score) +
	       (list_of(score) == victims ? 0 : RECA_MAX_AGE + 1);
}

const struct reca_policy reca_arc = {
	.name = "arc",
	.hit = arc_hit,
	.admit = arc_admit,
	.sampled = arc_sampled,
	.worth = arc_worth,
	.evicted = arc_evicted,
	.long_history = true,
};

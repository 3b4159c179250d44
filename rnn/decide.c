// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "decide.h"

struct window {
	u32 pages;
	float gain;
};

/* The longest stay that the request is likely enough to deserve. */
static enum reca_hint_verdict verdict_of(const struct workload_type *type, const float *chances)
{
	float at_least = 0;

	for (int verdict = RECA_HINT_LATE; verdict > RECA_HINT_IGNORE; verdict--) {
		at_least += chances[verdict];
		if (at_least >= type->thresholds[verdict - 1])
			return verdict;
	}
	return RECA_HINT_IGNORE;
}

/*
 * The window at which the seeks that its rings save, less what their pages cost, come to the most.
 */
static struct window best_window(const struct outlook *outlook, enum stay stay,
				 struct prices prices, struct rent rent)
{
	float storing = stay == STAY_SSD ? rent.ssd : 0, gain = 0;
	struct window best = {};

	for (u32 ring = 0; ring < NR_RINGS; ring++) {
		gain += outlook->needed[stay][ring] * prices.seek;
		gain -= ring_width(ring) * ((1 - outlook->used[stay][ring]) * (1 + rent.buffer) +
					    (1 - outlook->used[STAY_BUFFER][ring]) * storing);
		if (gain > best.gain)
			best = (struct window){ ring_end(ring), gain };
	}
	return best;
}

static void steer(const struct outlook *outlook, struct prices prices, struct rent rent, u32 pages,
		  struct reca_hint *hint)
{
	struct window buffered = best_window(outlook, STAY_BUFFER, prices, rent);
	struct window stored = best_window(outlook, STAY_SSD, prices, rent);
	bool own = outlook->again * (prices.seek + pages) > pages * rent.ssd;

	hint->ahead = stored.gain > buffered.gain ? stored.pages : buffered.pages;
	hint->keep = keep_of(own, stored.gain > buffered.gain);
}

struct reca_hint decide(struct tuner *tuner, const struct workload_type *type,
			const struct reca_event *event, float *scores)
{
	struct reca_hint hint = { .number = event->number }, hints[NR_RENTS];
	struct outlook outlook;

	softmax(scores, RECA_NR_HINTS);
	hint.verdict = verdict_of(type, scores);
	if (type->network.head.rows == RECA_NR_HINTS)
		return hint;
	for (u32 i = RECA_NR_HINTS; i < NR_OUTPUTS; i++)
		scores[i] = 1 / (1 + expf(-scores[i]));
	memcpy(&outlook, scores + RECA_NR_HINTS, sizeof(outlook));
	/* The outlook is learned from reads alone, so a write keeps its place. */
	hint.keep = RECA_HINT_KEEP_OWN;
	for (u32 i = 0; i < NR_RENTS; i++) {
		hints[i] = hint;
		if (event->op == RECA_EVENT_READ)
			steer(&outlook, type->prices, tuner_rent(i, type->prices),
			      event_pages(event), &hints[i]);
	}
	tuner_play(tuner, event, hints, type->prices);
	tuner_fade(tuner, type->prices);
	return hints[tuner_leader(tuner)];
}

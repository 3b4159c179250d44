// SPDX-License-Identifier: GPL-2.0
#include "analyzer/shadow.h"
#include "tuner.h"

/* The costs are halved when they come to so many seeks. */
#define MEMORY_SEEKS	1024

/* The first is used until another has done better. */
struct rent tuner_rent(u32 index, struct prices prices)
{
	static const float buffer[] = { 1, 0, 4 }, ssd[] = { 3, 1, 9, 33 };

	_Static_assert(ARRAY_SIZE(buffer) * ARRAY_SIZE(ssd) == NR_RENTS, "each pair is a rent");
	/* Where wear is dear, the rents of the SSD lie around its price. */
	return (struct rent){ buffer[index % ARRAY_SIZE(buffer)],
			      ssd[index / ARRAY_SIZE(buffer)] * max(prices.wear / ssd[0], 1.0f) };
}

void tuner_init(struct tuner *tuner, u64 cache_pages)
{
	u32 slots = min_t(u64, cache_pages, U32_MAX);

	tuner->shadows = need_memory(malloc(NR_RENTS * sizeof(*tuner->shadows)));
	/* Not calloc(), which would leave the pages to be found once memory is short. */
	explicit_bzero(tuner->shadows, NR_RENTS * sizeof(*tuner->shadows));
	for (u32 i = 0; i < NR_RENTS; i++)
		reca_shadow_init(&tuner->shadows[i], slots, reca_buffer_pages(slots));
}

void tuner_exit(struct tuner *tuner)
{
	free(tuner->shadows);
}

void tuner_play(struct tuner *tuner, const struct reca_event *event, const struct reca_hint *hints,
		struct prices prices)
{
	struct reca_trial trial = {
		.first = sectors_to_pages(event->sector),
		.write = event->op == RECA_EVENT_WRITE,
		.seek_pages = prices.seek,
		.wear_price = 100 * prices.wear,
	};

	/* The rest of a longer request goes unnoticed, which bounds the work. */
	trial.end = trial.first + clamp_t(u32, event_pages(event), 1, RECA_HINT_MAX_AHEAD);
	if (!reca_shadow_samples(tuner->shadows, trial.first))
		return;
	for (u32 i = 0; i < NR_RENTS; i++)
		reca_shadow_play(&tuner->shadows[i], &trial, &(struct reca_option){
			.ahead = hints[i].ahead,
			.origins = reca_hint_origins(&hints[i]),
			.demotes = reca_hint_demotes(&hints[i]),
		}, reca_shadow_misses(&tuner->shadows[i], &trial));
}

static s64 cost_of(const struct tuner *tuner, u32 index)
{
	return tuner->shadows[index].time + tuner->shadows[index].wear;
}

u32 tuner_leader(const struct tuner *tuner)
{
	u32 best = 0;

	for (u32 i = 1; i < NR_RENTS; i++)
		if (cost_of(tuner, i) < cost_of(tuner, best))
			best = i;
	return best;
}

void tuner_settle(struct tuner *tuner)
{
	for (u32 i = 0; i < NR_RENTS; i++) {
		tuner->shadows[i].time = 0;
		tuner->shadows[i].wear = 0;
	}
}

void tuner_fade(struct tuner *tuner, struct prices prices)
{
	if (cost_of(tuner, 0) < 100 * MEMORY_SEEKS * prices.seek)
		return;
	for (u32 i = 0; i < NR_RENTS; i++)
		reca_shadow_fade(&tuner->shadows[i]);
}

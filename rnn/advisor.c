// SPDX-License-Identifier: GPL-2.0
#include "advisor.h"
#include "decide.h"

#define POLL_WINDOWS	10
#define POLL_PERIOD_NS	(60 * NSEC_PER_SEC)

void advisor_init(struct advisor *advisor, const struct model *model, u64 cache_bytes)
{
	*advisor = (struct advisor){ .model = model };
	observer_init(&advisor->observer, cache_bytes / RECA_PAGE_BYTES);
	tuner_init(&advisor->tuner, cache_bytes / RECA_PAGE_BYTES);
	lstm_start(&advisor->classifier, &model->classifier);
	lstm_start(&advisor->caching, &model->types[0].network);
}

void advisor_exit(struct advisor *advisor)
{
	observer_exit(&advisor->observer);
	tuner_exit(&advisor->tuner);
}

static void end_poll(struct advisor *advisor, u64 number)
{
	const struct model *model = advisor->model;
	u32 best = 0;

	advisor->polling = false;
	for (u32 i = 1; i < model->nr_types; i++)
		if (advisor->votes[i] > advisor->votes[best])
			best = i;
	if (advisor->type == &model->types[best])
		return;
	advisor->type = &model->types[best];
	lstm_start(&advisor->caching, &advisor->type->network);
	notice("from request %llu the workload is '%s' (%.0f%% of the vote)", number,
	       advisor->type->name, 100 * advisor->votes[best] / POLL_WINDOWS);
}

static void classify(struct advisor *advisor, const struct reca_event *event, const float *inputs)
{
	float scores[MODEL_MAX_TYPES];

	if (!advisor->polling) {
		/* If a trace's clock steps back, the difference wraps and a poll is due. */
		if (advisor->type && event->time - advisor->poll_time < POLL_PERIOD_NS)
			return;
		advisor->polling = true;
		advisor->poll_time = event->time;
		advisor->windows = 0;
		memset(advisor->votes, 0, sizeof(advisor->votes));
	}
	if (!lstm_step(&advisor->classifier, inputs, scores))
		return;
	softmax(scores, advisor->model->nr_types);
	for (u32 i = 0; i < advisor->model->nr_types; i++)
		advisor->votes[i] += scores[i];
	if (++advisor->windows == POLL_WINDOWS)
		end_poll(advisor, event->number);
}

struct reca_hint advisor_advise(struct advisor *advisor, const struct reca_event *event)
{
	float inputs[NR_INPUTS], scores[NR_OUTPUTS];

	observe(&advisor->observer, event, inputs);
	if (advisor->model->nr_types > 1)
		classify(advisor, event, inputs);
	lstm_step(&advisor->caching, inputs, scores);
	return decide(&advisor->tuner, advisor->type ?: advisor->model->types, event, scores);
}

void advisor_skip(struct advisor *advisor, const struct reca_event *event)
{
	float inputs[NR_INPUTS];

	observe(&advisor->observer, event, inputs);
}

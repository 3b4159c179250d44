// SPDX-License-Identifier: GPL-2.0
/* The other end of reca_train/advise.py. All numbers are in this machine's byte order. */
#include "inputs.h"
#include "model.h"
#include "modes.h"
#include "oracle.h"
#include "reca_format.h"

struct examples_header {
	u64 model_version;
	u64 nr_inputs, nr_request_inputs, nr_address_inputs;
	u64 cache_pages;
	u64 nr_training;	/* the examples after these are held back */
	u64 nr_outlooks;
	double seek_price;
};

struct lesson {
	/* how likely the request is to be a miss, and so to have its outlook asked for */
	float weight;
	struct outlook outlook;
};

/* One for each read and write. */
struct example {
	float inputs[NR_INPUTS];
	u32 pages;
	u32 verdict;
	struct lesson lesson;
};

/*
 * Prefetching turns most misses that follow another into hits, and eviction a few hits into misses.
 */
static float weight_of(const struct moment *moment)
{
	if (moment->leads)
		return 1;
	return moment->misses ? 0.2f : 0.05f;
}

static void foresee(const struct reca_event *events, size_t count, u64 cache_pages,
		    struct lesson *lessons)
{
	struct future future;

	future_init(&future, events, count, cache_pages);
	while (future_step(&future)) {
		if (events[future.now].op != RECA_EVENT_READ)
			continue;
		lessons[future.now].weight = weight_of(&future.moments[future.now]);
		foresee_outlook(&future, &lessons[future.now].outlook);
	}
	future_exit(&future);
}

static void put_examples(const struct events *events, const u8 *verdicts,
			 const struct lesson *lessons, size_t split, u64 cache_pages)
{
	struct examples_header header = { MODEL_VERSION,     NR_INPUTS,		  NR_REQUEST_INPUTS,
					  NR_ADDRESS_INPUTS, cache_pages,	  0,
					  NR_OUTLOOKS,	     oracle_prices().seek };
	struct observer observer;

	for (size_t i = 0; i < split; i++)
		header.nr_training += event_takes_hint(&events->event[i]);
	fwrite(&header, sizeof(header), 1, stdout);
	observer_init(&observer, cache_pages);
	for (size_t i = 0; i < events->count; i++) {
		const struct reca_event *event = &events->event[i];
		struct example example = { .pages = event_pages(event),
					   .verdict = verdicts[i],
					   .lesson = lessons[i] };

		if (!event_takes_hint(event))
			continue;
		observe(&observer, event, example.inputs);
		fwrite(&example, sizeof(example), 1, stdout);
	}
	observer_exit(&observer);
}

static enum status label_and_put(const struct events *events, size_t split, u64 cache_pages)
{
	u8 *verdicts = oracle_label(events->event, events->count, cache_pages), *early;
	struct lesson *lessons;

	if (!verdicts)
		return STATUS_FAILED;
	/* Again, by an oracle that cannot see what is held back, lest the labels give it away. */
	early = need_memory(oracle_label(events->event, split, cache_pages));
	memcpy(verdicts, early, split);
	lessons = need_memory(calloc(events->count + 1, sizeof(*lessons)));
	foresee(events->event, events->count, cache_pages, lessons);
	foresee(events->event, split, cache_pages, lessons);
	put_examples(events, verdicts, lessons, split, cache_pages);
	free(lessons);
	free(early);
	free(verdicts);
	return STATUS_DONE;
}

enum status run_examples(const struct job *job)
{
	struct events events = {};
	u64 footprint;
	enum status status = events_read_trace(&events, job->trace, &footprint);
	u64 bytes = job->cache_bytes ?: (u64)(footprint * job->cache_percent / 100);

	if (!status)
		status = label_and_put(&events, events.count * (100 - job->held_back) / 100,
				       max_t(u64, bytes / RECA_PAGE_BYTES, RECA_MIN_SLOTS));
	free(events.event);
	return status;
}

/* For each row of inputs: the scores of the classifier, then those of each type's network. */
enum status run_scores(const struct job *job)
{
	float inputs[NR_INPUTS], scores[MODEL_MAX_SCORES];
	struct model model;
	struct lstm *lstms;
	size_t size;

	if (model_load(&model, job->model))
		return STATUS_FAILED;
	lstms = need_memory(calloc(model.nr_types + 1, sizeof(*lstms)));
	for (u32 i = 0; i <= model.nr_types; i++)
		lstm_start(&lstms[i], i ? &model.types[i - 1].network : &model.classifier);
	while ((size = fread(inputs, 1, sizeof(inputs), stdin)) == sizeof(inputs)) {
		for (u32 i = 0; i <= model.nr_types; i++) {
			lstm_step(&lstms[i], inputs, scores);
			fwrite(scores, sizeof(*scores), lstms[i].network->head.rows, stdout);
		}
	}
	free(lstms);
	model_free(&model);
	if (size || ferror(stdin))
		return fail("standard input does not hold whole rows of %d numbers", NR_INPUTS);
	return STATUS_DONE;
}

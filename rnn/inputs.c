// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "inputs.h"

#define MIN_TABLE_ORDER		16
#define MAX_TABLE_ORDER		20
/* The finest history has room for so many cache sizes, if need be by a coarser grain. */
#define REACH			2
#define COARSE_WAVE_SECTORS	BIT_ULL(27)
#define FINE_WAVE_SECTORS	BIT_ULL(21)
#define LATELY_REQUESTS		256

void observer_init(struct observer *observer, u64 cache_pages)
{
	static const u32 grain_orders[NR_GRAINS] = { 0, 4, 8, 13 };
	u32 table_order = MIN_TABLE_ORDER, coarser = 0;

	while (table_order < MAX_TABLE_ORDER && BIT_ULL(table_order) < 16 * cache_pages)
		table_order++;
	while (BIT_ULL(table_order + coarser) < REACH * cache_pages)
		coarser++;
	*observer = (struct observer){};
	nearby_init(&observer->nearby, cache_pages);
	for (int i = 0; i < NR_GRAINS; i++)
		history_init(&observer->histories[i], i ? MIN_TABLE_ORDER : table_order,
			     grain_orders[i] + coarser, cache_pages);
}

void observer_exit(struct observer *observer)
{
	for (int i = 0; i < NR_GRAINS; i++)
		history_exit(&observer->histories[i]);
	nearby_exit(&observer->nearby);
}

/* A logarithm that is 0 for 0, and 1 after so many @octaves. */
static float scaled(u64 value, int octaves)
{
	return log2f(1.0f + value) / octaves;
}

static void describe_address(u64 sector, float *inputs)
{
	const float turn = 2 * M_PI;

	inputs[INPUT_ADDRESS] = scaled(sector, 4) - 6;
	sincosf(turn * (sector % COARSE_WAVE_SECTORS) / COARSE_WAVE_SECTORS,
		&inputs[INPUT_COARSE_SINE], &inputs[INPUT_COARSE_COSINE]);
	sincosf(turn * (sector % FINE_WAVE_SECTORS) / FINE_WAVE_SECTORS,
		&inputs[INPUT_FINE_SINE], &inputs[INPUT_FINE_COSINE]);
}

static void describe_request(const struct reca_event *event, float *inputs)
{
	inputs[INPUT_WRITE] = event->op == RECA_EVENT_WRITE;
	inputs[INPUT_META] = !!(event->flags & RECA_EVENT_META);
	inputs[INPUT_SYNC] = !!(event->flags & (RECA_EVENT_FUA | RECA_EVENT_PREFLUSH));
	inputs[INPUT_SIZE] = scaled(event->sectors, 3) - 1.5f;
	inputs[INPUT_ONE_PAGE] = event->sectors == RECA_PAGE_SECTORS;
	inputs[INPUT_WHOLE_PAGES] = event->sectors % RECA_PAGE_SECTORS == 0;
	inputs[INPUT_POWER_OF_TWO] = !(event->sectors & (event->sectors - 1));
	inputs[INPUT_ALIGNED] = event->sector % RECA_PAGE_SECTORS == 0;
}

static void describe_step(const struct reca_event *last, const struct reca_event *event,
			  float *inputs)
{
	u64 pause = last->number && event->time > last->time ? event->time - last->time : 0;
	u64 head = last->sector + last->sectors;

	inputs[INPUT_PAUSE] = scaled(min(pause, NSEC_PER_SEC) / NSEC_PER_USEC, 8) - 1;
	inputs[INPUT_NO_PAUSE] = pause < NSEC_PER_USEC;
	inputs[INPUT_SAME_SIZE] = event->sectors == last->sectors;
	inputs[INPUT_SAME_PROCESS] = event->pid == last->pid;
	inputs[INPUT_DISTANCE] = scaled(max(head, event->sector) - min(head, event->sector), 12) -
				 1;
	inputs[INPUT_BACKWARD] = event->sector < head;
}

/* Returns the sectors of the run that @event continues, or 0 if it starts one. */
static u64 follow_run(struct run *runs, const struct reca_event *event)
{
	u64 start;
	int i = 0;

	while (i < NR_RUNS - 1 && runs[i].end != event->sector)
		i++;
	start = runs[i].end == event->sector ? runs[i].start : event->sector;
	memmove(runs + 1, runs, i * sizeof(*runs));
	runs[0] = (struct run){ start, event->sector + event->sectors };
	return event->sector - start;
}

void observe(struct observer *observer, const struct reca_event *event, float inputs[NR_INPUTS])
{
	const float *seen = &inputs[INPUT_HISTORIES + HISTORY_SEEN];
	u64 run = follow_run(observer->runs, event);
	struct nearby_inputs nearby;

	describe_address(event->sector, inputs);
	describe_request(event, inputs);
	describe_step(&observer->last, event, inputs);
	inputs[INPUT_SEQUENTIAL] = run > 0;
	inputs[INPUT_RUN_LENGTH] = scaled(run, 10);
	inputs[INPUT_LATELY_SEEN] = observer->lately_seen;
	for (int i = 0; i < NR_GRAINS; i++) {
		history_recall(&observer->histories[i], event, observer->clock,
			       &inputs[INPUT_HISTORIES + i * NR_HISTORY_INPUTS]);
		history_note(&observer->histories[i], event, observer->clock, *seen > 0.5f);
	}
	nearby_observe(&observer->nearby, event, &nearby);
	memcpy(&inputs[INPUT_NEARBY], &nearby, sizeof(nearby));
	observer->lately_seen += (*seen - observer->lately_seen) / LATELY_REQUESTS;
	observer->clock += event_pages(event);
	observer->last = *event;
}

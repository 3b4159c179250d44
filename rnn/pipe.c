// SPDX-License-Identifier: GPL-2.0
/* Events on standard input, hints on standard output: how the simulator gets its advice. */
#include "advisor.h"
#include "modes.h"
#include "oracle.h"

static enum status put_hint(struct reca_hint hint)
{
	return fwrite(&hint, sizeof(hint), 1, stdout) ? STATUS_DONE : STATUS_FAILED;
}

static enum status ask_oracle(const struct job *job)
{
	struct events events = {};
	enum status status;
	struct reca_hint *hints = NULL;

	if (!events_read_input(&events))
		hints = oracle_advise(events.event, events.count,
				      job->cache_bytes / RECA_PAGE_BYTES);
	status = hints ? STATUS_DONE : STATUS_FAILED;
	for (size_t i = 0; i < events.count && !status; i++)
		if (event_takes_hint(&events.event[i]))
			status = put_hint(hints[i]);
	free(hints);
	free(events.event);
	return status;
}

static enum status answer(const struct reca_event *event, void *advisor)
{
	return event_takes_hint(event) ? put_hint(advisor_advise(advisor, event)) : STATUS_DONE;
}

enum status run_pipe(const struct job *job)
{
	struct advisor advisor;
	struct model model;
	enum status status;

	if (!strcmp(job->model, "oracle"))
		return ask_oracle(job);
	if (model_load(&model, job->model))
		return STATUS_FAILED;
	advisor_init(&advisor, &model, job->cache_bytes);
	status = events_stream(answer, &advisor);
	advisor_exit(&advisor);
	model_free(&model);
	return status;
}

enum status run_events(const struct job *job)
{
	struct events events = {};
	u64 footprint;
	enum status status = events_read_trace(&events, job->trace, &footprint);

	if (!status)
		fwrite(events.event, sizeof(*events.event), events.count, stdout);
	free(events.event);
	return status;
}

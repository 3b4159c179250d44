// SPDX-License-Identifier: GPL-2.0
#include "events.h"
#include "trace/spool.h"

static const char *find_fault(const struct reca_event *event)
{
	struct trace_request request = { .op = RECA_READ };

	if (event->op > RECA_EVENT_ZERO)
		return "its operation is unknown";
	if (!event_takes_hint(event))
		return NULL;
	return trace_set_extent(&request,
				min(event->sector, U64_MAX >> SECTOR_SHIFT) << SECTOR_SHIFT,
				(u64)event->sectors << SECTOR_SHIFT);
}

enum status events_stream(enum status (*visit)(const struct reca_event *event, void *context),
			  void *context)
{
	struct reca_event event;
	size_t size;

	for (u64 count = 1; (size = fread(&event, 1, sizeof(event), stdin)); count++) {
		const char *fault = size < sizeof(event) ? "it is cut short" : find_fault(&event);

		if (fault)
			return fail("event %llu on standard input: %s", count, fault);
		if (visit(&event, context))
			return STATUS_FAILED;
	}
	return ferror(stdin) ? fail_errno(-errno, "cannot read standard input") : STATUS_DONE;
}

static enum status add_event(const struct reca_event *event, void *context)
{
	struct events *events = context;

	if (events->count == events->room) {
		events->room = events->room ? 2 * events->room : 4096;
		events->event = need_memory(
			reallocarray(events->event, events->room, sizeof(*event)));
	}
	events->event[events->count++] = *event;
	return STATUS_DONE;
}

enum status events_read_input(struct events *events)
{
	return events_stream(add_event, events);
}

static enum status add_request(const struct trace_request *request, void *context)
{
	struct events *events = context;
	struct reca_event event = trace_event(request, events->count + 1);

	return add_event(&event, events);
}

enum status events_read_trace(struct events *events, char *path, u64 *footprint)
{
	struct spool spool = {};
	enum status status = spool_load(&spool, &path, 1) ?:
							    spool_replay(&spool, add_request, events);

	*footprint = spool.footprint;
	spool_free(&spool);
	return status;
}

/* SPDX-License-Identifier: GPL-2.0 */
/* Requests as a tap shows them, and whole traces of them in memory. */
#ifndef RNN_EVENTS_H
#define RNN_EVENTS_H

#include "reca_types.h"
#include "reca_tap.h"
#include "util.h"

/* It starts as zeroes. */
struct events {
	struct reca_event *event;
	size_t count, room;
};

static inline bool event_takes_hint(const struct reca_event *event)
{
	return event->op == RECA_EVENT_READ || event->op == RECA_EVENT_WRITE;
}

/* The pages that it reads or writes. */
static inline u32 event_pages(const struct reca_event *event)
{
	if (!event_takes_hint(event) || !event->sectors)
		return 0;
	return reca_pages_in(event->sector, event->sector + event->sectors);
}

/* Passes each event on standard input to @visit, and stops at its first failure. */
enum status events_stream(enum status (*visit)(const struct reca_event *event, void *context),
			  void *context);

enum status events_read_input(struct events *events);

/* Reads a trace as the simulator does. Its @footprint is the bytes that it touches. */
enum status events_read_trace(struct events *events, char *path, u64 *footprint);

#endif

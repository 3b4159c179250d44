/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a block trace in any of the formats that Documentation/simulator.md lists. */
#ifndef RECA_TRACE_READER_H
#define RECA_TRACE_READER_H

#include "request.h"
#include "source.h"

#define TRACE_NAME_SIZE	256

struct trace_event {
	struct trace_request request;
	char volume[TRACE_NAME_SIZE];
	const char *process;		/* its name, if the trace has that */
};

struct trace_sink {
	enum status (*take)(struct trace_sink *sink, const struct trace_event *event);
	/* Set by the reader, for messages and progress. */
	const char *format;
	const struct source *source;
};

/* Passes each request to @sink. With no @format it finds that out. */
enum status trace_read(const char *path, const char *format, struct trace_sink *sink);

/* Returns false, and lists the formats in @choices, if there is none of that name. */
bool trace_format_known(const char *format, char *choices, size_t size);

/* Are these two of blktrace's files for one device? Reading either reads them all. */
bool trace_siblings(const char *a, const char *b);

/* The rest is the readers' own. Both close @source. */
enum status trace_read_text(struct source *source, const char *format, struct trace_sink *sink);
enum status trace_read_blktrace(struct source *source, struct trace_sink *sink);
bool trace_is_blktrace(const struct source *source);

/* Returns what is wrong with a request of @bytes from @offset, or NULL. */
const char *trace_set_extent(struct trace_request *request, u64 offset, u64 bytes);

#endif

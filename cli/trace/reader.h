/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a block trace in any of the formats that Documentation/simulator.md lists. */
#ifndef RECA_TRACE_READER_H
#define RECA_TRACE_READER_H

#include "bundle.h"
#include "request.h"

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
	bool merged;	/* the last file was read with its siblings */
	u64 skipped;	/* rows that their format allows to be incomplete */
};

/*
 * Passes each request of a trace, or of an archive of them, to @sink. With no @format it finds that
 * out.
 */
enum status trace_read(const char *path, const char *format, struct trace_sink *sink);

/* Returns false, and lists the formats in @choices, if there is none of that name. */
bool trace_format_known(const char *format, char *choices, size_t size);

/* Has reading @previous, the last file that @sink was given, brought @path along? */
bool trace_came_with(const struct trace_sink *sink, const char *previous, const char *path);

/*
 * The rest is the readers' own. Both close @source. @bundle is the archive that it is from, or
 * NULL.
 */
enum status trace_read_text(struct source *source, const char *format, struct trace_sink *sink);
enum status trace_read_blktrace(struct source *source, const struct bundle *bundle,
				struct trace_sink *sink);

/* Are these two of blktrace's files for one device? Reading either reads them all. */
bool trace_siblings(const char *a, const char *b);
/* Does it start with any request in @format, or with none named, in some format? */
bool trace_is_text(const struct source *source, const char *format);
bool trace_is_blktrace(const struct source *source);

/* Which of blktrace's events stand for the requests: the earliest kind that the trace has. */
enum trace_stage { STAGE_NONE, STAGE_COMPLETED, STAGE_ISSUED, STAGE_QUEUED };

/* Returns what is wrong with a request of @bytes from @offset, or NULL. */
const char *trace_set_extent(struct trace_request *request, u64 offset, u64 bytes);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The bytes of a file or a pipe, decompressed if they are gzip, xz or zstd. */
#ifndef RECA_TRACE_SOURCE_H
#define RECA_TRACE_SOURCE_H

#include "util.h"

#define SOURCE_WINDOW	(128 << 10)

struct source {
	const char *path;
	uint64_t size, consumed;	/* of the file itself; a pipe has no size */
	char *at, *end;			/* what has been read and not yet taken */
	struct decoder *decoder;
	char window[SOURCE_WINDOW + 1];
};

/* "-" is standard input. Returns NULL once it has said why not. */
struct source *source_open(const char *path);
void source_close(struct source *source);

/* Brings as much into the window as fits. It is short of full only at the end. */
enum status source_fill(struct source *source);

static inline size_t source_left(const struct source *source)
{
	return source->end - source->at;
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bytes of a file or a pipe. If they are compressed or in UTF-16, one source
 * lies over another, and the one on top gives them plain.
 */
#ifndef RECA_TRACE_SOURCE_H
#define RECA_TRACE_SOURCE_H

#include "util.h"

#define SOURCE_WINDOW	(128 << 10)
/* An archive can be made to hold itself. */
#define SOURCE_MAX_DEPTH	8

struct source {
	const char *path;
	uint64_t size, consumed;	/* of the file itself; a pipe has no size */
	char *at, *end;			/* what has been read and not yet taken */
	bool ended;			/* nothing follows what is in the window */
	int depth;			/* how many layers and archives are around it */

	const struct codec *codec;
	struct source *inner;		/* what the codec reads */
	void *state;			/* the codec's own; it is freed with the source */
	char window[SOURCE_WINDOW + 1];
};

struct codec {
	const char *name;
	bool (*matches)(const struct source *inner);
	/* begin() and finish() are optional. finish() also follows a begin() that failed. */
	enum status (*begin)(struct source *source);
	/* Adds at most @room bytes at the window's end, or sets ended. */
	enum status (*step)(struct source *source, size_t room);
	void (*finish)(struct source *source);
};

extern const struct codec codec_gzip, codec_zstd, codec_xz, codec_bzip2, codec_lz4, codec_utf16;

/* "-" is standard input. Both return NULL once they have said why not. */
struct source *source_open(const char *path);
/* A part of the file @fd, which stays the caller's. */
struct source *source_open_part(const char *path, int fd, uint64_t offset, uint64_t size,
				int depth);
void source_close(struct source *source);

/* Brings as much into the window as fits. Only at the end is there room left for a character. */
enum status source_fill(struct source *source);

static inline size_t source_left(const struct source *source)
{
	return source->end - source->at;
}

/* Does the window have the string @magic, NULs and all, at @offset? */
#define SOURCE_HAS(source, offset, magic) source_has(source, offset, magic, sizeof(magic) - 1)

static inline bool source_has(const struct source *source, size_t offset, const char *magic,
			      size_t bytes)
{
	return source_left(source) >= offset + bytes && !memcmp(source->at + offset, magic, bytes);
}

#endif

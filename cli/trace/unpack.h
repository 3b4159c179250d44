/* SPDX-License-Identifier: GPL-2.0 */
/* libarchive, reading from a source: the files of a tar or a zip, one after another. */
#ifndef RECA_TRACE_UNPACK_H
#define RECA_TRACE_UNPACK_H

#include "source.h"

/* It starts as zeroes. */
struct unpacker {
	struct archive *archive;
	struct source *input;
	const char *kind;
	bool starved;		/* libarchive has asked for more than there is */
	bool input_failed;	/* and the user has been told */
};

struct unpacked {
	const char *name;	/* holds until the next file; NULL after the last */
	bool ordinary;		/* not a link, a device or a sparse file */
};

bool unpack_is_archive(const struct source *source);

/* unpack_end() must follow, even a failure. */
enum status unpack_begin(struct unpacker *unpacker, struct source *input);
void unpack_end(struct unpacker *unpacker);

/* Goes to the next file. Folders are passed over. */
enum status unpack_next(struct unpacker *unpacker, struct unpacked *file);
/* Returns 0 at the file's end, or less once it has said what is wrong. */
ssize_t unpack_read(struct unpacker *unpacker, void *buffer, size_t room);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The files of an archive, copied into one temporary file. An archive has them in any order,
 * while hourly traces must be read by name, and blktrace's files side by side.
 */
#ifndef RECA_TRACE_BUNDLE_H
#define RECA_TRACE_BUNDLE_H

#include "source.h"

struct member {
	char *path;		/* ARCHIVE/NAME, fit to print */
	char *name;		/* as the archive has it */
	uint64_t offset, size;
	size_t place;		/* in the archive */
};

/* It starts as zeroes. */
struct bundle {
	struct member *members;	/* by name, with numbers in their order */
	size_t count, room;
	int depth;
	FILE *file;
};

/* bundle_free() must follow, even a failure. */
enum status bundle_load(struct bundle *bundle, struct source *archive);
void bundle_free(struct bundle *bundle);

/* Returns NULL once it has said why not. */
struct source *bundle_open(const struct bundle *bundle, const struct member *member);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The one reader of "key = value" files, with optional "[section]" lines.
 *
 * It takes LF, CRLF or CR, a UTF-8 byte-order mark, any white space, quotes
 * around a value, and comments from a # or ; that starts a line or follows
 * white space. Keys and section names are handed on in lower case.
 *
 * Nothing here or in the parsers above it prints or exits: they return 0 or a
 * negative errno, and leave "FILE:LINE: cause" in @error.
 */
#ifndef RECACTL_KEYFILE_H
#define RECACTL_KEYFILE_H

#include "util.h"

#define KEYFILE_MAX_BYTES	(1 << 20)
#define KEYFILE_MAX_LINE	4096

struct keyfile {
	const char *path;	/* for messages */
	const char *data;	/* needs no NUL at its end */
	size_t size;
	unsigned int line;	/* that an error is about; 0 for the whole file */
	char error[PATH_MAX + REASON_SIZE];
};

struct keyfile_ops {
	/* NULL if this kind of file has no sections. */
	int (*section)(struct keyfile *file, const char *name, void *context);
	int (*pair)(struct keyfile *file, const char *key, const char *value, void *context);
	/* For making what can be made of a broken file. */
	bool skips_bad_lines;
};

/* Reads @path into memory. Call keyfile_release() whatever it returns. */
int keyfile_load(struct keyfile *file, const char *path);
void keyfile_release(struct keyfile *file);

int keyfile_parse(struct keyfile *file, const struct keyfile_ops *ops, void *context);

/*
 * Copies a file that parses to @out, with its comments and its order. @update returns a key's
 * new value, "" to take the key out, or NULL to leave its line alone.
 */
void keyfile_rewrite(struct keyfile *file, FILE *out,
		     const char *(*update)(const char *key, void *context), void *context);

/* Returns -EINVAL. */
PRINTF_LIKE(2) int keyfile_error(struct keyfile *file, const char *format, ...);
/* Sets bit @index of @seen, and refuses a key whose bit was set already. */
int keyfile_once(struct keyfile *file, uint64_t *seen, int index, const char *key);

#endif

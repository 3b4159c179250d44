/* SPDX-License-Identifier: GPL-2.0 */
/* What the fuzzers of text files share. */
#ifndef TESTS_FUZZ_TEXT_H
#define TESTS_FUZZ_TEXT_H

#include "files/keyfile.h"
#include "fuzz.h"

static inline struct keyfile *text_file(const void *data, size_t size)
{
	static struct keyfile file;

	file = (struct keyfile){ .path = "f", .data = data, .size = size };
	return &file;
}

/* A refusal names the file and a cause, in one line. */
static inline bool text_accepted(const struct keyfile *file, int error)
{
	if (!error)
		return true;
	must(error == -EINVAL);
	must(!strncmp(file->error, "f:", 2) && strlen(file->error) > strlen("f:1: "));
	must(!strpbrk(file->error, "\r\n\033"));
	must(file->line <= file->size);
	return false;
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests of recactl's parsers share. */
#ifndef TESTS_PARSING_H
#define TESTS_PARSING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "files/keyfile.h"

/* After ours, since it makes "fail" a macro. */
#include <cmocka.h>

struct refusal {
	const char *text;
	const char *error;	/* how the message starts */
};

/* An exact copy with no NUL after it, so that ASan sees a read past the end. */
static inline void file_from_bytes(struct keyfile *file, const char *bytes, size_t size)
{
	char *data = malloc(size ?: 1);

	assert_non_null(data);
	memcpy(data, bytes, size);
	*file = (struct keyfile){ .path = "f", .data = data, .size = size };
}

static inline void file_from_text(struct keyfile *file, const char *text)
{
	file_from_bytes(file, text, strlen(text));
}

static inline void assert_refused(int err, const struct keyfile *file, const char *error)
{
	assert_int_equal(err, -EINVAL);
	if (strncmp(file->error, error, strlen(error)) != 0)
		assert_string_equal(file->error, error);
}

#endif

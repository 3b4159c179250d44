// SPDX-License-Identifier: GPL-2.0
/* UTF-16 as UTF-8. A byte-order mark passes through, and is dropped with those of UTF-8. */
#include <iconv.h>

#include "source.h"

#define PAIR_BYTES	4

/* With no mark, the zeroes in two ASCII characters tell the order. */
static const char *encoding_of(const struct source *source)
{
	const char *c = source->at;

	if (source_left(source) < 2)
		return NULL;
	if (SOURCE_HAS(source, 0, "\xff\xfe") ||
	    (source_left(source) >= 4 && c[0] && !c[1] && c[2] && !c[3]))
		return "UTF-16LE";
	if (SOURCE_HAS(source, 0, "\xfe\xff") ||
	    (source_left(source) >= 4 && !c[0] && c[1] && !c[2] && c[3]))
		return "UTF-16BE";
	return NULL;
}

static bool utf16_matches(const struct source *inner)
{
	return encoding_of(inner);
}

static enum status utf16_begin(struct source *source)
{
	iconv_t converter = iconv_open("UTF-8", encoding_of(source->inner));

	if ((intptr_t)converter == -1)
		return fail_errno(-errno, "%s: this system's iconv cannot read UTF-16",
				  source->path);
	source->state = need_memory(malloc(sizeof(converter)));
	*(iconv_t *)source->state = converter;
	return STATUS_DONE;
}

static enum status utf16_step(struct source *source, size_t room)
{
	struct source *inner = source->inner;
	size_t left;

	if (source_left(inner) < PAIR_BYTES && source_fill(inner))
		return STATUS_FAILED;
	left = source_left(inner);
	source->ended = !left;
	if (!left ||
	    iconv(*(iconv_t *)source->state, &inner->at, &left, &source->end, &room) != SIZE_MAX)
		return STATUS_DONE;
	if (errno == EILSEQ)
		return fail("%s: the UTF-16 text is damaged", source->path);
	if (errno == EINVAL && inner->ended)
		return fail("%s: the UTF-16 text is cut short", source->path);
	return STATUS_DONE;
}

static void utf16_finish(struct source *source)
{
	iconv_close(*(iconv_t *)source->state);
}

const struct codec codec_utf16 = { "UTF-16", utf16_matches, utf16_begin, utf16_step, utf16_finish };

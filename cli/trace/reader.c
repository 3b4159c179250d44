// SPDX-License-Identifier: GPL-2.0
#include "reca_types.h"
#include "reader.h"
#include "reca_format.h"
#include "text.h"

#define BINARY_FORMAT	"blktrace"
#define MAX_BYTES	(1ULL << 30)
#define MAX_DISCARD	(1ULL << 40)

const char *trace_set_extent(struct trace_request *request, u64 offset, u64 bytes)
{
	if (bytes > (request->op == RECA_DISCARD ? MAX_DISCARD : MAX_BYTES))
		return "the size is over the limit of 1 GiB, or 1 TiB for a discard";
	if (offset > RECA_MAX_DISK_PAGES * RECA_PAGE_BYTES - bytes)
		return "the request lies beyond the limit of 4 PiB";
	request->sector = offset >> SECTOR_SHIFT;
	request->sectors = bytes ? DIV_ROUND_UP(offset + bytes, 512) - request->sector : 0;
	return NULL;
}

bool trace_format_known(const char *format, char *choices, size_t size)
{
	*choices = '\0';
	for (const struct text_format *const *row = text_formats; *row; row++)
		append_word(choices, size, (*row)->name);
	append_word(choices, size, BINARY_FORMAT);
	return text_format_named(format) || !strcasecmp(format, BINARY_FORMAT);
}

/* An idle CPU leaves an empty file, which is known only by its name. */
static bool seems_binary(const struct source *source)
{
	return trace_is_blktrace(source) ||
	       (!source_left(source) && trace_siblings(source->path, source->path));
}

enum status trace_read(const char *path, const char *format, struct trace_sink *sink)
{
	struct source *source = source_open(path);

	if (!source)
		return STATUS_FAILED;
	sink->source = source;
	if (format ? strcasecmp(format, BINARY_FORMAT) != 0 : !seems_binary(source))
		return trace_read_text(source, format, sink);
	sink->format = BINARY_FORMAT;
	return trace_read_blktrace(source, sink);
}

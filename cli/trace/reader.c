// SPDX-License-Identifier: GPL-2.0
#include "reca_types.h"
#include "reader.h"
#include "reca_format.h"
#include "text.h"
#include "unpack.h"

#define MAX_BYTES	(1ULL << 30)
#define MAX_DISCARD	(1ULL << 40)

static const char binary_format[] = "blktrace";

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
	append_word(choices, size, binary_format);
	return text_format_named(format) || !strcasecmp(format, binary_format);
}

/* An idle CPU leaves an empty file, which is known only by its name. */
static bool seems_binary(const struct source *source)
{
	return trace_is_blktrace(source) ||
	       (!source_left(source) && trace_siblings(source->path, source->path));
}

static bool read_as_binary(const struct source *source, const char *format)
{
	return format ? !strcasecmp(format, binary_format) : seems_binary(source);
}

bool trace_came_with(const struct trace_sink *sink, const char *previous, const char *path)
{
	return sink->merged && trace_siblings(previous, path);
}

/* One operand's way through the archives that it may be. */
struct walk {
	const char *format;
	struct trace_sink *sink;
	size_t traces;		/* read so far */
};

static enum status read_source(struct walk *walk, struct source *source,
			       const struct bundle *bundle);

/* Known by name, since a README may quote rows of the trace. */
static bool is_prose(const char *path)
{
	const char *name = basename(path), *suffix = strrchr(name, '.');

	return !strncasecmp(name, "README", 6) || (suffix && !strcasecmp(suffix, ".md"));
}

static bool worth_reading(const struct source *source, const char *format)
{
	if (unpack_is_archive(source))
		return true;
	return read_as_binary(source, format) ? seems_binary(source) :
						trace_is_text(source, format);
}

/* Sets *@taken if it was a trace or an archive. */
static enum status read_member(struct walk *walk, const struct bundle *bundle,
			       const struct member *member, bool *taken)
{
	struct source *source;

	*taken = false;
	/* macOS adds one of these for each file. */
	if (!strncmp(basename(member->path), "._", 2))
		return STATUS_DONE;
	source = bundle_open(bundle, member);
	if (!source)
		return STATUS_FAILED;
	*taken = !is_prose(member->path) && worth_reading(source, walk->format);
	if (*taken)
		return read_source(walk, source, bundle);
	notice("%s is left out: it is not a trace", member->path);
	source_close(source);
	return STATUS_DONE;
}

static enum status read_members(struct walk *walk, const struct bundle *bundle)
{
	const char *previous = NULL;

	for (size_t i = 0; i < bundle->count; i++) {
		const struct member *member = &bundle->members[i];
		bool taken;

		if (previous && trace_came_with(walk->sink, previous, member->path))
			continue;
		if (read_member(walk, bundle, member, &taken))
			return STATUS_FAILED;
		if (taken)
			previous = member->path;
	}
	return STATUS_DONE;
}

/*
 * The largest file was probably meant to be the trace, and its reader can say what is wrong with
 * it.
 */
static enum status explain_none(struct walk *walk, const struct bundle *bundle, const char *path)
{
	const struct member *largest = NULL;
	struct source *source;

	for (size_t i = 0; i < bundle->count; i++)
		if (!is_prose(bundle->members[i].path) &&
		    bundle->members[i].size > (largest ? largest->size : 0))
			largest = &bundle->members[i];
	source = largest ? bundle_open(bundle, largest) : NULL;
	if (source)
		read_source(walk, source, bundle);
	return fail("%s has no trace in it", path);
}

static enum status read_archive(struct walk *walk, struct source *source, bool outermost)
{
	struct bundle bundle = {};
	enum status status = bundle_load(&bundle, source) ?: read_members(walk, &bundle);

	if (!status && outermost && !walk->traces)
		status = explain_none(walk, &bundle, source->path);
	walk->sink->merged = false;
	bundle_free(&bundle);
	source_close(source);
	return status;
}

/* Closes @source, which is from @bundle if there is one. */
static enum status read_source(struct walk *walk, struct source *source,
			       const struct bundle *bundle)
{
	if (unpack_is_archive(source))
		return read_archive(walk, source, !bundle);
	walk->traces++;
	walk->sink->source = source;
	walk->sink->merged = read_as_binary(source, walk->format);
	if (!walk->sink->merged)
		return trace_read_text(source, walk->format, walk->sink);
	walk->sink->format = binary_format;
	return trace_read_blktrace(source, bundle, walk->sink);
}

enum status trace_read(const char *path, const char *format, struct trace_sink *sink)
{
	struct walk walk = { .format = format, .sink = sink };
	struct source *source = source_open(path);

	return source ? read_source(&walk, source, NULL) : STATUS_FAILED;
}

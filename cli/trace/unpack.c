// SPDX-License-Identifier: GPL-2.0
/*
 * libarchive is opened only when a trace needs it. Debian's brings in libxml2 and ICU, which
 * would add over 35 MB to every initramfs and slow each of udev's calls.
 */
#include <archive.h>
#include <archive_entry.h>
#include <dlfcn.h>
#include <locale.h>

#include "unpack.h"

#define LIBRARY		"libarchive.so.13"
#define TAR_BLOCK	512
#define TAR_MAGIC_AT	257

static void *library;

#define ARCHIVE(function)	((typeof(&archive_##function))dlsym(library, "archive_" #function))

static la_ssize_t feed(struct archive *archive, void *context, const void **buffer)
{
	struct unpacker *unpacker = context;
	struct source *input = unpacker->input;
	size_t bytes;

	if (unpacker->input_failed || source_fill(input)) {
		unpacker->input_failed = true;
		return ARCHIVE_FATAL;
	}
	bytes = source_left(input);
	*buffer = input->at;
	input->at = input->end;
	unpacker->starved = !bytes;
	return bytes;
}

static enum status report(const struct unpacker *unpacker)
{
	char why[REASON_SIZE];

	if (unpacker->input_failed)
		return STATUS_FAILED;
	if (unpacker->starved)
		return fail("%s: the %s data is cut short", unpacker->input->path, unpacker->kind);
	FORMAT(why, "%s", ARCHIVE(error_string)(unpacker->archive) ?: "no reason is given");
	return fail("%s: the %s data is damaged (%s)", unpacker->input->path, unpacker->kind,
		    make_printable(trim(why)));
}

static enum status prepare(struct unpacker *unpacker, struct source *input, const char *kind)
{
	unpacker->input = input;
	unpacker->kind = kind;
	library = library ?: dlopen(LIBRARY, RTLD_LAZY);
	if (!library)
		return fail("%s: reading %s needs libarchive: %s", input->path, kind, dlerror());
	unpacker->archive = need_memory(ARCHIVE(read_new)());
	return STATUS_DONE;
}

static enum status connect_input(struct unpacker *unpacker)
{
	return ARCHIVE(read_open)(unpacker->archive, unpacker, NULL, feed, NULL) ?
		       report(unpacker) :
		       STATUS_DONE;
}

/* As POSIX writes it, or GNU. */
static bool is_tar(const struct source *source)
{
	return SOURCE_HAS(source, TAR_MAGIC_AT, "ustar\0") ||
	       SOURCE_HAS(source, TAR_MAGIC_AT, "ustar  \0");
}

bool unpack_is_archive(const struct source *source)
{
	return is_tar(source) || SOURCE_HAS(source, 0, "PK\3\4");
}

enum status unpack_begin(struct unpacker *unpacker, struct source *input)
{
	if (prepare(unpacker, input, is_tar(input) ? "tar" : "zip"))
		return STATUS_FAILED;
	if (is_tar(input)) {
		ARCHIVE(read_support_format_tar)(unpacker->archive);
		/* This also reads on to the end, where gzip has its checksum. */
		ARCHIVE(read_set_options)(unpacker->archive, "read_concatenated_archives");
	} else {
		ARCHIVE(read_support_format_zip_streamable)(unpacker->archive);
	}
	return connect_input(unpacker);
}

void unpack_end(struct unpacker *unpacker)
{
	if (unpacker->archive)
		ARCHIVE(read_free)(unpacker->archive);
}

/*
 * libarchive takes a tar that is cut between two files for a whole one. A whole one ends in zeroes.
 */
static enum status check_end(const struct unpacker *unpacker)
{
	struct archive *archive = unpacker->archive;
	int64_t tail = ARCHIVE(filter_bytes)(archive, 0) - ARCHIVE(read_header_position)(archive);

	if (unpacker->input_failed || (!strcmp(unpacker->kind, "tar") && tail < TAR_BLOCK))
		return report(unpacker);
	return STATUS_DONE;
}

static enum status next_file(struct unpacker *unpacker, struct unpacked *file)
{
	struct archive_entry *entry;

	*file = (struct unpacked){};
	do {
		int result = ARCHIVE(read_next_header)(unpacker->archive, &entry);

		if (result == ARCHIVE_EOF)
			return check_end(unpacker);
		/* A warning is about such things as the owner's name. */
		if (result != ARCHIVE_OK && result != ARCHIVE_WARN)
			return report(unpacker);
	} while (ARCHIVE(entry_filetype)(entry) == AE_IFDIR);
	if (ARCHIVE(entry_is_encrypted)(entry))
		return fail("%s is encrypted; unpack it first", unpacker->input->path);
	file->name = ARCHIVE(entry_pathname)(entry) ?: "";
	file->ordinary = ARCHIVE(entry_filetype)(entry) == AE_IFREG &&
			 !ARCHIVE(entry_hardlink)(entry) && !ARCHIVE(entry_sparse_count)(entry);
	return STATUS_DONE;
}

/* libarchive drops a name that the locale cannot spell. */
enum status unpack_next(struct unpacker *unpacker, struct unpacked *file)
{
	locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL), before = uselocale(utf8);
	enum status status = next_file(unpacker, file);

	uselocale(before);
	if (utf8)
		freelocale(utf8);
	return status;
}

ssize_t unpack_read(struct unpacker *unpacker, void *buffer, size_t room)
{
	ssize_t got = ARCHIVE(read_data)(unpacker->archive, buffer, room);

	if (got >= 0 && !unpacker->input_failed)
		return got;
	report(unpacker);
	return -1;
}

/* To libarchive, compressed bytes are a "raw" archive of one file. */
static enum status filter_begin(struct source *source)
{
	struct unpacker *unpacker = need_memory(calloc(1, sizeof(*unpacker)));
	struct archive_entry *entry;

	source->state = unpacker;
	if (prepare(unpacker, source->inner, source->codec->name))
		return STATUS_FAILED;
	ARCHIVE(read_support_filter_xz)(unpacker->archive);
	ARCHIVE(read_support_filter_bzip2)(unpacker->archive);
	ARCHIVE(read_support_filter_lz4)(unpacker->archive);
	ARCHIVE(read_support_format_raw)(unpacker->archive);
	if (connect_input(unpacker))
		return STATUS_FAILED;
	if (ARCHIVE(filter_code)(unpacker->archive, 0) == ARCHIVE_FILTER_NONE ||
	    ARCHIVE(read_next_header)(unpacker->archive, &entry))
		return report(unpacker);
	return STATUS_DONE;
}

static enum status filter_step(struct source *source, size_t room)
{
	ssize_t got = unpack_read(source->state, source->end, room);

	if (got < 0)
		return STATUS_FAILED;
	source->ended = !got;
	source->end += got;
	return STATUS_DONE;
}

static void filter_finish(struct source *source)
{
	unpack_end(source->state);
}

#define FILTER(id, magic)								\
	static bool id##_matches(const struct source *inner)				\
	{										\
		return SOURCE_HAS(inner, 0, magic);					\
	}										\
	const struct codec codec_##id = { #id, id##_matches, filter_begin, filter_step, filter_finish }

FILTER(xz, "\3757zXZ");
FILTER(bzip2, "BZh");
FILTER(lz4, "\x04\x22\x4d\x18");

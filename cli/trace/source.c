// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <lzma.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

#include "source.h"

struct decoder {
	const struct codec *codec;
	int fd;
	bool input_ended;
	bool whole;		/* the input may end here */
	uint8_t *at, *end;
	union {
		z_stream gzip;
		lzma_stream xz;
		ZSTD_DStream *zstd;
	};
	uint8_t input[64 << 10];
};

/* step() moves *@out and the input along, and returns false if that is damaged. */
struct codec {
	const char *name, *magic;
	bool (*begin)(struct decoder *d);
	bool (*step)(struct decoder *d, char **out, size_t room);
	void (*finish)(struct decoder *d);
};

static bool plain_step(struct decoder *d, char **out, size_t room)
{
	size_t bytes = min_t(size_t, room, d->end - d->at);

	*out = mempcpy(*out, d->at, bytes);
	d->at += bytes;
	return true;
}

static bool gzip_begin(struct decoder *d)
{
	return inflateInit2(&d->gzip, 16 + MAX_WBITS) == Z_OK;
}

static bool gzip_step(struct decoder *d, char **out, size_t room)
{
	z_stream *z = &d->gzip;
	int result;

	if (d->whole && d->at == d->end)
		return true;
	/* Files may be joined end to end. */
	if (d->whole)
		inflateReset(z);
	z->next_in = d->at;
	z->avail_in = d->end - d->at;
	z->next_out = (uint8_t *)*out;
	z->avail_out = room;
	result = inflate(z, Z_NO_FLUSH);
	d->at = z->next_in;
	*out = (char *)z->next_out;
	d->whole = result == Z_STREAM_END;
	return d->whole || result == Z_OK || result == Z_BUF_ERROR;
}

static void gzip_finish(struct decoder *d)
{
	inflateEnd(&d->gzip);
}

static bool xz_begin(struct decoder *d)
{
	d->whole = false;
	return lzma_stream_decoder(&d->xz, UINT64_MAX, LZMA_CONCATENATED) == LZMA_OK;
}

static bool xz_step(struct decoder *d, char **out, size_t room)
{
	lzma_stream *z = &d->xz;
	lzma_ret result;

	if (d->whole)
		return true;
	z->next_in = d->at;
	z->avail_in = d->end - d->at;
	z->next_out = (uint8_t *)*out;
	z->avail_out = room;
	result = lzma_code(z, d->input_ended ? LZMA_FINISH : LZMA_RUN);
	d->at = d->end - z->avail_in;
	*out = (char *)z->next_out;
	d->whole = result == LZMA_STREAM_END;
	return d->whole || result == LZMA_OK || result == LZMA_BUF_ERROR;
}

static void xz_finish(struct decoder *d)
{
	lzma_end(&d->xz);
}

static bool zstd_begin(struct decoder *d)
{
	d->zstd = ZSTD_createDStream();
	/* For files made with --long. */
	return d->zstd && !ZSTD_isError(ZSTD_DCtx_setParameter(d->zstd, ZSTD_d_windowLogMax, 30));
}

static bool zstd_step(struct decoder *d, char **out, size_t room)
{
	ZSTD_inBuffer in = { .src = d->at, .size = d->end - d->at };
	ZSTD_outBuffer to = { .dst = *out, .size = room };
	size_t result;

	if (d->whole && !in.size)
		return true;
	result = ZSTD_decompressStream(d->zstd, &to, &in);
	d->at += in.pos;
	*out += to.pos;
	d->whole = !result;
	return !ZSTD_isError(result);
}

static void zstd_finish(struct decoder *d)
{
	ZSTD_freeDStream(d->zstd);
}

/* The last matches anything. */
static const struct codec codecs[] = {
	{ "gzip", "\x1f\x8b", gzip_begin, gzip_step, gzip_finish },
	{ "xz", "\3757zXZ", xz_begin, xz_step, xz_finish },
	{ "zstd", "\x28\xb5\x2f\xfd", zstd_begin, zstd_step, zstd_finish },
	{ .name = "bzip2", .magic = "BZh" },
	{ .name = "zip", .magic = "PK\3\4" },
	{ "plain", "", NULL, plain_step, NULL },
};

static enum status read_input(struct source *source)
{
	struct decoder *d = source->decoder;

	d->at = d->input;
	d->end = d->input;
	while (!d->input_ended && d->end < d->input + sizeof(d->input)) {
		ssize_t got = read(d->fd, d->end, d->input + sizeof(d->input) - d->end);

		if (got < 0)
			return fail_errno(-errno, "%s", source->path);
		d->input_ended = !got;
		d->end += got;
		source->consumed += got;
	}
	return STATUS_DONE;
}

enum status source_fill(struct source *source)
{
	struct decoder *d = source->decoder;
	char *limit = source->window + SOURCE_WINDOW;
	size_t kept = source_left(source);

	source->at = memmove(source->window, source->at, kept);
	source->end = source->at + kept;
	while (source->end < limit) {
		const char *out_before = source->end;
		const uint8_t *in_before;

		if (d->at == d->end && read_input(source))
			return STATUS_FAILED;
		in_before = d->at;
		if (!d->codec->step(d, &source->end, limit - source->end))
			return fail("%s: the %s data is damaged", source->path, d->codec->name);
		if (source->end == out_before && d->at == in_before)
			return d->whole ? STATUS_DONE :
			       fail("%s: the %s data is cut short", source->path, d->codec->name);
	}
	return STATUS_DONE;
}

static enum status choose_codec(struct source *source)
{
	struct decoder *d = source->decoder;
	const struct codec *codec = codecs;

	while (strncmp((const char *)d->input, codec->magic, strlen(codec->magic)) != 0)
		codec++;
	if (!codec->step)
		return fail("%s: only gzip, xz and zstd are read; unpack this %s file into a pipe",
			    source->path, codec->name);
	d->whole = true;
	if (codec->begin && !codec->begin(d))
		return fail("out of memory");
	d->codec = codec;
	return STATUS_DONE;
}

struct source *source_open(const char *path)
{
	int fd = strcmp(path, "-") != 0 ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
	struct source *source;
	struct stat st;

	if (fd < 0) {
		fail_errno(-errno, "%s", path);
		return NULL;
	}
	source = need_memory(calloc(1, sizeof(*source)));
	source->decoder = need_memory(calloc(1, sizeof(*source->decoder)));
	source->decoder->fd = fd;
	source->path = path;
	source->at = source->window;
	source->end = source->window;
	if (!fstat(fd, &st) && S_ISREG(st.st_mode))
		source->size = st.st_size;
	if (!read_input(source) && !choose_codec(source) && !source_fill(source))
		return source;
	source_close(source);
	return NULL;
}

void source_close(struct source *source)
{
	struct decoder *d = source->decoder;

	if (d->codec && d->codec->finish)
		d->codec->finish(d);
	close(d->fd);
	free(d);
	free(source);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * gzip and zstd, which are not left to libarchive. Version 3.6 does not check gzip's CRC, so a
 * damaged trace would pass, and it refuses the windows of "zstd --long=28" and larger.
 */
#include <zlib.h>
#include <zstd.h>

#include "source.h"

#define ZSTD_MAX_WINDOW_LOG	30

struct inflater {
	/* Moves the ends of both windows along. Returns false if the input is damaged. */
	bool (*decode)(struct inflater *inflater, struct source *source, size_t room);
	bool whole;		/* the input may end here */
	union {
		z_stream gzip;
		ZSTD_DStream *zstd;
	};
};

static enum status inflate_step(struct source *source, size_t room)
{
	struct inflater *inflater = source->state;
	struct source *inner = source->inner;
	const char *in_before, *out_before = source->end;

	if (!source_left(inner) && source_fill(inner))
		return STATUS_FAILED;
	if (inflater->whole && !source_left(inner)) {
		source->ended = true;
		return STATUS_DONE;
	}
	/* Some tars pad what they have compressed with zeroes. */
	if (inflater->whole && !*inner->at) {
		inner->at++;
		return STATUS_DONE;
	}
	in_before = inner->at;
	if (!inflater->decode(inflater, source, room))
		return fail("%s: the %s data is damaged", source->path, source->codec->name);
	if (!inflater->whole && source->end == out_before && inner->at == in_before)
		return fail("%s: the %s data is cut short", source->path, source->codec->name);
	return STATUS_DONE;
}

static bool gzip_matches(const struct source *inner)
{
	return SOURCE_HAS(inner, 0, "\x1f\x8b");
}

static bool gzip_decode(struct inflater *inflater, struct source *source, size_t room)
{
	z_stream *z = &inflater->gzip;
	int result;

	/* Files may be joined end to end. */
	if (inflater->whole)
		inflateReset(z);
	z->next_in = (uint8_t *)source->inner->at;
	z->avail_in = source_left(source->inner);
	z->next_out = (uint8_t *)source->end;
	z->avail_out = room;
	result = inflate(z, Z_NO_FLUSH);
	source->inner->at = (char *)z->next_in;
	source->end = (char *)z->next_out;
	inflater->whole = result == Z_STREAM_END;
	return inflater->whole || result == Z_OK || result == Z_BUF_ERROR;
}

static enum status gzip_begin(struct source *source)
{
	struct inflater *inflater = need_memory(calloc(1, sizeof(*inflater)));

	source->state = inflater;
	inflater->decode = gzip_decode;
	return inflateInit2(&inflater->gzip, 16 + MAX_WBITS) == Z_OK ? STATUS_DONE :
								       fail("out of memory");
}

static void gzip_finish(struct source *source)
{
	struct inflater *inflater = source->state;

	inflateEnd(&inflater->gzip);
}

const struct codec codec_gzip = { "gzip", gzip_matches, gzip_begin, inflate_step, gzip_finish };

/* pzstd starts with a frame that is to be skipped. */
static bool zstd_matches(const struct source *inner)
{
	return SOURCE_HAS(inner, 0, "\x28\xb5\x2f\xfd") || SOURCE_HAS(inner, 0, "\x50\x2a\x4d\x18");
}

static bool zstd_decode(struct inflater *inflater, struct source *source, size_t room)
{
	ZSTD_inBuffer in = { .src = source->inner->at, .size = source_left(source->inner) };
	ZSTD_outBuffer out = { .dst = source->end, .size = room };
	size_t result = ZSTD_decompressStream(inflater->zstd, &out, &in);

	source->inner->at += in.pos;
	source->end += out.pos;
	inflater->whole = !result;
	return !ZSTD_isError(result);
}

static enum status zstd_begin(struct source *source)
{
	struct inflater *inflater = need_memory(calloc(1, sizeof(*inflater)));

	source->state = inflater;
	inflater->decode = zstd_decode;
	inflater->zstd = need_memory(ZSTD_createDStream());
	ZSTD_DCtx_setParameter(inflater->zstd, ZSTD_d_windowLogMax, ZSTD_MAX_WINDOW_LOG);
	return STATUS_DONE;
}

static void zstd_finish(struct source *source)
{
	struct inflater *inflater = source->state;

	ZSTD_freeDStream(inflater->zstd);
}

const struct codec codec_zstd = { "zstd", zstd_matches, zstd_begin, inflate_step, zstd_finish };

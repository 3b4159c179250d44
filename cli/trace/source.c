// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "source.h"

#define LONGEST_CHARACTER	4

struct file {
	int fd;
	uint64_t start;		/* of a part */
};

static const struct codec *const codecs[] = {
	&codec_gzip, &codec_zstd, &codec_xz, &codec_bzip2, &codec_lz4, &codec_utf16,
};

static enum status note_read(struct source *source, ssize_t got)
{
	if (got < 0)
		return fail_errno(-errno, "%s", source->path);
	source->ended = !got;
	source->end += got;
	source->consumed += got;
	return STATUS_DONE;
}

static enum status file_step(struct source *source, size_t room)
{
	const struct file *file = source->state;

	return note_read(source, read(file->fd, source->end, room));
}

static void file_finish(struct source *source)
{
	const struct file *file = source->state;

	close(file->fd);
}

static enum status part_step(struct source *source, size_t room)
{
	const struct file *file = source->state;

	room = min_t(uint64_t, room, source->size - source->consumed);
	return note_read(source,
			 pread(file->fd, source->end, room, file->start + source->consumed));
}

static const struct codec whole_file = { .step = file_step, .finish = file_finish };
static const struct codec part_of_file = { .step = part_step };

enum status source_fill(struct source *source)
{
	char *limit = source->window + SOURCE_WINDOW;
	size_t kept = source_left(source);

	source->at = memmove(source->window, source->at, kept);
	source->end = source->at + kept;
	while (!source->ended && limit - source->end >= LONGEST_CHARACTER)
		if (source->codec->step(source, limit - source->end))
			return STATUS_FAILED;
	if (source->inner)
		source->consumed = source->inner->consumed;
	return STATUS_DONE;
}

static struct source *source_new(const char *path, const struct codec *codec, uint64_t size,
				 int depth)
{
	struct source *source = need_memory(calloc(1, sizeof(*source)));

	source->path = path;
	source->codec = codec;
	source->size = size;
	source->depth = depth;
	source->at = source->window;
	source->end = source->window;
	return source;
}

static enum status start(struct source *source)
{
	if (source->depth > SOURCE_MAX_DEPTH)
		return fail("%s is packed more than the limit of %d times over", source->path,
			    SOURCE_MAX_DEPTH);
	if (source->codec->begin && source->codec->begin(source))
		return STATUS_FAILED;
	return source_fill(source);
}

static const struct codec *codec_for(const struct source *source)
{
	for (size_t i = 0; i < ARRAY_SIZE(codecs); i++)
		if (codecs[i]->matches(source))
			return codecs[i];
	return NULL;
}

/* Lays sources over @source until the bytes are plain. */
static struct source *unwrap(struct source *source, struct file file)
{
	source->state = memcpy(need_memory(malloc(sizeof(file))), &file, sizeof(file));
	while (!start(source)) {
		const struct codec *codec = codec_for(source);
		struct source *inner = source;

		if (!codec)
			return source;
		source = source_new(inner->path, codec, inner->size, inner->depth + 1);
		source->inner = inner;
	}
	source_close(source);
	return NULL;
}

struct source *source_open(const char *path)
{
	int fd = strcmp(path, "-") != 0 ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
	struct stat st;
	uint64_t size;

	if (fd < 0) {
		fail_errno(-errno, "%s", path);
		return NULL;
	}
	size = !fstat(fd, &st) && S_ISREG(st.st_mode) ? st.st_size : 0;
	return unwrap(source_new(path, &whole_file, size, 0), (struct file){ .fd = fd });
}

struct source *source_open_part(const char *path, int fd, uint64_t offset, uint64_t size, int depth)
{
	return unwrap(source_new(path, &part_of_file, size, depth), (struct file){ fd, offset });
}

void source_close(struct source *source)
{
	while (source) {
		struct source *inner = source->inner;

		if (source->state && source->codec->finish)
			source->codec->finish(source);
		free(source->state);
		free(source);
		source = inner;
	}
}

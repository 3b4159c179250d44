// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/signature.h"
#include "device/users.h"
#include "image.h"

#define CHUNK_BYTES	(1U << 20)

struct writer {
	const struct image *image;
	int fd;
	bool sparse;		/* what is not written reads as zeroes */
	uint8_t *data;
	uint64_t offset;	/* of the data, in the volume */
	size_t filled;
};

static uint64_t volume_bytes(const struct image *image)
{
	return remains_sectors(image->remains) << SECTOR_SHIFT;
}

static enum status prepare_device(const struct image *image, const struct blockdev *dev)
{
	char what[REASON_SIZE];

	if (dev->bytes < volume_bytes(image))
		return fail("%s is too small: it has %llu bytes, and the volume %llu", image->path,
			    (unsigned long long)dev->bytes,
			    (unsigned long long)volume_bytes(image));
	if (image->force)
		return STATUS_DONE;
	if (signature_describe(dev, what))
		return STATUS_FAILED;
	return *what ? fail("%s holds %s; --force writes over it", image->path, what) : STATUS_DONE;
}

static enum status prepare_file(const struct image *image, int fd)
{
	if (lseek(fd, 0, SEEK_END) > 0 && !image->force)
		return fail("%s is not empty; --force writes over it", image->path);
	if (ftruncate(fd, 0) || ftruncate(fd, (off_t)volume_bytes(image)))
		return fail_errno(-errno, "cannot make %s as large as the volume", image->path);
	return STATUS_DONE;
}

/* A mistyped device must not become a file that fills the memory behind /dev. */
static enum status make_file(const char *path)
{
	struct stat st;
	int fd;

	if (!lstat(path, &st) || !strncmp(path, "/dev/", strlen("/dev/")))
		return STATUS_DONE;
	fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	if (fd < 0)
		return fail_errno(-errno, "cannot create %s", path);
	close(fd);
	return STATUS_DONE;
}

static enum status open_target(struct writer *w)
{
	const struct image *image = w->image;
	struct blockdev dev;
	struct stat st;

	if (make_file(image->path))
		return STATUS_FAILED;
	w->fd = users_open_exclusive(image->path, O_RDWR);
	if (w->fd < 0)
		return STATUS_FAILED;
	w->sparse = !fstat(w->fd, &st) && S_ISREG(st.st_mode);
	if (w->sparse)
		return prepare_file(image, w->fd);
	return blockdev_at(image->path, &dev) ? prepare_device(image, &dev) :
						fail("cannot examine %s", image->path);
}

static enum status write_out(struct writer *w)
{
	size_t done = w->sparse && !memchr_inv(w->data, 0, w->filled) ? w->filled : 0;

	while (done < w->filled) {
		ssize_t bytes = pwrite(w->fd, w->data + done, w->filled - done,
				       (off_t)(w->offset + done));

		if (bytes <= 0 && !(bytes && errno == EINTR))
			return fail_errno(bytes ? -errno : -ENOSPC, "cannot write to %s",
					  w->image->path);
		done += max(bytes, 0);
	}
	w->offset += w->filled;
	w->filled = 0;
	return STATUS_DONE;
}

/* After an error it goes page by page, so that a bad sector costs only its own. */
static void read_in(struct writer *w, sector_t disk_sector, size_t bytes, bool listed)
{
	const struct image *image = w->image;
	uint8_t *data = w->data + w->filled;

	if (!offline_read(image->disk_fd, disk_sector, bytes >> SECTOR_SHIFT, data))
		return;
	for (size_t at = 0; at < bytes; at += RECA_PAGE_BYTES) {
		if (!offline_read(image->disk_fd, disk_sector + (at >> SECTOR_SHIFT),
				  RECA_PAGE_SECTORS, data + at))
			continue;
		memset(data + at, 0, RECA_PAGE_BYTES);
		if (!listed)
			losses_add(image->lost, (w->offset + w->filled + at) >> SECTOR_SHIFT,
				   RECA_PAGE_SECTORS);
	}
}

static enum status add_piece(struct writer *w, struct remnant piece)
{
	for (sector_t at = piece.start; at < piece.end;) {
		size_t bytes = min_t(uint64_t, (piece.end - at) << SECTOR_SHIFT,
				     CHUNK_BYTES - w->filled);

		if (piece.kind == REMNANT_ON_DISK)
			read_in(w, piece.disk_sector + at - piece.start, bytes, piece.in_doubt);
		else
			memset(w->data + w->filled, 0, bytes);
		at += bytes >> SECTOR_SHIFT;
		w->filled += bytes;
		if (w->filled == CHUNK_BYTES && write_out(w))
			return STATUS_FAILED;
	}
	return STATUS_DONE;
}

static enum status write_all(struct writer *w)
{
	const struct image *image = w->image;

	if (isatty(STDOUT_FILENO) && isatty(STDERR_FILENO))
		notice("writing %s to %s", human_size(volume_bytes(image)).text, image->path);
	for_each_remnant(piece, image->remains)
		if (add_piece(w, piece))
			return STATUS_FAILED;
	if (write_out(w))
		return STATUS_FAILED;
	return fsync(w->fd) ? fail_errno(-errno, "cannot write to %s", image->path) : STATUS_DONE;
}

enum status image_write(const struct image *image)
{
	struct writer w = { image, .fd = -1, .data = need_memory(malloc(CHUNK_BYTES)) };
	enum status status = open_target(&w) ?: write_all(&w);

	if (w.fd >= 0)
		close(w.fd);
	free(w.data);
	return status;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * meddle DEVICE write|read OFFSET PAGES: a caller that does not leave its buffer alone, as a guest.
 *
 *   write	changes each page for as long as its write is under way
 *   read	reads all the pages at once into one scratch page: each by itself, and four to a request
 */
#include <string.h>
#include <sys/uio.h>

#include "stamp.h"

#define PAGE		4096
#define MAX_PAGES	256

static aio_context_t context;
static uint64_t *scratch;

static void submit(int fd, uint16_t opcode, const void *buf, size_t size, off_t offset)
{
	struct iocb request = {
		.aio_lio_opcode = opcode,
		.aio_fildes = fd,
		.aio_buf = (uintptr_t)buf,
		.aio_nbytes = size,
		.aio_offset = offset,
	}, *list = &request;

	if (syscall(SYS_io_submit, context, 1, &list) != 1)
		err(2, "io_submit");
}

/* Scribbles on the page until so many requests have ended. */
static void await(int count)
{
	struct io_event done;

	while (count) {
		struct timespec moment = { .tv_nsec = 20000 };

		for (size_t i = 0; i < PAGE / sizeof(*scratch); i += WORDS)
			scratch[i]++;
		if (syscall(SYS_io_getevents, context, 1, 1, &done, &moment) != 1)
			continue;
		if (done.res < 0)
			errx(1, "a request failed: %s", strerror((int)-done.res));
		count--;
	}
}

static void read_all(int fd, off_t offset, int pages)
{
	struct iovec same[4];
	int count = 0;

	for (int i = 0; i < 4; i++)
		same[i] = (struct iovec){ scratch, PAGE };
	for (int i = 0; i < pages; i++, count++)
		submit(fd, IOCB_CMD_PREAD, scratch, PAGE, offset + (off_t)i * PAGE);
	for (int i = 0; i + 4 <= pages; i += 4, count++)
		submit(fd, IOCB_CMD_PREADV, same, 4, offset + (off_t)i * PAGE);
	await(count);
}

int main(int argc, char **argv)
{
	off_t offset;
	int fd, pages;

	if (argc != 5)
		errx(2, "usage: meddle DEVICE write|read OFFSET PAGES");
	fd = open_direct(argv[1]);
	offset = strtoll(argv[3], NULL, 10);
	pages = (int)strtol(argv[4], NULL, 10);
	scratch = memset(alloc_sectors(PAGE / SECTOR), 0, PAGE);
	if (pages > MAX_PAGES || syscall(SYS_io_setup, 2 * MAX_PAGES, &context))
		errx(2, "cannot have so many requests");
	if (!strcmp(argv[2], "read")) {
		read_all(fd, offset, pages);
		return 0;
	}
	for (int i = 0; i < pages; i++) {
		submit(fd, IOCB_CMD_PWRITE, scratch, PAGE, offset + (off_t)i * PAGE);
		await(1);
	}
	flush_device(fd);
	return 0;
}

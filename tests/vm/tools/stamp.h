/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Direct I/O of stamped sectors. Each names itself and its version, so a stale
 * or misplaced one shows. Version 0 is a sector of zeroes. Any error is fatal.
 */
#ifndef STAMP_H
#define STAMP_H

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/aio_abi.h>
#include <stdbool.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#define SECTOR	512
#define WORDS	(SECTOR / 8)
#define FOREIGN	UINT32_MAX

static inline uint64_t seal(uint64_t sector, uint64_t version)
{
	return (sector + 1) * 0x9e3779b97f4a7c15 ^ version;
}

static inline void stamp(uint64_t *buf, uint64_t sector, uint32_t version)
{
	buf[0] = sector;
	buf[1] = version;
	buf[WORDS - 1] = seal(sector, version);
}

/* The version that a sector holds, or FOREIGN if it is not this sector's data. */
static inline uint32_t version_in(const uint64_t *buf, uint64_t sector)
{
	if (!buf[0] && !buf[1] && !buf[WORDS - 1])
		return 0;
	if (buf[0] != sector || buf[WORDS - 1] != seal(sector, buf[1]))
		return FOREIGN;
	return buf[1];
}

static inline void expect_version(const uint64_t *buf, uint64_t sector, uint32_t version)
{
	if (version_in(buf, sector) != version)
		errx(1, "wrong data in sector %ju: version %ju of sector %ju, not version %u",
		     (uintmax_t)sector, (uintmax_t)buf[1], (uintmax_t)buf[0], version);
}

static inline int open_direct(const char *path)
{
	int fd = open(path, O_RDWR | O_DIRECT);

	if (fd < 0)
		err(2, "%s", path);
	return fd;
}

static inline uint64_t *alloc_sectors(size_t sectors)
{
	void *buf;

	if (posix_memalign(&buf, 4096, sectors * SECTOR))
		errx(2, "out of memory");
	return buf;
}

static inline void read_sectors(int fd, uint64_t *buf, uint64_t sector, size_t sectors)
{
	if (pread(fd, buf, sectors * SECTOR, (off_t)(sector * SECTOR)) != (ssize_t)sectors * SECTOR)
		err(1, "read at sector %ju", (uintmax_t)sector);
}

/* After a synchronous RWF_DSYNC write the kernel flushes too, which would hide a lost FUA. */
static inline ssize_t pwrite_fua(int fd, const void *buf, size_t bytes, off_t offset)
{
	static __thread aio_context_t context;
	struct iocb request = {
		.aio_lio_opcode = IOCB_CMD_PWRITE,
		.aio_rw_flags = RWF_DSYNC,
		.aio_fildes = fd,
		.aio_buf = (uintptr_t)buf,
		.aio_nbytes = bytes,
		.aio_offset = offset,
	}, *list = &request;
	struct io_event done;

	/* A suspend interrupts the wait. */
	if ((!context && syscall(SYS_io_setup, 1, &context)) ||
	    syscall(SYS_io_submit, context, 1, &list) != 1 ||
	    TEMP_FAILURE_RETRY(syscall(SYS_io_getevents, context, 1, 1, &done, NULL)) != 1)
		err(2, "asynchronous I/O");
	if (done.res < 0)
		errno = (int)-done.res;
	return done.res;
}

static inline void write_sectors(int fd, uint64_t *buf, uint64_t sector, size_t sectors,
				 uint32_t version, bool fua)
{
	size_t bytes = sectors * SECTOR;

	for (size_t i = 0; i < sectors; i++)
		stamp(buf + i * WORDS, sector + i, version);
	if ((fua ? pwrite_fua : pwrite)(fd, buf, bytes, (off_t)(sector * SECTOR)) != (ssize_t)bytes)
		err(1, "write at sector %ju", (uintmax_t)sector);
}

static inline void flush_device(int fd)
{
	if (fdatasync(fd))
		err(1, "flush");
}

#endif

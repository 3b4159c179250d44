/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Files for the offline tools, which are devices in memory that can lose power or have bad sectors.
 */
#ifndef TESTS_RESCUING_H
#define TESTS_RESCUING_H

#include <sys/mman.h>
#include <unistd.h>

#include "../images/host.c"	/* NOLINT(bugprone-suspicious-include) */
#include "../images/sample.c"	/* NOLINT(bugprone-suspicious-include) */
#include "../images/cuts.h"
#include "offline.h"

/* Windows of one segment, so that a sample has three. */
#define SMALL_BUDGET	"4096"

struct fault {
	size_t start, end;
};

static int fds[RECA_NR_DEVS];
static struct history done;
static bool recording;
static struct fault bad_reads[RECA_NR_DEVS], bad_writes[RECA_NR_DEVS];
static bool write_failed[RECA_NR_DEVS];
static struct offline_report report;

static enum reca_dev dev_of(int fd)
{
	return fd == fds[RECA_DISK] ? RECA_DISK : fd == fds[RECA_SSD] ? RECA_SSD : RECA_READ_SSD;
}

static bool hits(struct fault fault, size_t offset, size_t bytes)
{
	return offset < fault.end && offset + bytes > fault.start;
}

/* These three take the place of the C library's. */
ssize_t pread(int fd, void *data, size_t bytes, off_t offset)
{
	errno = EIO;
	if (hits(bad_reads[dev_of(fd)], offset, bytes))
		return -1;
	memcpy(data, media[dev_of(fd)] + offset, bytes);
	return (ssize_t)bytes;
}

/* As behind the page cache, only the next flush tells of a failure. */
ssize_t pwrite(int fd, const void *data, size_t bytes, off_t offset)
{
	if (hits(bad_writes[dev_of(fd)], offset, bytes))
		write_failed[dev_of(fd)] = true;
	else
		put(dev_of(fd), offset, data, bytes);
	if (recording)
		note(&done, dev_of(fd), offset, data, bytes);
	return (ssize_t)bytes;
}

int fdatasync(int fd)
{
	if (recording)
		note(&done, dev_of(fd), 0, "", 0);
	errno = EIO;
	return xchg(&write_failed[dev_of(fd)], false) ? -1 : 0;
}

/* Gives each device a file of its size. */
static void open_devices(void)
{
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		fds[dev] = fds[dev] ?: memfd_create("device", 0);
		must(fds[dev] > 0 &&
		     !ftruncate(fds[dev], (off_t)bytes_in(machine.devices[dev].sectors)));
		bad_reads[dev] = (struct fault){};
		bad_writes[dev] = (struct fault){};
	}
	forget(&done, 0, false);
	forget(&undo, 0, false);
	setenv("RECA_RESCUE_BYTES", SMALL_BUDGET, 1);
}

static void plug(enum reca_dev dev, size_t bytes)
{
	u64 sectors = bytes >> SECTOR_SHIFT;

	memset(media[dev], 0, bytes);
	machine.devices[dev] = (struct ram_device){ media[dev], sectors, sectors };
}

static struct offline_ssds only(enum reca_dev dev)
{
	return (struct offline_ssds){ .fds = { fds[dev], -1 } };
}

static struct offline_ssds all_ssds(void)
{
	if (!machine.devices[RECA_READ_SSD].sectors)
		return only(RECA_SSD);
	return (struct offline_ssds){ .fds = { fds[RECA_SSD], fds[RECA_READ_SSD] } };
}

static void cut_after(u32 count, enum cut cut)
{
	forget(&undo, 0, true);
	replay_until_cut(&done, count, cut);
}

#endif

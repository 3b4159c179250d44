// SPDX-License-Identifier: GPL-2.0
/*
 * blkio DEVICE STEP...: exact requests, one at a time, with every read checked.
 *
 *   write|fua|read OFFSET LENGTH VERSION	a read must find that version
 *   discard|zero OFFSET LENGTH
 *   flush
 *   locate SECTOR	prints where this device, an SSD, first has a copy of that sector
 *
 * These shape the reads and writes that follow them:
 *
 *   block SIZE		cut each range into requests of this size (at first, 256K)
 *   stride SIZE	start one every SIZE bytes, leaving gaps
 *   shuffle		issue them in a scattered order
 *   repeat COUNT	go over each range this many times
 *
 * Numbers are bytes, and may end in K, M or G.
 */
#include <linux/fs.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/param.h>

#include "stamp.h"

/* A prime above any count of requests, so that its multiples visit each once. */
#define SCATTER 2654435761U

static uint64_t block = 256 << 10, stride, repeat = 1;
static bool shuffle;
static char **words;

static uint64_t next_number(void)
{
	static const char units[] = "KMG";
	const char *word = *words++, *unit;
	uint64_t number;
	char *end;

	if (!word)
		errx(2, "a number is missing");
	number = strtoull(word, &end, 10);
	unit = *end ? strchr(units, *end) : NULL;
	if (end == word || end[!!unit])
		errx(2, "%s is not a number", word);
	return unit ? number << 10 * (unit - units + 1) : number;
}

static uint64_t next_size(void)
{
	uint64_t bytes = next_number();

	if (!bytes || bytes % SECTOR)
		errx(2, "%s is not a whole number of sectors", words[-1]);
	return bytes;
}

static void transfer(int fd, bool write, bool fua)
{
	uint64_t offset = next_number(), length = next_size(), version = next_number();
	uint64_t step = MAX(stride, block), count = howmany(length, step);
	uint64_t *buf = alloc_sectors(block / SECTOR);

	for (uint64_t i = 0; i < count * repeat; i++) {
		uint64_t at = (shuffle ? i * SCATTER : i) % count * step;
		uint64_t sector = (offset + at) / SECTOR;
		size_t sectors = MIN(block, length - at) / SECTOR;

		if (write) {
			write_sectors(fd, buf, sector, sectors, version, fua);
			continue;
		}
		read_sectors(fd, buf, sector, sectors);
		for (size_t s = 0; s < sectors; s++)
			expect_version(buf + s * WORDS, sector + s, version);
	}
	free(buf);
}

static void range_ioctl(int fd, unsigned long request, const char *name)
{
	uint64_t range[2];

	range[0] = next_number();
	range[1] = next_size();
	if (ioctl(fd, request, range))
		err(1, "%s", name);
}

static void locate(int fd)
{
	uint64_t sector = next_number(), *buf = alloc_sectors(block / SECTOR), at = 0;
	ssize_t bytes;

	while ((bytes = pread(fd, buf, block, (off_t)(at * SECTOR))) > 0) {
		for (const uint64_t *s = buf; s < buf + bytes / 8; s += WORDS, at++) {
			if (s[0] == sector && s[WORDS - 1] == seal(sector, s[1])) {
				printf("%ju\n", (uintmax_t)at);
				free(buf);
				return;
			}
		}
	}
	errx(1, "no copy of sector %ju", (uintmax_t)sector);
}

static void run_step(int fd, const char *step)
{
	if (!strcmp(step, "read"))
		transfer(fd, false, false);
	else if (!strcmp(step, "write"))
		transfer(fd, true, false);
	else if (!strcmp(step, "fua"))
		transfer(fd, true, true);
	else if (!strcmp(step, "discard"))
		range_ioctl(fd, BLKDISCARD, step);
	else if (!strcmp(step, "zero"))
		range_ioctl(fd, BLKZEROOUT, step);
	else if (!strcmp(step, "flush"))
		flush_device(fd);
	else if (!strcmp(step, "locate"))
		locate(fd);
	else if (!strcmp(step, "block"))
		block = next_size();
	else if (!strcmp(step, "stride"))
		stride = next_size();
	else if (!strcmp(step, "repeat"))
		repeat = next_number();
	else if (!strcmp(step, "shuffle"))
		shuffle = true;
	else
		errx(2, "%s is not a step", step);
}

int main(int argc, char **argv)
{
	int fd;

	if (argc < 3)
		errx(2, "usage: blkio DEVICE STEP...");
	fd = open_direct(argv[1]);
	for (words = argv + 2; *words;)
		run_step(fd, *words++);
	return 0;
}

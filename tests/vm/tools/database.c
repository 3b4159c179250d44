// SPDX-License-Identifier: GPL-2.0
/*
 * database FILE: up to 100 requests a second of 8 KiB at random, a fifth of them writes, until
 * it is killed. The file must hold version 1 from blkio, and every read is checked.
 */
#include "stamp.h"

#define SECTORS	16
#define GAP_US	10000

int main(int argc, char **argv)
{
	uint64_t *buf = alloc_sectors(SECTORS), blocks;
	int fd;

	if (argc != 2)
		errx(2, "usage: database FILE");
	fd = open_direct(argv[1]);
	blocks = lseek(fd, 0, SEEK_END) / SECTOR / SECTORS;
	if (!blocks)
		errx(2, "%s is too small", argv[1]);
	for (;; usleep(GAP_US)) {
		uint64_t sector = random() % blocks * SECTORS;

		if (random() % 5 == 0) {
			write_sectors(fd, buf, sector, SECTORS, 1, false);
			continue;
		}
		read_sectors(fd, buf, sector, SECTORS);
		for (size_t i = 0; i < SECTORS; i++)
			expect_version(buf + i * WORDS, sector + i, 1);
	}
}

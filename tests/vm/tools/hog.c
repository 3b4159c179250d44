// SPDX-License-Identifier: GPL-2.0
/*
 * hog SPARE WORKING
 *
 * Locks all available memory but SPARE MiB. Then it goes over another WORKING
 * MiB three times, checking and rewriting each sector, which takes swap.
 */
#include <stdio.h>
#include <sys/mman.h>

#include "stamp.h"

#define PASSES 3

static size_t available_bytes(void)
{
	FILE *meminfo = fopen("/proc/meminfo", "r");
	char line[128];
	size_t kib;

	while (meminfo && fgets(line, sizeof(line), meminfo))
		if (sscanf(line, "MemAvailable: %zu", &kib) == 1) {
			fclose(meminfo);
			return kib << 10;
		}
	errx(2, "cannot tell how much memory is available");
}

static void *map(size_t bytes)
{
	void *at = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	if (at == MAP_FAILED)
		err(2, "%zu bytes", bytes);
	return at;
}

int main(int argc, char **argv)
{
	size_t locked, sectors;
	uint64_t *working;

	if (argc != 3)
		errx(2, "usage: hog SPARE WORKING");
	locked = available_bytes() - (strtoul(argv[1], NULL, 10) << 20);
	if (mlock(map(locked), locked))
		err(2, "locking %zu bytes", locked);

	sectors = (strtoul(argv[2], NULL, 10) << 20) / SECTOR;
	working = map(sectors * SECTOR);
	for (uint32_t pass = 0; pass < PASSES; pass++)
		for (size_t s = 0; s < sectors; s++) {
			expect_version(working + s * WORDS, s, pass);
			stamp(working + s * WORDS, s, pass + 1);
		}
	return 0;
}

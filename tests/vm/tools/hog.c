// SPDX-License-Identifier: GPL-2.0
/*
 * hog SPARE WORKING
 *
 * Locks all available memory but SPARE MiB. Then it goes over another WORKING
 * MiB three times, checking and rewriting each sector, which takes swap.
 * The kernel's estimate leaves out what each CPU holds free, so after each
 * pass it locks more, until at most SPARE MiB of those are in memory.
 */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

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

static void lock(size_t bytes)
{
	if (mlock(map(bytes), bytes))
		err(2, "locking %zu bytes", bytes);
}

static size_t resident_bytes(void *at, size_t bytes)
{
	size_t page = getpagesize(), resident = 0;
	unsigned char in_memory[bytes / page];

	if (mincore(at, bytes, in_memory))
		err(2, "mincore");
	for (size_t i = 0; i < bytes / page; i++)
		resident += in_memory[i] & 1;
	return resident * page;
}

int main(int argc, char **argv)
{
	size_t spare, sectors;
	uint64_t *working;

	if (argc != 3)
		errx(2, "usage: hog SPARE WORKING");
	spare = strtoul(argv[1], NULL, 10) << 20;
	lock(available_bytes() - spare);

	sectors = (strtoul(argv[2], NULL, 10) << 20) / SECTOR;
	working = map(sectors * SECTOR);
	for (uint32_t pass = 0; pass < PASSES; pass++) {
		while (resident_bytes(working, sectors * SECTOR) > spare)
			lock(1 << 20);
		for (size_t s = 0; s < sectors; s++) {
			expect_version(working + s * WORDS, s, pass);
			stamp(working + s * WORDS, s, pass + 1);
		}
	}
	return 0;
}

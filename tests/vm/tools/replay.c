// SPDX-License-Identifier: GPL-2.0
/*
 * replay DEVICE FILE: one request at a time, each after its gap, with every sector checked.
 *
 * Every 64th write is followed by a flush, which counts towards it. The first half
 * warms the cache. Prints the second's mean and p99 in us, and the MiB written to /dev/ssd.
 */
#include <stdio.h>
#include <sys/mman.h>
#include <time.h>

#include "replay.h"
#include "stamp.h"

#define MIN_GAP_NS	50000
#define FLUSH_EVERY	64
#define DISK_SECTORS	(1ULL << 32)

/* For each sector of the disk. Only the parts that are written take memory. */
static uint32_t *versions;

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

static uint64_t ssd_sectors_written(void)
{
	FILE *file = fopen("/sys/block/ssd/stat", "r");
	uint64_t sectors;

	if (!file || fscanf(file, "%*u %*u %*u %*u %*u %*u %" SCNu64, &sectors) != 1)
		errx(2, "there is no /dev/ssd");
	fclose(file);
	return sectors;
}

static uint64_t serve(int fd, uint64_t *buf, const struct replay_request *r, uint32_t version)
{
	ssize_t bytes = (ssize_t)r->sectors * SECTOR;
	static unsigned int writes;
	uint64_t start, took;

	for (uint32_t i = 0; r->write && i < r->sectors; i++) {
		versions[r->sector + i] = version;
		stamp(buf + i * WORDS, r->sector + i, version);
	}
	start = now_ns();
	if (!r->write)
		read_sectors(fd, buf, r->sector, r->sectors);
	else if (pwrite(fd, buf, bytes, (off_t)(r->sector * SECTOR)) != bytes)
		err(1, "write at sector %ju", (uintmax_t)r->sector);
	else if (++writes % FLUSH_EVERY == 0)
		flush_device(fd);
	took = now_ns() - start;
	for (uint32_t i = 0; !r->write && i < r->sectors; i++)
		expect_version(buf + i * WORDS, r->sector + i, versions[r->sector + i]);
	return took;
}

static int ascending(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	return (x > y) - (x < y);
}

static void *map(size_t bytes, int flags, int fd)
{
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | flags, fd, 0);

	if (memory == MAP_FAILED)
		err(2, "mmap");
	return memory;
}

int main(int argc, char **argv)
{
	uint64_t *buf = alloc_sectors(REPLAY_MAX_SECTORS), *took, written = 0, total = 0;
	int file = argc == 3 ? open(argv[2], O_RDONLY) : -1, fd;
	const struct replay_request *requests;
	size_t count, warm, measured;

	if (file < 0)
		errx(2, "usage: replay DEVICE FILE");
	fd = open_direct(argv[1]);
	count = lseek(file, 0, SEEK_END) / sizeof(*requests);
	warm = count / 2;
	measured = count - warm;
	requests = map(count * sizeof(*requests), MAP_POPULATE, file);
	took = map(count * sizeof(*took), MAP_ANONYMOUS, -1);
	versions = map(DISK_SECTORS * sizeof(*versions), MAP_ANONYMOUS | MAP_NORESERVE, -1);

	for (size_t i = 0; i < count; i++) {
		if (i == warm)
			written = ssd_sectors_written();
		if (requests[i].gap_ns >= MIN_GAP_NS)
			nanosleep(&(struct timespec){ .tv_nsec = requests[i].gap_ns }, NULL);
		took[i] = serve(fd, buf, &requests[i], i + 1);
		total += i >= warm ? took[i] : 0;
	}
	took += warm;
	qsort(took, measured, sizeof(*took), ascending);
	written = ssd_sectors_written() - written;
	printf("%.0f %ju %ju\n", total / 1e3 / measured, (uintmax_t)took[measured * 99 / 100] / 1000,
	       (uintmax_t)written / 2048);
	free(buf);
	return 0;
}

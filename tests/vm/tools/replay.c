// SPDX-License-Identifier: GPL-2.0
/*
 * replay DEVICE FILE [CALLERS]: with every sector checked.
 *
 * One caller keeps the gaps. Several take the requests in order with none, and wait only for an
 * earlier one that overlaps, if either is a write. Their mean is CALLERS / throughput.
 *
 * Every 64th write is followed by a flush, which counts towards it. The first half
 * warms the cache. Prints the second's mean and p99 in us, and the MiB written to /dev/ssd.
 */
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/mman.h>
#include <time.h>

#include "replay.h"
#include "stamp.h"

#define MIN_GAP_NS	50000
#define FLUSH_EVERY	64
#define DISK_SECTORS	(1ULL << 32)
#define MAX_CALLERS	256

/* It protects all below, and is held except while a caller waits. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t one_ended = PTHREAD_COND_INITIALIZER;
static const struct replay_request *requests, *in_flight[MAX_CALLERS];
static size_t count, next, callers;
static uint64_t *took, warm_at_ns, warm_sectors;
static int fd;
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

static uint64_t serve(uint64_t *buf, const struct replay_request *r, uint32_t version)
{
	static unsigned int writes;
	ssize_t bytes = (ssize_t)r->sectors * SECTOR;
	bool flush = r->write && ++writes % FLUSH_EVERY == 0;
	uint64_t start, ns;

	for (uint32_t i = 0; r->write && i < r->sectors; i++) {
		versions[r->sector + i] = version;
		stamp(buf + i * WORDS, r->sector + i, version);
	}
	pthread_mutex_unlock(&lock);
	start = now_ns();
	if (!r->write)
		read_sectors(fd, buf, r->sector, r->sectors);
	else if (pwrite(fd, buf, bytes, (off_t)(r->sector * SECTOR)) != bytes)
		err(1, "write at sector %ju", (uintmax_t)r->sector);
	else if (flush)
		flush_device(fd);
	ns = now_ns() - start;
	pthread_mutex_lock(&lock);
	for (uint32_t i = 0; !r->write && i < r->sectors; i++)
		expect_version(buf + i * WORDS, r->sector + i, versions[r->sector + i]);
	return ns;
}

static bool must_wait(const struct replay_request *r)
{
	for (size_t i = 0; i < callers; i++) {
		const struct replay_request *other = in_flight[i];

		if (other && other < r && (other->write || r->write) &&
		    other->sector < r->sector + r->sectors &&
		    r->sector < other->sector + other->sectors)
			return true;
	}
	return false;
}

static void *call(void *place)
{
	uint64_t *buf = alloc_sectors(REPLAY_MAX_SECTORS);
	const struct replay_request **mine = place;

	pthread_mutex_lock(&lock);
	while (next < count) {
		size_t i = next++;

		*mine = &requests[i];
		if (i == count / 2) {
			warm_sectors = ssd_sectors_written();
			warm_at_ns = now_ns();
		}
		if (callers == 1 && requests[i].gap_ns >= MIN_GAP_NS)
			nanosleep(&(struct timespec){ .tv_nsec = requests[i].gap_ns }, NULL);
		while (must_wait(*mine))
			pthread_cond_wait(&one_ended, &lock);
		took[i] = serve(buf, *mine, i + 1);
		*mine = NULL;
		pthread_cond_broadcast(&one_ended);
	}
	pthread_mutex_unlock(&lock);
	free(buf);
	return NULL;
}

static int ascending(const void *a, const void *b)
{
	uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;

	return (x > y) - (x < y);
}

static void *map(size_t bytes, int flags, int file)
{
	void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | flags, file, 0);

	if (memory == MAP_FAILED)
		err(2, "mmap");
	return memory;
}

static void report(void)
{
	uint64_t *measured = took + count / 2, total = 0;
	size_t n = count - count / 2;

	for (size_t i = 0; i < n; i++)
		total += measured[i];
	if (callers > 1)
		total = callers * (now_ns() - warm_at_ns);
	qsort(measured, n, sizeof(*measured), ascending);
	printf("%.0f %ju %ju\n", total / 1e3 / n, (uintmax_t)measured[n * 99 / 100] / 1000,
	       (uintmax_t)(ssd_sectors_written() - warm_sectors) / 2048);
}

int main(int argc, char **argv)
{
	int file = argc == 3 || argc == 4 ? open(argv[2], O_RDONLY) : -1;
	pthread_t threads[MAX_CALLERS];

	callers = argc == 4 ? strtoul(argv[3], NULL, 10) : 1;
	if (file < 0 || !callers || callers > MAX_CALLERS)
		errx(2, "usage: replay DEVICE FILE [CALLERS]");
	fd = open_direct(argv[1]);
	count = lseek(file, 0, SEEK_END) / sizeof(*requests);
	requests = map(count * sizeof(*requests), MAP_POPULATE, file);
	took = map(count * sizeof(*took), MAP_ANONYMOUS, -1);
	versions = map(DISK_SECTORS * sizeof(*versions), MAP_ANONYMOUS | MAP_NORESERVE, -1);

	for (size_t i = 0; i < callers; i++)
		if (pthread_create(&threads[i], NULL, call, &in_flight[i]))
			errx(2, "cannot start caller %zu", i);
	for (size_t i = 0; i < callers; i++)
		pthread_join(threads[i], NULL);
	report();
	return 0;
}

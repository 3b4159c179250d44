// SPDX-License-Identifier: GPL-2.0
/*
 * torture run DEVICE STATE SEED OPS
 *	Four threads read, write (some with FUA) and flush the first 128 MiB, at
 *	any size and sector offset, checking every read. It ends with a flush.
 * torture cut DEVICE STATE SEED OPS
 *	The same, but near the end, with I/O in flight, simdisk's power is cut.
 * torture check DEVICE STATE
 *	Each sector must hold its own data, no older than the last flush or FUA
 *	write promised. What it holds is promised from then on.
 *
 * The file STATE carries what was written from one command to the next. Without
 * it, the device must hold zeroes.
 */
#include <linux/fs.h>
#include <pthread.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "stamp.h"

#define MAX_SECTORS	(256 << 10)
#define MAX_RUN		512
#define CHECK_RUN	2048
#define THREADS		4

struct state {
	uint32_t version, newest[MAX_SECTORS], promised[MAX_SECTORS];
};

struct run {
	uint32_t sector, sectors, version;
};

static int fd;
static uint32_t nr_sectors, granule;

/* The lock guards all of these, except the sectors that a thread has marked busy. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct state *state;
static struct run *completed;
static size_t nr_completed, nr_flushed;
static long ops_left, cut_at = -1;
static bool busy[MAX_SECTORS], power_is_cut;

static void promise(struct run run)
{
	for (uint32_t s = run.sector; !power_is_cut && s < run.sector + run.sectors; s++)
		state->promised[s] = MAX(state->promised[s], run.version);
}

/* These three are entered and left with the lock held. */
static void flush(void)
{
	size_t covers = nr_completed;

	pthread_mutex_unlock(&lock);
	flush_device(fd);
	pthread_mutex_lock(&lock);
	while (nr_flushed < covers)
		promise(completed[nr_flushed++]);
}

static void write_run(uint64_t *buf, struct run run, bool fua)
{
	run.version = ++state->version;
	pthread_mutex_unlock(&lock);
	for (uint32_t s = 0; s < run.sectors; s++)
		state->newest[run.sector + s] = run.version;
	write_sectors(fd, buf, run.sector, run.sectors, run.version, fua);
	pthread_mutex_lock(&lock);
	completed[nr_completed++] = run;
	if (fua)
		promise(run);
}

static void read_run(uint64_t *buf, struct run run)
{
	pthread_mutex_unlock(&lock);
	read_sectors(fd, buf, run.sector, run.sectors);
	for (size_t s = 0; s < run.sectors; s++)
		expect_version(buf + s * WORDS, run.sector + s, state->newest[run.sector + s]);
	pthread_mutex_lock(&lock);
}

static void cut_power(void)
{
	int knob = open("/sys/module/simdisk/parameters/power", O_WRONLY);

	power_is_cut = true;
	if (knob < 0 || write(knob, "cut", 3) != 3)
		err(2, "cutting the power");
	close(knob);
}

/* Half fall in a small hot area, half are aligned to pages, and one in eight is long. */
static struct run random_run(unsigned int *seed)
{
	uint32_t span = rand_r(seed) % 2 ? nr_sectors : MIN(nr_sectors, 8 * MAX_RUN);
	uint32_t align = rand_r(seed) % 2 ? 8 : granule;
	uint32_t longest = rand_r(seed) % 8 ? 16 : MAX_RUN;
	uint32_t sector = rand_r(seed) % span / align * align;
	uint32_t sectors = (rand_r(seed) % longest / align + 1) * align;

	return (struct run){ .sector = sector, .sectors = MIN(sectors, nr_sectors - sector) };
}

static void *worker(void *seed)
{
	uint64_t *buf = alloc_sectors(MAX_RUN);

	pthread_mutex_lock(&lock);
	while (ops_left-- > 0) {
		struct run run = random_run(seed);
		int op = rand_r(seed) % 100;

		if (ops_left == cut_at)
			cut_power();
		if (memchr(busy + run.sector, true, run.sectors))
			continue;
		memset(busy + run.sector, true, run.sectors);
		if (op < 2)
			flush();
		else if (op < 55)
			write_run(buf, run, op < 4);
		else
			read_run(buf, run);
		memset(busy + run.sector, false, run.sectors);
	}
	pthread_mutex_unlock(&lock);
	free(buf);
	return NULL;
}

static void promise_all(void)
{
	flush_device(fd);
	memcpy(state->promised, state->newest, nr_sectors * sizeof(*state->promised));
}

static void load(unsigned int seed, long ops, bool cut)
{
	unsigned int seeds[THREADS];
	pthread_t threads[THREADS];

	if (cut)
		cut_at = 2L * THREADS;
	ops_left = ops + 3L * THREADS;
	completed = calloc(ops_left, sizeof(*completed));
	if (!completed)
		errx(2, "out of memory");
	for (int t = 0; t < THREADS; t++) {
		seeds[t] = seed * THREADS + t;
		if (pthread_create(&threads[t], NULL, worker, &seeds[t]))
			errx(2, "cannot start a thread");
	}
	for (int t = 0; t < THREADS; t++)
		pthread_join(threads[t], NULL);
	if (!cut)
		promise_all();
}

static void check(void)
{
	uint64_t *buf = alloc_sectors(CHECK_RUN);
	unsigned int lost = 0, foreign = 0;

	for (size_t s = 0; s < nr_sectors; s++) {
		uint32_t found;

		if (s % CHECK_RUN == 0)
			read_sectors(fd, buf, s, MIN(CHECK_RUN, nr_sectors - s));
		found = version_in(buf + s % CHECK_RUN * WORDS, s);
		if ((found > state->newest[s] || found < state->promised[s]) && lost + foreign < 5)
			warnx("sector %zu: version %u, not between %u and %u",
			      s, found, state->promised[s], state->newest[s]);
		foreign += found > state->newest[s];
		lost += found < state->promised[s];
		state->newest[s] = found;
	}
	free(buf);
	if (lost || foreign)
		errx(1, "%u promised sectors lost, %u hold data that they never should",
		     lost, foreign);
	promise_all();
}

static void open_all(const char *device, const char *path)
{
	int file = open(path, O_RDWR | O_CREAT, 0600), sector_size;
	uint64_t bytes;

	if (file < 0 || ftruncate(file, sizeof(*state)))
		err(2, "%s", path);
	state = mmap(NULL, sizeof(*state), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
	if (state == MAP_FAILED)
		err(2, "%s", path);
	fd = open_direct(device);
	if (ioctl(fd, BLKGETSIZE64, &bytes) || ioctl(fd, BLKSSZGET, &sector_size))
		err(2, "%s", device);
	nr_sectors = MIN(bytes / SECTOR, MAX_SECTORS);
	granule = sector_size / SECTOR;
}

int main(int argc, char **argv)
{
	bool loading = argc == 6 && (!strcmp(argv[1], "run") || !strcmp(argv[1], "cut"));

	if (!loading && (argc != 4 || strcmp(argv[1], "check") != 0))
		errx(2, "usage: torture run|cut DEVICE STATE SEED OPS, or check DEVICE STATE");
	open_all(argv[2], argv[3]);
	if (loading)
		load(strtoul(argv[4], NULL, 10), strtol(argv[5], NULL, 10),
		     !strcmp(argv[1], "cut"));
	else
		check();
	return 0;
}

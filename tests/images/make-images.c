// SPDX-License-Identifier: GPL-2.0
/*
 * make-images stopped|crashed [cache|sole-writer|pair|flush-both|tier|grown|pool|grown-pool-pair]
 *
 * Writes a sample into the current folder: "ssd", "disk", for a pair "read-ssd",
 * and "expected", which is what the cache or the volume holds as a whole.
 * A pool has "disk-NAME" and "expected-NAME" for each of its disks.
 *
 * make-images large-stopped|large-crashed [cache|pair|tier] [1]
 *
 * The same files with a 40 GiB SSD. "expected" is only the start of the disk.
 * With the 1 they are of format version 1.
 *
 * make-images volume
 *
 * Opens the tiered volume on "ssd" and "disk", and writes all of it to "volume".
 *
 * make-images rewrite SECTOR
 *
 * Starts that volume, leaves it idle for five minutes, writes and flushes the page there, and
 * crashes.
 *
 * make-images served
 *
 * Starts the cache or the pool that is here, and fails unless all of it reads as expected.
 *
 * make-images seal BLOCK
 *
 * Gives a block in the metadata area of "ssd" a checksum to match.
 */
#include <err.h>
#include <unistd.h>

#include "large.h"
#include "pool.h"

#define SSD_SECTORS	(RECA_MIN_SSD_BYTES >> SECTOR_SHIFT)
#define GROWN_BYTES	(RECA_MIN_SSD_BYTES * 3 / 2)
#define DISK_BYTES	(SAMPLE_DISK_SECTORS << SECTOR_SHIFT)
#define USAGE		"usage: make-images [large-]stopped|crashed [KIND] [1] | volume | rewrite SECTOR | served | seal BLOCK"

static u8 ssd[GROWN_BYTES] __attribute__((aligned(RECA_BLOCK_SIZE)));
static u8 second[GROWN_BYTES], disks[POOL_DISKS][DISK_BYTES];
static u8 wholes[POOL_DISKS][DISK_BYTES + RECA_MIN_SSD_BYTES];
static u8 *const disk = disks[0], *const whole = wholes[0];

static struct host hosts[POOL_DISKS];
static struct host *const host = hosts;

static void save(const char *path, const u8 *data, size_t bytes)
{
	FILE *file = fopen(path, "w");

	if (!file || fwrite(data, bytes, 1, file) != 1 || fclose(file))
		err(1, "%s", path);
}

/* Returns the sectors that it has read. */
static u64 load(const char *path, u8 *data, size_t room)
{
	FILE *file = fopen(path, "r");
	size_t bytes = file ? fread(data, 1, room, file) : 0;

	if (!bytes || fclose(file))
		errx(1, "cannot read %s", path);
	return bytes >> SECTOR_SHIFT;
}

static void plug_ssds(u64 sectors, bool pair)
{
	host->devices[RECA_SSD] = (struct ram_device){ ssd, sectors, sectors };
	if (pair)
		host->devices[RECA_READ_SSD] = (struct ram_device){ second, sectors, sectors };
}

static void save_ssds(void)
{
	reca_for_each_ssd(dev)
		if (host->devices[dev].sectors)
			save(dev == RECA_SSD ? "ssd" : "read-ssd", host->devices[dev].data,
			     host->devices[dev].sectors << SECTOR_SHIFT);
}

static void load_ssds(void)
{
	plug_ssds(load("ssd", ssd, sizeof(ssd)),
		  !access("read-ssd", F_OK) && load("read-ssd", second, sizeof(second)));
}

static const char *file_of(const char *what, u32 number)
{
	static char path[RECA_NAME_SIZE];

	snprintf(path, sizeof(path), "%s-%s", what, pool_names[number]);
	return path;
}

static void make_pool(bool stopped, bool grown_pair)
{
	u8 *const mirrors[POOL_DISKS] = { wholes[0], wholes[1], wholes[2] };

	plug_ssds(SSD_SECTORS, grown_pair);
	for (u32 i = 0; i < POOL_DISKS; i++) {
		sample_stamp(disks[i], 0, SAMPLE_DISK_SECTORS, 1000 * i);
		memcpy(wholes[i], disks[i], DISK_BYTES);
	}
	pool_run(hosts, mirrors, grown_pair ? GROWN_BYTES >> SECTOR_SHIFT : 0);
	if (stopped)
		pool_stop(hosts);
	save_ssds();
	for (u32 i = 0; i < POOL_DISKS; i++) {
		save(file_of("disk", i), disks[i], DISK_BYTES);
		save(file_of("expected", i), wholes[i], DISK_BYTES);
	}
}

static void make(enum sample_kind kind, bool stopped, bool grown)
{
	size_t skipped = kind == SAMPLE_TIER ? RECA_TIER_DISK_START * RECA_BLOCK_SIZE : 0;
	size_t zeroed = kind == SAMPLE_TIER ? RECA_REGION_SECTORS << SECTOR_SHIFT : 0;

	plug_ssds(SSD_SECTORS, sample_is_pair(kind));
	sample_stamp(disk, 0, SAMPLE_DISK_SECTORS, 0);
	memcpy(whole, disk + skipped, DISK_BYTES - skipped);
	memset(whole, 0, zeroed);
	sample_run(host, kind, whole);
	if (grown) {
		host_grow(host, 1, GROWN_BYTES >> SECTOR_SHIFT);
		sample_requests(host, whole, 1000, 300);
	}
	if (stopped)
		host_stop(host);
	save_ssds();
	save("disk", disk, DISK_BYTES);
	save("expected", whole, host->engine.disk.sectors << SECTOR_SHIFT);
}

static void start_lone(void)
{
	load("disk", disk, DISK_BYTES);
	host_boot(host);
	if (host_load(host) || host_check(host, false))
		errx(1, "%s", host->why);
	host_start(host);
}

static void read_volume(void)
{
	u64 sectors;

	load_ssds();
	start_lone();
	sectors = host->engine.disk.sectors;
	for (u64 at = 0; at < sectors; at += RECA_REGION_SECTORS)
		host_request(host, RECA_READ, at, min_t(u64, RECA_REGION_SECTORS, sectors - at),
			     whole + (at << SECTOR_SHIFT));
	save("volume", whole, sectors << SECTOR_SHIFT);
}

static void rewrite(u64 sector)
{
	u8 *page = whole + (sector << SECTOR_SHIFT);

	load_ssds();
	start_lone();
	if (sector + RECA_PAGE_SECTORS > load("expected", whole, sizeof(wholes[0])))
		errx(2, USAGE);
	while (reca_env_run_work(&host->env, 0) ||
	       reca_env_run_timer(&host->env, 300ULL * NSEC_PER_SEC))
		;
	sample_stamp(page, sector, RECA_PAGE_SECTORS, 5000);
	host_request(host, RECA_WRITE, sector, RECA_PAGE_SECTORS, page);
	host_request(host, RECA_FLUSH, 0, 0, NULL);
	save_ssds();
	save("disk", disk, DISK_BYTES);
	save("expected", whole, host->engine.disk.sectors << SECTOR_SHIFT);
}

static void serve(void)
{
	load_ssds();
	if (!access("disk", F_OK)) {
		start_lone();
		load("expected", whole, DISK_BYTES);
		host_expect(host, whole);
		return;
	}
	if (pool_start(hosts))
		errx(1, "%s", host->why);
	for (u32 i = 0; i < POOL_DISKS; i++) {
		load(file_of("disk", i), disks[i], DISK_BYTES);
		load(file_of("expected", i), wholes[i], DISK_BYTES);
		/* A notice means that the disk is not trusted. */
		if (pool_join(hosts, i, false) || *hosts[i].why)
			errx(1, "%s: %s", pool_names[i], hosts[i].why);
		host_start(&hosts[i]);
		host_expect(&hosts[i], wholes[i]);
	}
}

static void seal(size_t number)
{
	struct reca_disk_header *header = (void *)(ssd + number * RECA_BLOCK_SIZE);
	const struct reca_disk_super *sb = (void *)ssd;

	if (number >= sizeof(ssd) / RECA_BLOCK_SIZE)
		errx(2, USAGE);
	load_ssds();
	header->checksum = 0;
	header->checksum = cpu_to_le32(
		reca_env_crc32c(le32_to_cpu(sb->salt), header, RECA_BLOCK_SIZE));
	save_ssds();
}

static enum sample_kind kind_of(const char *word)
{
	static const char *const words[NR_SAMPLE_KINDS] = {
		"cache", "sole-writer", "pair", "flush-both", "tier"
	};

	for (enum sample_kind kind = 0; kind < NR_SAMPLE_KINDS; kind++)
		if (!strcmp(word, words[kind]))
			return kind;
	errx(2, USAGE);
}

static void make_named(const char *word, bool stopped)
{
	bool grown = !strcmp(word, "grown"), grown_pair = !strcmp(word, "grown-pool-pair");

	if (grown_pair || !strcmp(word, "pool"))
		make_pool(stopped, grown_pair);
	else
		make(grown ? SAMPLE_CACHE : kind_of(word), stopped, grown);
}

int main(int argc, char **argv)
{
	const char *action = argc >= 2 && argc <= 4 ? argv[1] : "";
	bool large = !strncmp(action, "large-", strlen("large-"));
	const char *state = large ? action + strlen("large-") : action;
	bool stopped = !strcmp(state, "stopped"), makes = stopped || !strcmp(state, "crashed");

	for (u32 i = 0; i < POOL_DISKS; i++)
		hosts[i].devices[RECA_DISK] = (struct ram_device){ disks[i], SAMPLE_DISK_SECTORS,
								   SAMPLE_DISK_SECTORS };
	if (makes && large)
		large_make(argc >= 3 ? kind_of(argv[2]) : SAMPLE_CACHE, stopped, argc == 4);
	else if (makes && argc <= 3)
		make_named(argc == 3 ? argv[2] : "cache", stopped);
	else if (argc == 2 && !strcmp(action, "served"))
		serve();
	else if (argc == 3 && !strcmp(action, "seal"))
		seal(strtoul(argv[2], NULL, 10));
	else if (argc == 3 && !strcmp(action, "rewrite"))
		rewrite(strtoul(argv[2], NULL, 10));
	else if (argc == 2 && !strcmp(action, "volume"))
		read_volume();
	else
		errx(2, USAGE);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * make-images stopped|crashed [cache|sole-writer|pair|flush-both|tier]
 *
 * Writes a sample into the current folder: "ssd", "disk", for a pair "read-ssd",
 * and "expected", which is what the cache or the volume holds as a whole.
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
 * make-images seal BLOCK
 *
 * Gives a block in the metadata area of "ssd" a checksum to match.
 */
#include <err.h>

#include "large.h"

#define SSD_SECTORS	(RECA_MIN_SSD_BYTES >> SECTOR_SHIFT)
#define DISK_BYTES	(SAMPLE_DISK_SECTORS << SECTOR_SHIFT)
#define USAGE		"usage: make-images [large-]stopped|crashed [KIND] [1] | volume | seal BLOCK"

static u8 ssd[RECA_MIN_SSD_BYTES] __attribute__((aligned(RECA_BLOCK_SIZE)));
static u8 second[RECA_MIN_SSD_BYTES], disk[DISK_BYTES];
static u8 whole[sizeof(disk) + sizeof(ssd)];

static struct host host = {
	.devices = {
		[RECA_SSD] = { ssd, SSD_SECTORS, SSD_SECTORS },
		[RECA_DISK] = { disk, SAMPLE_DISK_SECTORS, SAMPLE_DISK_SECTORS },
	},
};

static void save(const char *path, const u8 *data, size_t bytes)
{
	FILE *file = fopen(path, "w");

	if (!file || fwrite(data, bytes, 1, file) != 1 || fclose(file))
		err(1, "%s", path);
}

static void load(const char *path, u8 *data, size_t bytes)
{
	FILE *file = fopen(path, "r");

	if (!file || fread(data, bytes, 1, file) != 1 || fclose(file))
		errx(1, "cannot read %zu bytes from %s", bytes, path);
}

static void make(enum sample_kind kind, bool stopped)
{
	size_t skipped = kind == SAMPLE_TIER ? RECA_TIER_DISK_START * RECA_BLOCK_SIZE : 0;
	size_t zeroed = kind == SAMPLE_TIER ? RECA_REGION_SECTORS << SECTOR_SHIFT : 0;

	if (sample_is_pair(kind)) {
		host.devices[RECA_READ_SSD] = host.devices[RECA_SSD];
		host.devices[RECA_READ_SSD].data = second;
	}
	sample_stamp(disk, 0, SAMPLE_DISK_SECTORS, 0);
	memcpy(whole, disk + skipped, sizeof(disk) - skipped);
	memset(whole, 0, zeroed);
	sample_run(&host, kind, whole);
	if (stopped)
		host_stop(&host);
	save("ssd", ssd, sizeof(ssd));
	if (sample_is_pair(kind))
		save("read-ssd", second, sizeof(second));
	save("disk", disk, sizeof(disk));
	save("expected", whole, host.engine.disk.sectors << SECTOR_SHIFT);
}

static void read_volume(void)
{
	u64 sectors;

	load("ssd", ssd, sizeof(ssd));
	load("disk", disk, sizeof(disk));
	host_boot(&host);
	if (host_load(&host) || host_check(&host, false))
		errx(1, "%s", host.why);
	host_start(&host);
	sectors = host.engine.disk.sectors;
	for (u64 at = 0; at < sectors; at += RECA_REGION_SECTORS)
		host_request(&host, RECA_READ, at, min_t(u64, RECA_REGION_SECTORS, sectors - at),
			     whole + (at << SECTOR_SHIFT));
	save("volume", whole, sectors << SECTOR_SHIFT);
}

static void seal(size_t number)
{
	struct reca_disk_header *header = (void *)(ssd + number * RECA_BLOCK_SIZE);
	const struct reca_disk_super *sb = (void *)ssd;

	if (number >= sizeof(ssd) / RECA_BLOCK_SIZE)
		errx(2, USAGE);
	load("ssd", ssd, sizeof(ssd));
	header->checksum = 0;
	header->checksum = cpu_to_le32(reca_env_crc32c(le32_to_cpu(sb->salt), header, RECA_BLOCK_SIZE));
	save("ssd", ssd, sizeof(ssd));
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

int main(int argc, char **argv)
{
	const char *action = argc >= 2 && argc <= 4 ? argv[1] : "";
	bool large = !strncmp(action, "large-", strlen("large-"));
	const char *state = large ? action + strlen("large-") : action;
	bool stopped = !strcmp(state, "stopped"), makes = stopped || !strcmp(state, "crashed");

	if (makes && large)
		large_make(argc >= 3 ? kind_of(argv[2]) : SAMPLE_CACHE, stopped, argc == 4);
	else if (makes && argc <= 3)
		make(argc == 3 ? kind_of(argv[2]) : SAMPLE_CACHE, stopped);
	else if (argc == 3 && !strcmp(action, "seal"))
		seal(strtoul(argv[2], NULL, 10));
	else if (argc == 2 && !strcmp(action, "volume"))
		read_volume();
	else
		errx(2, USAGE);
	return 0;
}

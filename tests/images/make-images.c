// SPDX-License-Identifier: GPL-2.0
/*
 * make-images stopped|crashed
 *
 * Writes the sample cache into the current folder: "ssd", "disk", and
 * "expected", which is the disk as it must be once the dirty data is on it.
 */
#include <err.h>

#include "sample.h"

#define DISK_BYTES	(SAMPLE_DISK_SECTORS << SECTOR_SHIFT)

static u8 ssd[RECA_MIN_SSD_BYTES], disk[DISK_BYTES], expected[DISK_BYTES];

static struct host host = {
	.devices = {
		[RECA_SSD] = { ssd, sizeof(ssd) >> SECTOR_SHIFT, sizeof(ssd) >> SECTOR_SHIFT },
		[RECA_DISK] = { disk, SAMPLE_DISK_SECTORS, SAMPLE_DISK_SECTORS },
	},
};

static void save(const char *path, const u8 *data, size_t bytes)
{
	FILE *file = fopen(path, "w");

	if (!file || fwrite(data, bytes, 1, file) != 1 || fclose(file))
		err(1, "%s", path);
}

int main(int argc, char **argv)
{
	bool stopped = argc == 2 && !strcmp(argv[1], "stopped");

	if (!stopped && (argc != 2 || strcmp(argv[1], "crashed") != 0))
		errx(2, "usage: make-images stopped|crashed");
	sample_stamp(disk, 0, SAMPLE_DISK_SECTORS, 0);
	memcpy(expected, disk, sizeof(disk));
	sample_run(&host, expected);
	if (stopped)
		host_stop(&host);
	save("ssd", ssd, sizeof(ssd));
	save("disk", disk, sizeof(disk));
	save("expected", expected, sizeof(expected));
	return 0;
}

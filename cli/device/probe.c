// SPDX-License-Identifier: GPL-2.0
#include <sys/mman.h>
#include <unistd.h>

#include "probe.h"

/* Signatures lie within so much of a device's start or end. */
#define END_BYTES	(256ULL << 10)
#define STEP_BYTES	4096

/* What lies on other disks stays zero. */
static bool copy_range(const struct region *region, uint64_t from, uint64_t to, int fd)
{
	char block[STEP_BYTES];
	uint64_t on_disk;

	for (uint64_t at = from; at < to; at += STEP_BYTES) {
		size_t bytes = min_t(uint64_t, to - at, STEP_BYTES);

		if (region_locate(region, at, &on_disk) &&
		    (!region_read(region, at, block, bytes) ||
		     pwrite(fd, block, bytes, at) != bytes))
			return false;
	}
	return true;
}

/* Returns a sparse file of the region's size that has its two ends, or -1. */
static int copy_ends(const struct region *region)
{
	uint64_t end = min_t(uint64_t, region->bytes, END_BYTES);
	int fd = memfd_create("region", MFD_CLOEXEC);

	if (fd < 0 || (!ftruncate(fd, region->bytes) && copy_range(region, 0, end, fd) &&
		       copy_range(region, region->bytes - end, region->bytes, fd)))
		return fd;
	close(fd);
	return -1;
}

blkid_probe probe_open(const struct region *region)
{
	uint64_t offset = 0;
	blkid_probe probe;
	int fd = region->fd;

	if (region_is_contiguous(region))
		region_locate(region, 0, &offset);
	else
		fd = copy_ends(region);
	if (fd < 0)
		return NULL;
	probe = need_memory(blkid_new_probe());
	if (!blkid_probe_set_device(probe, fd, offset, region->bytes))
		return probe;
	blkid_free_probe(probe);
	if (fd != region->fd)
		close(fd);
	return NULL;
}

void probe_close(blkid_probe probe, const struct region *region)
{
	int fd = blkid_probe_get_fd(probe);

	blkid_free_probe(probe);
	if (fd != region->fd)
		close(fd);
}

const char *probe_value(blkid_probe probe, const char *name)
{
	const char *value;

	return blkid_probe_lookup_value(probe, name, &value, NULL) ? "" : value;
}

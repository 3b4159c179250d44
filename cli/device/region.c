// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "region.h"

static uint64_t piece_locate(const struct piece *piece, uint64_t offset, uint64_t *target)
{
	uint64_t into = offset - piece->start, chunk;

	if (offset < piece->start || into >= piece->bytes)
		return 0;
	if (piece->stripes == 1) {
		*target = piece->target + into;
		return piece->bytes - into;
	}
	chunk = into / piece->chunk;
	if (chunk % piece->stripes != piece->stripe)
		return 0;
	*target = piece->target + chunk / piece->stripes * piece->chunk + into % piece->chunk;
	return min(piece->chunk - into % piece->chunk, piece->bytes - into);
}

static uint64_t locate_in_parent(const struct region *region, uint64_t offset, uint64_t *target)
{
	uint64_t run = 0;

	for (size_t i = 0; i < region->nr_pieces && !run; i++)
		run = piece_locate(&region->pieces[i], offset, target);
	return run;
}

uint64_t region_locate(const struct region *region, uint64_t offset, uint64_t *on_disk)
{
	uint64_t run = REGION_MAX_BYTES;

	for (; region && run; region = region->parent) {
		if (offset >= region->bytes)
			return 0;
		run = min(run, region->bytes - offset);
		if (region->parent)
			run = min(run, locate_in_parent(region, offset, &offset));
	}
	*on_disk = offset;
	return run;
}

bool region_is_contiguous(const struct region *region)
{
	uint64_t on_disk;

	return region->bytes && region_locate(region, 0, &on_disk) == region->bytes;
}

bool region_read(const struct region *region, uint64_t offset, void *buffer, size_t bytes)
{
	for (size_t done = 0; done < bytes;) {
		uint64_t on_disk, run = region_locate(region, offset + done, &on_disk);
		ssize_t got;

		if (!run)
			return false;
		got = pread(region->fd, buffer + done, min_t(uint64_t, run, bytes - done), on_disk);
		if (got <= 0)
			return false;
		done += got;
	}
	return true;
}

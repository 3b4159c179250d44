/* SPDX-License-Identifier: GPL-2.0 */
/* A disk, or a partition or volume within one, read without the kernel having to map it. */
#ifndef RECACTL_REGION_H
#define RECACTL_REGION_H

#include "util.h"

#define SECTOR_BYTES		512
/* No offset or size is larger, so a sum of a few cannot overflow. */
#define REGION_MAX_BYTES	(1ULL << 60)

/*
 * The @bytes from @start of a region are dealt to @stripes devices, a @chunk at a time.
 * The share of number @stripe lies at @target of the parent. One stripe needs no chunk.
 */
struct piece {
	uint64_t start, bytes, target, chunk;
	uint32_t stripes, stripe;
};

/* The disk itself has no parent. What no piece covers lies on another disk. */
struct region {
	int fd;
	uint64_t bytes;
	const struct region *parent;
	const struct piece *pieces;
	size_t nr_pieces;
};

/* Returns how many bytes from @offset lie in a row at @on_disk; 0 if they are not on this disk. */
uint64_t region_locate(const struct region *region, uint64_t offset, uint64_t *on_disk);
bool region_is_contiguous(const struct region *region);
bool region_read(const struct region *region, uint64_t offset, void *buffer, size_t bytes);

#endif

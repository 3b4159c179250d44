/* SPDX-License-Identifier: GPL-2.0 */
/*
 * btrfs gives a file's extents logical addresses, and its chunks say where those lie on its
 * devices.
 */
#ifndef RECACTL_BTRFS_H
#define RECACTL_BTRFS_H

#include <sys/types.h>

#include "util.h"

#define BTRFS_MAX_COPIES	4

struct btrfs_place {
	uint64_t start, bytes;
	bool striped;			/* and then it lists no copies */
	int nr_copies;
	struct {
		dev_t device;
		uint64_t offset;
	} copies[BTRFS_MAX_COPIES];
};

/* The chunks of one filesystem. It starts as zeroes, and the caller frees @places. */
struct btrfs_places {
	struct btrfs_place *places;
	size_t count;
};

/*
 * Finds the chunk of @address, asking through the file @fd if need be. Returns 0 or a negative
 * errno.
 */
int btrfs_find_place(struct btrfs_places *known, int fd, uint64_t address,
		     const struct btrfs_place **place);

#endif

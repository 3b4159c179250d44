/* SPDX-License-Identifier: GPL-2.0 */
/* Where the bytes of a file lie on the devices of its filesystem. */
#ifndef RECACTL_FIEMAP_H
#define RECACTL_FIEMAP_H

#include "btrfs.h"

/* With no @bytes, it goes on to the end. */
struct byte_range {
	uint64_t offset, bytes;
};

/* For files of one filesystem. Set the first four, zero the rest, and free @chunks.places. */
struct fiemap_reader {
	/* Returns false, with the cause in @why, to end the reading. */
	bool (*found)(void *context, dev_t device, struct byte_range range);
	void *context;
	char *why;			/* has room for REASON_SIZE bytes */
	bool with_unwritten;		/* also space that is allocated, but reads as zeroes */
	uint64_t unplaced_bytes;	/* data with no blocks of its own */
	struct btrfs_places chunks;
};

/* Has the file's delayed writes allocated first. Returns false with the cause in @why. */
bool fiemap_read(struct fiemap_reader *reader, int fd, struct byte_range range);

#endif

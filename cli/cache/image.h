/* SPDX-License-Identifier: GPL-2.0 */
/* Writes what a tiered volume's disk has as an image of the volume, with zeroes for the rest. */
#ifndef RECACTL_IMAGE_H
#define RECACTL_IMAGE_H

#include "losses.h"
#include "remains.h"

struct image {
	const struct remains *remains;
	const char *path;
	int disk_fd;
	bool force;			/* it may replace what @path holds */
	/* gets the sectors that the disk cannot read, unless they are in doubt */
	struct loss_list *lost;
};

/* @path is a block device or a file, which is made if need be. */
enum status image_write(const struct image *image);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Block devices as sysfs describes them. Nothing here needs udev. */
#ifndef RECACTL_BLOCKDEV_H
#define RECACTL_BLOCKDEV_H

#include <sys/types.h>

#include "util.h"

#define BLOCKDEV_NAME_SIZE	64

struct blockdev {
	char name[BLOCKDEV_NAME_SIZE];	/* the kernel's: sdb1 */
	char node[BLOCKDEV_NAME_SIZE + sizeof("/dev/")];
	char path[PATH_MAX];		/* as the user named it; else @node */
	char dir[PATH_MAX];		/* in sysfs */
	char whole_dir[PATH_MAX];	/* the same, unless this is a partition */
	dev_t number;
	bool partition;
	uint64_t bytes;
	/* It is @bytes from @offset of this whole disk, or of a loop device's file. */
	char base[PATH_MAX];
	uint64_t offset;
};

enum status blockdev_from_path(const char *path, struct blockdev *dev);
/* These return false, quietly, if there is no such device. */
bool blockdev_from_name(const char *name, struct blockdev *dev);
bool blockdev_from_number(dev_t number, struct blockdev *dev);
bool blockdev_at(const char *path, struct blockdev *dev);

/* Returns false unless @dev is a /dev/bcacheN or one of its partitions. */
bool blockdev_under_bcache(const struct blockdev *dev, struct blockdev *backing);

bool blockdev_overlap(const struct blockdev *a, const struct blockdev *b);

/*
 * Calls @visit on each device that has a medium, until it returns true; returns
 * whether it did. Given @near, only on those that overlap it, itself included.
 */
bool blockdev_scan(const struct blockdev *near,
		   bool (*visit)(const struct blockdev *dev, void *context), void *context);

/*
 * Is it on or under an SSD that has left the driver waiting? A read might never end, and cannot be
 * killed.
 */
bool blockdev_is_hung(const char *path);

/* Opens a block device or an image file. Returns a descriptor or a negative errno. */
int blockdev_open(const char *path, int flags);

#endif

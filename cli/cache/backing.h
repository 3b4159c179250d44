/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A backing disk of bcache as the disk of a cache. Its superblock stays, and the cache's device
 * begins behind it.
 */
#ifndef RECACTL_BACKING_H
#define RECACTL_BACKING_H

#include "device/blockdev.h"

/*
 * For a new cache: gives the byte at which the data begins, which is 0 on any other disk. It only
 * reads.
 */
enum status backing_find_data(const struct blockdev *disk, uint64_t *offset);

/*
 * Comes before each start or rescue. It refuses a disk that bcache has newer data for, and has
 * bcache's SSD forget a clean one. That write wakes bcache's udev rule, so a new cache is recorded
 * first.
 */
enum status backing_take(const struct blockdev *disk, uint64_t offset);

/* Tells someone who is deleting the cache why the disk will not mount. */
void backing_explain(const struct blockdev *disk, uint64_t offset);

#endif

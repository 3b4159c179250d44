/* SPDX-License-Identifier: GPL-2.0 */
/* Keeps programs that scan every device off the disk of a cache, and off its partitions. */
#ifndef RECACTL_HIDE_H
#define RECACTL_HIDE_H

#include "device/blockdev.h"

/* Both can be repeated, and do what they can. Call the first before the cache's device appears. */
void hide_disk(const struct blockdev *disk);
void unhide_disk(const struct blockdev *disk);

#endif

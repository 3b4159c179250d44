/* SPDX-License-Identifier: GPL-2.0 */
/* Who is using a block device, so that a refusal can name them. */
#ifndef RECACTL_USERS_H
#define RECACTL_USERS_H

#include "blockdev.h"

/*
 * Whether @dev, or a device that overlaps it, is mounted, is swap, or is held by
 * another block device. @why is then a sentence such as "X is mounted on /srv".
 */
bool users_find_claim(const struct blockdev *dev, char why[REASON_SIZE]);
/* The same, and failing that, whether a process has it open. */
bool users_find_any(const struct blockdev *dev, char why[REASON_SIZE]);
/* Whether a running cache holds it, or a device that overlaps it. */
bool users_find_cache(const struct blockdev *dev);
/* Whether bcache has @dev itself, as a backing disk or as a cache. */
bool users_find_bcache(const struct blockdev *dev, char why[REASON_SIZE]);

/* Opens a block device, exclusively, or an image file. Returns -1 once it has said why not. */
int users_open_exclusive(const char *path, int flags);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the sectors of a running cache that a file, a folder or a block device lies on. */
#ifndef RECACTL_LOCATE_H
#define RECACTL_LOCATE_H

#include "command.h"
#include "device/fiemap.h"
#include "live.h"
#include "walk.h"

#define LOCATE_WITH_UNWRITTEN	BIT(0)	/* also space that is allocated, but not yet written */
#define LOCATE_QUIET		BIT(1)

/*
 * Adds them to @list as whole pages, and leaves that merged. A folder stands for all that is
 * below it on the same filesystem. It says what it had to leave out, and why it fails.
 */
enum status locate(const struct live *live, const char *path, struct byte_range range,
		   unsigned int flags, struct sector_list *list);

/* Reads --range, which needs a path. Without that option the range is everything. */
enum status locate_take_range(const struct arguments *args, struct byte_range *range);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The halves of other caches: bcache, lvmcache and dm-writecache. */
#ifndef RECACTL_FOREIGN_H
#define RECACTL_FOREIGN_H

#include "bcache.h"
#include "blockdev.h"

struct foreign {
	char what[REASON_SIZE];		/* a phrase that can follow "it holds" */
	char cure[REASON_SIZE];		/* a sentence on how to save the data */
};

/* Whether @dev, or something in it, may have the only copy of another disk's data. */
bool foreign_find_cache(const struct blockdev *dev, struct foreign *found);
/*
 * Whether @dev from the byte @offset on, or something in it, may lack data that is in a cache on
 * another device.
 */
bool foreign_find_origin(const struct blockdev *dev, uint64_t offset, struct foreign *found);
/* The same, of the backing disk that has this superblock. */
bool foreign_describe_backing(const struct bcache *sb, struct foreign *found);

/* Says what was found on @dev, and fails. */
enum status foreign_refuse(const struct blockdev *dev, const struct foreign *found);

#endif

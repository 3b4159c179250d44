/* SPDX-License-Identifier: GPL-2.0 */
/* The halves of other caches: bcache, lvmcache and dm-writecache. */
#ifndef RECACTL_FOREIGN_H
#define RECACTL_FOREIGN_H

#include "blockdev.h"

struct foreign {
	char what[REASON_SIZE];		/* a phrase that can follow "it holds" */
	char cure[REASON_SIZE];		/* a sentence on how to save the data */
};

/* Whether @dev, or something in it, may have the only copy of another disk's data. */
bool foreign_find_cache(const struct blockdev *dev, struct foreign *found);
/* Whether @dev, or something in it, may lack data that is in a cache on another device. */
bool foreign_find_origin(const struct blockdev *dev, struct foreign *found);

#endif

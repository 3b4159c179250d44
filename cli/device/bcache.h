/* SPDX-License-Identifier: GPL-2.0 */
/* bcache's superblock, which a backing disk has in front of its data. */
#ifndef RECACTL_BCACHE_H
#define RECACTL_BCACHE_H

#include "region.h"

enum bcache_kind { BCACHE_ABSENT, BCACHE_CACHE, BCACHE_BACKING, BCACHE_UNKNOWN };
enum bcache_state { BCACHE_NO_CACHE, BCACHE_CLEAN, BCACHE_DIRTY, BCACHE_STALE };

struct bcache {
	enum bcache_kind kind;
	bool damaged;			/* the checksum is wrong */
	uint64_t version;
	/* Of a backing disk. */
	enum bcache_state state;
	bool unknown_features;
	uint64_t data_sector;
	uint32_t sector_bytes;		/* that /dev/bcacheN has */
};

enum bcache_kind bcache_read(const struct region *region, struct bcache *found);

/* Leaves a clean backing disk as bcache's own detach does. Returns 0 or a negative errno. */
int bcache_detach(const struct region *disk);

#endif

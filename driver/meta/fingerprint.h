/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A disk's fingerprint shows whether it was written, or swapped, while its cache
 * was stopped. It is a list of samples: checksums of the headers that another user
 * of the disk would change first, and of a few cached pages. These calls sleep.
 */
#ifndef RECA_FINGERPRINT_H
#define RECA_FINGERPRINT_H

#include "meta.h"

/* Where the disk's partitions and filesystems start. If they do not all fit, the first ones do. */
struct reca_headers {
	const sector_t *sectors;
	u32 count;
	bool complete;	/* no other writer can use the disk without changing one */
};

/* Before the metadata is closed. @headers may be NULL. */
int reca_fingerprint_take(struct reca_meta *meta, struct reca_share *share,
			  const struct reca_disk *disk, const struct reca_headers *headers);

/* Will the clean pages be dropped, whatever the disk holds? Then they need not be loaded. */
bool reca_fingerprint_lacking(const struct reca_disk_super *sb, u32 start_flags);

/*
 * If the disk has changed, the clean pages are dropped, with a notice in @why. Dirty
 * pages then mean -ESTALE. @start_flags may have RECA_F_KEEP_DIRTY and RECA_F_COLD.
 */
int reca_fingerprint_check(struct reca_meta *meta, struct reca_share *share,
			   const struct reca_disk *disk, u32 start_flags, char *why);

int reca_fail_shrunk(char *why, sector_t disk_sectors, sector_t cached_end);

#endif

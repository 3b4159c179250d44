/* SPDX-License-Identifier: GPL-2.0 */
/* Chooses the superblock that counts, going by the SSDs' labels. These calls sleep. */
#ifndef RECA_CHOOSE_H
#define RECA_CHOOSE_H

#include "mirror/members.h"
#include "super.h"

/* Lays out a new cache on the SSDs that are there, as reca_super_make() does. */
int reca_members_make(struct reca_members *m, struct reca_disk_super *sb, u32 disk_sector_size,
		      char *why);

/*
 * Reads the superblock that counts. -ENOLINK: that is the read SSD's, which may
 * lack flushed writes. A success may leave a notice in @why.
 */
int reca_members_read(struct reca_members *m, struct reca_disk_super *sb, struct reca_env *env,
		      char *why);

/*
 * A journal that the write SSD cannot give may be whole on the read SSD. After a
 * load has failed with @error, this leaves only the read SSD in @m, and returns
 * whether to read and load again.
 */
bool reca_members_fall_back(struct reca_members *m, int error);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Checks a stopped cache and writes its dirty data back, in memory that does not grow with the SSD.
 */
#ifndef RECA_RESCUE_H
#define RECA_RESCUE_H

#include "audit.h"
#include "member.h"
#include "salvage.h"

struct rescue {
	struct reca_engine *engine;	/* has the real superblock and SSDs, but a small map */
	struct window window;
	struct audit audit;
	struct salvage salvage;
	struct reader reader;
	struct member member;		/* the chosen disk, if this is a pool */
	u64 nr_kept;			/* pages so far that are to stay cached */
};

/*
 * Validates the map, and writes nothing. @present has a bit for each SSD that is there, in
 * use or not. After a failure nothing is left to free.
 */
int rescue_load(struct rescue *r, struct reca_engine *engine, struct reca_set *set,
		const struct reca_disk_super *sb, const struct reca_members *members, u32 present,
		char *why);

/*
 * For the window's chosen disk, and not a tiered volume. The engine must have been given its disk's
 * size and sector size.
 */
int rescue_flush(struct rescue *r, bool keep_dirty, char *why);

/* Takes the chosen disk out of its pool, with any dirty data that it has. */
int rescue_leave(struct rescue *r, char *why);

#endif

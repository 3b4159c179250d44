/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Records a disk's clean pages as they come and go, so that a stop has a bounded number left. Where
 * they are to outlast a crash, it does so every half minute. A page that is written meanwhile costs
 * nothing.
 */
#ifndef RECA_SAVER_H
#define RECA_SAVER_H

#include "journal.h"

struct reca_saver {
	struct reca_journal *journal;
	struct reca_share *share;
	struct reca_disk *disk;
	struct reca_work work;
	struct reca_timer timer;
	bool stopped;
	bool busy;		/* steps have all below; otherwise the work has */

	struct reca_io io;
	u64 due;		/* or 0 */
	u64 flush_covers;
	u32 next;		/* slot */
	u32 *batch;
	u32 room, count, fed;
};

size_t reca_saver_bytes(u32 nr_slots);
/* It starts stopped. After a failure too, the caller exits it. */
int reca_saver_init(struct reca_saver *saver, struct reca_journal *journal,
		    struct reca_share *share, struct reca_disk *disk);
void reca_saver_exit(struct reca_saver *saver, struct reca_env *env);
void reca_saver_resume(struct reca_saver *saver);
/* A pass that is under way is one of the share's tasks. */
void reca_saver_stop(struct reca_saver *saver);

#endif

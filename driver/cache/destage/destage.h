/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The destager copies dirty data to the disk. The route says what comes next, the pace how
 * much may be in flight, jobs move the data, and batches make it clean. One batch fills
 * while the other closes, so the disk never waits for a flush or a commit.
 */
#ifndef RECA_DESTAGE_H
#define RECA_DESTAGE_H

#include "batch.h"
#include "meta/autocommit.h"
#include "pace.h"

#define RECA_SPARE_PAGES	32

struct reca_destager {
	struct reca_env *env;
	struct reca_journal *journal;
	struct reca_withdrawal *withdrawal;
	struct reca_route route;
	struct reca_pace pace;
	struct reca_autocommit autocommit;
	struct reca_work work;
	struct reca_timer timer;
	bool stopping, stopped;

	/* These belong to the work. */
	struct list_head jobs;		/* in address order */
	struct reca_job spare;		/* with a buffer, for when there is no memory */
	bool spare_taken;
	struct reca_batch batches[2];
	struct reca_batch *open, *other;
	u64 opened;			/* when the open batch got its first job */
};

/* It starts stopped. After a failure too, the caller exits it. */
int reca_destage_init(struct reca_destager *d, struct reca_withdrawal *withdrawal,
		      struct reca_disk *disk, const struct reca_pace_knobs *knobs,
		      struct reca_cleaning *cleaning);
void reca_destage_exit(struct reca_destager *d);
void reca_destage_resume(struct reca_destager *d);

/* Has it look at how things stand. Any context will do. */
static inline void reca_destage_kick(struct reca_destager *d)
{
	reca_work_queue(d->env, &d->work);
}

/* Waits for what is in flight. */
void reca_destage_stop(struct reca_destager *d);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A drive behind Linux's block layer. Transfers merge in their submitter's plug and in
 * the queue. The queue has twice the drive's depth in tags, and is sorted as mq-deadline
 * sorts it. Submitters that find no tag take turns, one command each.
 */
#ifndef RECA_SIM_DRIVE_H
#define RECA_SIM_DRIVE_H

#include "reca_env.h"
#include "drive_model.h"

#define DRIVE_MAX_DEPTH	1024

struct drive_command {
	struct list_head link;
	struct drive_command *merged;	/* the next transfer that ends with it */
	struct reca_io *io;
	const struct reca_work *submitter;
	u64 sector;
	u64 time;		/* when it was queued; once started, when it will be done */
	u32 sectors;
	enum reca_op op;
	u32 flags;
};

struct drive {
	enum reca_dev dev;
	struct drive_model model;
	struct drive_state state;
	u64 operations;
	u64 reading_ns, writing_ns;

	struct list_head plugged;	/* in order of arrival, as are the next two */
	struct list_head tagless;
	struct list_head queued;
	struct list_head chosen;	/* one at most, which starts next */
	struct list_head started;	/* in order of completion */
	u32 nr_tagged, nr_started;

	u64 last_end;
	u32 batch, starved;
	bool writing;
};

void drive_init(struct drive *drive, enum reca_dev dev, const struct drive_model *model);
void drive_exit(struct drive *drive);

/* Nothing starts before drives_unplug(). Returns 0 or -ENOMEM. */
int drive_submit(struct drive *drive, struct reca_io *io, const struct reca_transfer *t,
		 const struct reca_work *submitter, u64 now);

/* These two take all of a machine's drives. The first is for when a submitter has finished. */
void drives_unplug(struct drive *drives, u32 count, u64 now);
/* Makes the next thing happen, there or in @env, unless that is after @limit. */
bool drives_step(struct drive *drives, u32 count, struct reca_env *env, u64 limit);

u32 drive_tags(const struct drive *drive);

/* Would @submitter be asleep, waiting for a tag? */
bool drive_holds_up(const struct drive *drive, const struct reca_work *submitter);

static inline enum drive_op drive_op_of(enum reca_op op, bool fua)
{
	if (op == RECA_READ || op == RECA_FLUSH)
		return op == RECA_READ ? DRIVE_READ : DRIVE_FLUSH;
	return fua ? DRIVE_FUA_WRITE : DRIVE_WRITE;
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The timing of a disk or an SSD, behind a queue that works like mq-deadline. */
#ifndef RECA_SIM_DRIVE_H
#define RECA_SIM_DRIVE_H

#include "reca_env.h"
#include "drive_model.h"

#define DRIVE_MAX_DEPTH	64

struct drive_command {
	struct reca_io *io;
	u64 sector;
	u64 time;		/* when it was queued; once started, when it will be done */
	u32 sectors;
	enum reca_op op;
	bool fua;
};

struct drive {
	struct drive_model model;
	u64 head, busy_until;
	u64 operations;
	u64 reading_ns, writing_ns;

	struct drive_command started[DRIVE_MAX_DEPTH];	/* a ring, in order of completion */
	u32 first, nr_started;

	struct drive_command *queue;			/* in order of arrival */
	size_t nr_queued, room;
	u32 batch, starved;
	bool writing;
};

void drive_exit(struct drive *drive);

/* Returns 0 or -ENOMEM. */
int drive_submit(struct drive *drive, const struct drive_command *command);

static inline u64 drive_next_done(const struct drive *drive)
{
	return drive->nr_started ? drive->started[drive->first].time : U64_MAX;
}

/* Ends the command that drive_next_done() spoke of, and returns its owner. */
struct reca_io *drive_complete(struct drive *drive);

#endif

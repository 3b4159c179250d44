/* SPDX-License-Identifier: GPL-2.0 */
/* The timing of a disk or an SSD, behind a queue that works like mq-deadline. */
#ifndef RECA_SIM_DRIVE_H
#define RECA_SIM_DRIVE_H

#include "reca_env.h"

#define DRIVE_MAX_DEPTH	64

struct drive_model {
	u32 read_mbps, write_mbps;	/* of 10^6 bytes */
	u32 depth;			/* commands that it takes at once */
	u64 flush_ns;

	/* An SSD: the time to the first byte, which overlaps other commands' transfers. */
	u64 read_ns, write_ns, fua_ns;

	/* A disk: a seek goes with the square root of its length. */
	bool rotates;
	u64 half_turn_ns, settle_ns;
	u64 stroke_ns;			/* across 2 TiB */
	u32 write_seek_percent;		/* its own cache hides the rest */
};

extern const struct drive_model default_disk, default_ssd, default_read_ssd;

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

// SPDX-License-Identifier: GPL-2.0
#include "drive.h"

/* mq-deadline's defaults. */
#define BATCH		16
#define WRITES_STARVED	2
#define READ_EXPIRY_NS	(500 * NSEC_PER_MSEC)
#define WRITE_EXPIRY_NS	(5 * NSEC_PER_SEC)

static u64 done_at(struct drive *drive, const struct drive_command *c, u64 now)
{
	const struct drive_model *m = &drive->model;
	u64 start = max(now, drive->busy_until);
	struct drive_cost cost;

	if (c->op == RECA_FLUSH)
		return start + m->flush_ns;
	if (c->op == RECA_DISCARD)
		return start;
	cost = drive_cost(m, (s64)(c->sector - drive->head), c->sectors, c->op != RECA_READ, c->fua);
	drive->head = c->sector + c->sectors;
	return max(start, now + cost.latency_ns) + cost.busy_ns;
}

static void start(struct drive *drive, const struct drive_command *command, u64 now)
{
	struct drive_command *c =
		&drive->started[(drive->first + drive->nr_started++) % DRIVE_MAX_DEPTH];

	/* The block layer would have merged it with the one before. */
	drive->operations += command->op == RECA_FLUSH || command->sector != drive->head ||
			     now >= drive->busy_until;
	*c = *command;
	c->time = done_at(drive, command, now);
	*(c->op == RECA_READ ? &drive->reading_ns : &drive->writing_ns) +=
		c->time - max(now, drive->busy_until);
	drive->busy_until = c->time;
}

struct choice {
	struct drive_command *oldest, *ahead;
};

static struct drive_command *choose(struct drive *drive, u64 now)
{
	struct choice choices[2] = {}, *choice;

	for (struct drive_command *c = drive->queue; c < drive->queue + drive->nr_queued; c++) {
		if (c->op == RECA_FLUSH)
			return c;
		choice = &choices[c->op != RECA_READ];
		choice->oldest = choice->oldest ?: c;
		if (c->sector >= drive->head && (!choice->ahead || c->sector < choice->ahead->sector))
			choice->ahead = c;
	}
	if (choices[drive->writing].ahead && ++drive->batch < BATCH)
		return choices[drive->writing].ahead;

	drive->batch = 0;
	drive->writing = !choices[0].oldest ||
			 (choices[1].oldest && drive->starved++ >= WRITES_STARVED);
	if (drive->writing)
		drive->starved = 0;
	choice = &choices[drive->writing];
	if (!choice->ahead ||
	    now - choice->oldest->time > (drive->writing ? WRITE_EXPIRY_NS : READ_EXPIRY_NS))
		return choice->oldest;
	return choice->ahead;
}

int drive_submit(struct drive *drive, const struct drive_command *command)
{
	if (drive->nr_started < drive->model.depth) {
		drive->writing = command->op != RECA_READ;
		start(drive, command, command->time);
		return 0;
	}
	if (drive->nr_queued == drive->room) {
		void *queue = reallocarray(drive->queue, 2 * drive->room + 64, sizeof(*command));

		if (!queue)
			return -ENOMEM;
		drive->queue = queue;
		drive->room = 2 * drive->room + 64;
	}
	drive->queue[drive->nr_queued++] = *command;
	return 0;
}

struct reca_io *drive_complete(struct drive *drive)
{
	struct reca_io *io = drive->started[drive->first].io;
	u64 now = drive_next_done(drive);

	drive->first = (drive->first + 1) % DRIVE_MAX_DEPTH;
	drive->nr_started--;
	if (drive->nr_queued) {
		struct drive_command *c = choose(drive, now);

		start(drive, c, now);
		memmove(c, c + 1, (drive->queue + --drive->nr_queued - c) * sizeof(*c));
	}
	return io;
}

void drive_exit(struct drive *drive)
{
	free(drive->queue);
}

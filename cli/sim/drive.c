// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "drive.h"

/* mq-deadline's defaults. */
#define BATCH		16
#define WRITES_STARVED	2
#define READ_EXPIRY_NS	(500 * NSEC_PER_MSEC)
#define WRITE_EXPIRY_NS	(5 * NSEC_PER_SEC)

/* 7,200 rpm: over 2 TiB, 80 random reads or 150 random writes a second. */
const struct drive_model default_disk = {
	.read_mbps = 120,
	.write_mbps = 120,
	.depth = 4,
	.flush_ns = 4170000,
	.rotates = true,
	.half_turn_ns = 4170000,
	.settle_ns = 1000000,
	.stroke_ns = 14000000,
	.write_seek_percent = 53,
};

/* SATA: at depth 1, 20,000 reads or 30,000 writes of 4 KiB a second. */
const struct drive_model default_ssd = {
	.read_mbps = 480,
	.write_mbps = 440,
	.depth = 32,
	.flush_ns = 500000,
	.read_ns = 41500,
	.write_ns = 24000,
	.fua_ns = 250000,
};

/* The same, but five times slower at writing. */
const struct drive_model default_read_ssd = {
	.read_mbps = 480,
	.write_mbps = 88,
	.depth = 32,
	.flush_ns = 2500000,
	.read_ns = 41500,
	.write_ns = 120000,
	.fua_ns = 1250000,
};

static u64 transfer_ns(u64 sectors, u32 mbps)
{
	return (sectors << SECTOR_SHIFT) * 1000 / mbps;
}

static u64 position_ns(const struct drive *drive, const struct drive_command *c)
{
	const struct drive_model *m = &drive->model;
	u64 distance = c->sector < drive->head ? drive->head - c->sector : c->sector - drive->head;
	u64 ns = m->half_turn_ns + m->settle_ns +
		 (u64)(sqrt((double)distance) / 65536 * (double)m->stroke_ns);

	if (c->op != RECA_READ)
		ns = ns * m->write_seek_percent / 100;
	/* A short way ahead, it is quicker to let the gap pass under the head. */
	return c->sector < drive->head ? ns : min(ns, transfer_ns(distance, m->read_mbps));
}

static u64 done_at(struct drive *drive, const struct drive_command *c, u64 now)
{
	const struct drive_model *m = &drive->model;
	bool read = c->op == RECA_READ;
	u64 start = max(now, drive->busy_until);

	if (c->op == RECA_FLUSH)
		return start + m->flush_ns;
	if (c->op == RECA_DISCARD)
		return start;
	if (m->rotates)
		start += position_ns(drive, c);
	else
		start = max(start, now + (read ? m->read_ns : c->fua ? m->fua_ns : m->write_ns));
	drive->head = c->sector + c->sectors;
	return start + transfer_ns(c->sectors, read ? m->read_mbps : m->write_mbps);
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

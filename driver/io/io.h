/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine never waits for a device while it serves I/O. A task is a chain
 * of steps: each submits some transfers and names the step that follows them.
 *
 *	reca_io_begin(io, next_step, 0);
 *	reca_io_submit(io, &transfer);		any number, or none
 *	reca_io_end(io);			the task may be gone after this
 */
#ifndef RECA_IO_H
#define RECA_IO_H

#include "disk.h"

/* The next step neither sleeps nor submits, so it can run in an interrupt. */
#define RECA_IO_ATOMIC	BIT(0)
/*
 * It moves cached data, so an SSD's error is taken for one of those sectors, and the task's to
 * handle.
 */
#define RECA_IO_DATA	BIT(1)
/* The journal's: see reca_journal_insist(). */
#define RECA_IO_INSISTS	BIT(2)
/*
 * It flushes the disk, or writes with FUA, which may take a flush. If that fails, others' writes
 * may be lost.
 */
#define RECA_IO_FLUSHES	BIT(3)

struct reca_ssd;

typedef void (*reca_step_fn)(struct reca_io *io);

struct reca_io {
	struct reca_env *env;
	struct reca_ssd *ssd;		/* NULL: RECA_SSD is just that lower device */
	struct reca_disk *disk;		/* NULL: its use of the disk is not accounted for */
	void (*endio)(struct reca_io *io, enum reca_dev dev, int error);
	reca_step_fn next;
	atomic_t pending;
	int error[RECA_NR_DEVS];	/* of the last step */
	u8 step_flags;
	/* it counts towards neither the SSD's health nor its wear */
	bool unwatched;
	u8 urgency;			/* of its transfers on the disk */
	u8 ssd_flags;			/* if any is set, the SSD's end_step() is called */
	struct list_head link;		/* while it waits for another task */
	struct reca_work work;

	/* These belong to the SSD's operations, as the flags do. */
	u32 room;
	u64 group;
	struct list_head copies;
};

void reca_io_endio(struct reca_io *io, enum reca_dev dev, int error);

static inline void reca_io_init(struct reca_io *io, struct reca_env *env, struct reca_ssd *ssd,
				struct reca_disk *disk)
{
	io->env = env;
	io->ssd = ssd;
	io->disk = disk;
	io->endio = reca_io_endio;
	io->unwatched = false;
	io->urgency = RECA_FOREGROUND;
	io->ssd_flags = 0;
}

static inline void reca_io_begin(struct reca_io *io, reca_step_fn next, u32 flags)
{
	io->next = next;
	io->step_flags = flags;
	memset(io->error, 0, sizeof(io->error));
	atomic_set(&io->pending, 1);
}

static inline int reca_io_error(const struct reca_io *io)
{
	return io->error[RECA_DISK] ?: io->error[RECA_SSD];
}

/* A transfer for RECA_SSD goes through the SSD's operations, which then issue their own. */
void reca_io_submit(struct reca_io *io, const struct reca_transfer *t);
void reca_io_issue(struct reca_io *io, const struct reca_transfer *t);
void reca_io_flush(struct reca_io *io, enum reca_dev dev, struct reca_request *req);
void reca_io_end(struct reca_io *io);

/* Runs @step, which writes up to @pages to the SSD, as soon as the SSD can take them. */
void reca_io_make_room(struct reca_io *io, u32 pages, reca_step_fn step);

/* Runs @step from a worker. */
void reca_io_defer(struct reca_io *io, reca_step_fn step);

/* For the environment: a transfer has finished. Any context will do. */
static inline void reca_io_complete(struct reca_io *io, enum reca_dev dev, int error)
{
	io->endio(io, dev, error);
}

/* Lets a caller that may sleep run a task, and wait until that calls reca_waiter_wake(). */
struct reca_waiter {
	struct reca_io io;
	bool done;
};

void reca_waiter_wake(struct reca_io *io);
void reca_waiter_wait(struct reca_waiter *waiter);

/* One transfer, waited for. Not on the path of a request. @ssd may be NULL, as above. */
int reca_io_sync(struct reca_env *env, struct reca_ssd *ssd, const struct reca_transfer *t);
int reca_io_sync_flush(struct reca_env *env, struct reca_ssd *ssd, enum reca_dev dev);

#endif

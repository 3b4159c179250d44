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

#include "reca_env.h"

/* The next step neither sleeps nor submits, so it can run in an interrupt. */
#define RECA_IO_ATOMIC	BIT(0)

struct reca_store;

typedef void (*reca_step_fn)(struct reca_io *io);

struct reca_io {
	struct reca_env *env;
	struct reca_store *store;	/* if the task belongs to one */
	reca_step_fn next;
	atomic_t pending;
	int error[RECA_NR_DEVS];	/* of the last step */
	bool atomic;
	bool background;		/* no caller is held up by it */
	bool unwatched;			/* its errors do not count against the SSD's health */
	u8 paired;			/* what this step has to do with a pair of SSDs */
	struct list_head link;		/* while it waits for another task */
	struct reca_work work;

	/* These are the pair's, and mean something only with @paired. */
	u32 room;
	u64 epoch;
	struct list_head copies;
};

static inline void reca_io_init(struct reca_io *io, struct reca_env *env, struct reca_store *store,
				bool background)
{
	io->env = env;
	io->store = store;
	io->background = background;
	io->unwatched = false;
	io->paired = 0;
}

static inline void reca_io_begin(struct reca_io *io, reca_step_fn next, u32 flags)
{
	io->next = next;
	io->atomic = flags & RECA_IO_ATOMIC;
	memset(io->error, 0, sizeof(io->error));
	atomic_set(&io->pending, 1);
}

static inline int reca_io_error(const struct reca_io *io)
{
	return io->error[RECA_DISK] ?: io->error[RECA_SSD];
}

/* To the first, a store's two SSDs are one. The second goes to just the device that it is given. */
void reca_io_submit(struct reca_io *io, const struct reca_transfer *t);
void reca_io_issue(struct reca_io *io, const struct reca_transfer *t);
void reca_io_flush(struct reca_io *io, enum reca_dev dev, struct reca_request *req);
void reca_io_end(struct reca_io *io);

/* Runs @step, which writes up to @pages to the SSD, as soon as the store can take them. */
void reca_io_make_room(struct reca_io *io, u32 pages, reca_step_fn step);

/* Runs @step from a worker. */
void reca_io_defer(struct reca_io *io, reca_step_fn step);

/* For the environment: a transfer has finished. Any context will do. */
void reca_io_complete(struct reca_io *io, enum reca_dev dev, int error);

/* One transfer, waited for. Only for starting and stopping. */
int reca_io_sync(struct reca_env *env, const struct reca_transfer *t);
int reca_store_sync(struct reca_store *store, const struct reca_transfer *t);
int reca_store_sync_flush(struct reca_store *store, enum reca_dev dev);

#endif

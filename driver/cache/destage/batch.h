/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A batch gathers what jobs have written. To close it, the disk is flushed once, the
 * pages that are still marked become clean, and a commit frees their slots.
 */
#ifndef RECA_BATCH_H
#define RECA_BATCH_H

#include "job.h"
#include "meta/journal.h"

#define RECA_BATCH_JOBS	512

/* The destager owns a batch that is not CLOSING. */
enum reca_batch_state { RECA_BATCH_OPEN, RECA_BATCH_CLOSING, RECA_BATCH_CLOSED };

struct reca_batch {
	struct reca_io io;
	struct reca_journal *journal;
	struct reca_work *on_closed;
	enum reca_batch_state state;
	u32 pages;		/* that are yet to be cleaned; may be read at any time */
	u32 failures;
	u32 cleaned;
	u32 nr_spans;
	struct reca_span spans[RECA_BATCH_JOBS];
};

/* The job is DONE, and the batch has room. */
void reca_batch_add(struct reca_batch *batch, const struct reca_job *job);
void reca_batch_close(struct reca_batch *batch);

/* For a batch that is CLOSED. Returns whether errors kept it from cleaning anything. */
bool reca_batch_reopen(struct reca_batch *batch);

static inline u32 reca_batch_jobs(const struct reca_batch *batch)
{
	return batch->nr_spans + batch->failures;
}

static inline enum reca_batch_state reca_batch_state(const struct reca_batch *batch)
{
	/* Pairs with the release in committed(). */
	return smp_load_acquire(&batch->state);
}

#endif

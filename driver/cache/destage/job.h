/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A job destages one stretch: it claims it, marks its dirty pages, reads and verifies them, and
 * writes them. What fails is tried again a page at a time, so that a bad sector holds up no other
 * page.
 *
 * A write to the SSD never waits for a job. It takes the mark off its pages, which then stay dirty.
 */
#ifndef RECA_JOB_H
#define RECA_JOB_H

#include "meta/verify.h"
#include "meta/withdrawal.h"
#include "route.h"

/* The destager owns a job that is READY or DONE. */
enum reca_job_state {
	RECA_JOB_WAITING,	/* for its claim */
	RECA_JOB_READING,
	RECA_JOB_READY,
	RECA_JOB_WRITING,
	RECA_JOB_DONE,
};

struct reca_job {
	/* The destager sets these. */
	struct reca_io io;
	struct reca_work *on_change;	/* queued when it has become READY or DONE */
	struct reca_buf *buf;		/* as long as the span */
	struct reca_stretch stretch;
	u32 step_pages;			/* to read at a time */
	struct list_head link;
	bool follows;			/* it is in one group with the job before it */
	struct reca_job *along;		/* or NULL: the next to write at the same time */

	enum reca_job_state state;
	bool failed;			/* some of it, at least */
	bool written;			/* some of it, at least */
	struct reca_claim claim;
	struct reca_withdrawal *withdrawal;
	sector_t at, step_end;
	bool unread;			/* the step has failed */
	u32 refusals;			/* pages in a row that the disk has not taken */
	struct reca_verify verify;
	struct reca_page_set marked;
	u8 dirty[RECA_REGION_PAGES];
};

/* These may sleep. */
void reca_job_start(struct reca_job *job, struct reca_withdrawal *withdrawal);
/* Writes a job that is READY, and those along with it, under one plug: here or from a worker. */
void reca_job_write(struct reca_job *job, bool from_worker);

static inline enum reca_job_state reca_job_state(const struct reca_job *job)
{
	/* Pairs with the release in hand_back(). */
	return smp_load_acquire(&job->state);
}

#endif

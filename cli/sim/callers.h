/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The threads of a simulated application. Each has one request in flight, and
 * first waits for any earlier one that overlaps it, if either is a write.
 */
#ifndef RECA_SIM_CALLERS_H
#define RECA_SIM_CALLERS_H

#include "engine.h"
#include "drive.h"
#include "metrics/observer.h"
#include "tap.h"
#include "trace/request.h"

struct job {
	struct trace_request request;
	const struct reca_hint *hint;	/* to give on it, or NULL */
	bool then_flush;	/* which counts towards its time */
	bool measured;
};

struct callers;

/* @ns leaves out the wait for an earlier request. */
typedef void (*job_done_fn)(struct callers *callers, const struct job *job, u64 ns);

struct callers {
	struct reca_engine *engine;
	const struct drive *disk;
	job_done_fn done;
	struct list_head idle;
	struct list_head busy;	/* in the order of the trace */
	u32 nr_busy;
	u32 nr_asleep;		/* in the block layer, with their transfers all done */
	struct reca_observer observer;
	struct sim_tap tap;
};

/* The system call, the block layer, the interrupt and the wake-up. */
static inline u64 caller_host_ns(const struct trace_request *r)
{
	return 15 * NSEC_PER_USEC +
	       (r->op == RECA_DISCARD ? 0 : sectors_to_pages(r->sectors) * 700);
}

/* Their memory is the engine's environment's. Returns 0 or -ENOMEM. */
int callers_init(struct callers *callers, u32 count, struct reca_engine *engine,
		 const struct drive *disk, job_done_fn done);

/* One of them must be idle. */
void callers_take(struct callers *callers, const struct job *job);

/* Lets one go on that the block layer no longer holds up. False: there is none. */
bool callers_wake(struct callers *callers);

#endif

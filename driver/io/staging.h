/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A request's data passes through a buffer of ours on its way to or from the SSD. A caller
 * may change its own memory at any time, and an SSD that has hung may answer at any time.
 *
 * Block n of the buffer is the request's nth page. With no free memory, requests take
 * turns with one spare buffer, so a request that has it must not wait for one that needs it.
 * It may wait for a disk that has hung, so those in line keep asking for memory.
 */
#ifndef RECA_STAGING_H
#define RECA_STAGING_H

#include "target.h"

struct reca_staging_lane;

struct reca_staging {
	struct reca_env *env;
	struct reca_staging_lane *lanes;
	struct reca_buf *spare;
	struct reca_work retry;
	struct reca_timer timer;

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	bool spare_taken;
	struct list_head waiters;
};

size_t reca_staging_bytes(void);
/* After a failure too, the caller exits it. */
int reca_staging_init(struct reca_staging *staging, struct reca_env *env);
/* With no request left. */
void reca_staging_stop(struct reca_staging *staging);
void reca_staging_exit(struct reca_staging *staging);

/* Any context will do for the rest. */

/* Gives @req its buffer. False: @resume runs once it has one. */
bool reca_stage(struct reca_staging *staging, struct reca_request *req, reca_step_fn resume);
/* Takes it back, if it has one. */
void reca_unstage(struct reca_staging *staging, struct reca_request *req);

/*
 * Copies the request's sectors in [@start, @end) from its caller for a write, or to it for a read.
 */
static inline void reca_stage_copy(struct reca_request *req, sector_t start, sector_t end)
{
	reca_env_copy(req->io.env, &(struct reca_transfer){
		.op = req->op,
		.sector = start - round_down(req->start, RECA_PAGE_SECTORS),
		.sectors = end - start,
		.req = req,
		.offset = start - req->start,
	}, req->buf);
}

#endif

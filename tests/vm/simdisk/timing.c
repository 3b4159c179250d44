// SPDX-License-Identifier: GPL-2.0
/* When a request ends. */
#include "simdisk.h"
#include "drive_model.h"

ktime_t timing_schedule(struct timing *t, struct request *rq, unsigned int speedup)
{
	const struct drive_model *m = t->rotational ? &default_disk :
				      t->slow ? &default_read_ssd : &default_ssd;
	struct drive_cost cost = { 0, m->flush_ns };
	ktime_t ready;

	if (req_op(rq) == REQ_OP_READ || req_op(rq) == REQ_OP_WRITE) {
		cost = drive_cost(m, blk_rq_pos(rq) - t->head, blk_rq_sectors(rq),
				  req_op(rq) == REQ_OP_WRITE, rq->cmd_flags & REQ_FUA);
		t->head = blk_rq_pos(rq) + blk_rq_sectors(rq);
	}
	ready = ktime_add_ns(ktime_get(), cost.latency_ns / speedup);
	t->busy_until = max(ready, t->busy_until) + cost.busy_ns / speedup;
	return t->busy_until;
}

// SPDX-License-Identifier: GPL-2.0
/* When a request ends. */
#include "simdisk.h"

ktime_t timing_schedule(struct timing *t, struct request *rq, unsigned int speedup)
{
	struct drive_order order = { DRIVE_FLUSH, .now = ktime_get_ns(), .speedup = speedup };

	/* Anything that moves no data takes as long as a flush. */
	if (req_op(rq) == REQ_OP_READ || req_op(rq) == REQ_OP_WRITE) {
		order.op = req_op(rq) == REQ_OP_READ ? DRIVE_READ :
			   rq->cmd_flags & REQ_FUA ? DRIVE_FUA_WRITE : DRIVE_WRITE;
		order.sector = blk_rq_pos(rq);
		order.sectors = blk_rq_sectors(rq);
	}
	return ns_to_ktime(drive_done_at(t->model, &t->state, order));
}

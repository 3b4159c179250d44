// SPDX-License-Identifier: GPL-2.0
/* How long a request takes. */
#include "simdisk.h"

struct cost {
	u64 latency_ns;	/* overlaps other requests */
	u64 busy_ns;	/* does not */
};

static u64 transfer_ns(u64 sectors, unsigned int mb_per_s)
{
	return (sectors << SECTOR_SHIFT) * 1000 / mb_per_s;
}

/* 120 MB/s; over 2 TiB, 80 random reads or 150 random writes a second. */
static struct cost hdd_cost(struct timing *t, struct request *rq)
{
	const u64 half_turn_ns = 4170000;
	s64 gap = blk_rq_pos(rq) - t->head;
	u64 position_ns;

	if (req_op(rq) != REQ_OP_READ && req_op(rq) != REQ_OP_WRITE)
		return (struct cost){ 0, half_turn_ns };
	position_ns = half_turn_ns + 1000000 + int_sqrt64(abs(gap)) * 14000000ULL / 65536;
	if (req_op(rq) == REQ_OP_WRITE)
		position_ns = position_ns * 80 / 150;
	if (gap >= 0)
		position_ns = min(position_ns, transfer_ns(gap, 120));
	t->head = blk_rq_pos(rq) + blk_rq_sectors(rq);
	return (struct cost){ 0, position_ns + transfer_ns(blk_rq_sectors(rq), 120) };
}

/* 480/440 MB/s; at depth 1, 20,000 reads or 30,000 writes of 4 KiB a second. */
static struct cost ssd_cost(struct request *rq)
{
	switch (req_op(rq)) {
	case REQ_OP_READ:
		return (struct cost){ 41500, transfer_ns(blk_rq_sectors(rq), 480) };
	case REQ_OP_WRITE:
		return (struct cost){ rq->cmd_flags & REQ_FUA ? 250000 : 24000,
				      transfer_ns(blk_rq_sectors(rq), 440) };
	default:
		return (struct cost){ 0, 500000 };
	}
}

ktime_t timing_schedule(struct timing *t, struct request *rq, unsigned int speedup)
{
	struct cost cost = t->rotational ? hdd_cost(t, rq) : ssd_cost(rq);
	unsigned int factor = t->slow && req_op(rq) != REQ_OP_READ ? 5 : 1;
	ktime_t ready = ktime_add_ns(ktime_get(), factor * cost.latency_ns / speedup);

	t->busy_until = max(ready, t->busy_until) + factor * cost.busy_ns / speedup;
	return t->busy_until;
}

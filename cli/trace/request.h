/* SPDX-License-Identifier: GPL-2.0 */
#ifndef RECA_TRACE_REQUEST_H
#define RECA_TRACE_REQUEST_H

#include "reca_env.h"
#include "reca_tap.h"

struct trace_request {
	u64 time;		/* ns, from any origin */
	u64 sector;
	u32 sectors;		/* none in a flush */
	u32 stream;		/* the process, or 0 if the trace does not say */
	enum reca_op op;	/* read, write, flush or discard */
	u32 flags;		/* RECA_FUA, RECA_PREFLUSH, RECA_META */
};

/* As a tap would show it. Events number their operations and flags as the engine does. */
static inline struct reca_event trace_event(const struct trace_request *request, u64 number)
{
	return (struct reca_event){
		.number = number,
		.time = request->time,
		.sector = request->sector,
		.sectors = request->sectors,
		.pid = request->stream,
		.op = request->op,
		.flags = request->flags,
	};
}

#endif

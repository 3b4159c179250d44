/* SPDX-License-Identifier: GPL-2.0 */
/* How a request is to be treated. It is fixed on arrival, so a switch cannot upset it. */
#ifndef RECA_PLAN_H
#define RECA_PLAN_H

#include "analyzer/settings.h"
#include "analyzer/typing.h"
#include "analyzer/workload.h"
#include "level.h"

/* Prices of a page written to the SSD, in percent of the disk's time to transfer it. */
#define RECA_USUAL_PRICE	100
#define RECA_ENDURING_PRICE	1000
#define RECA_MAX_PRICE		100000

/* What hints do: none come, the guard overrules them, they rank pages, or they steer fetches. */
enum reca_hints { RECA_HINTS_NONE, RECA_HINTS_OVERRULED, RECA_HINTS_RANK, RECA_HINTS_STEER };

struct reca_plan {
	struct reca_use use;	/* has the policy, the line size and the priority */
	struct reca_owner owner;
	enum reca_mode mode;
	enum reca_admit admit;
	enum reca_pattern pattern;
	enum reca_hints hints;
	struct reca_workload workload;
	u32 wear_price;
	/* sectors of the scan that it is part of, before it; 1 TiB at most */
	u32 scanned;
	bool timed;		/* as a sample of the devices' speeds */
	bool adapt;		/* fetch what pays, rather than just the line */
	bool filter_writes;	/* a write that the policy does not admit goes to the disk */
	bool bypass;		/* admit none of it */
	bool pinned;		/* admit all of it */
	bool transient;		/* if it is absorbed, that is only on its way to the disk */
};

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* From requests to hints: keeps track of the workload's type, and asks that type's network. */
#ifndef RNN_ADVISOR_H
#define RNN_ADVISOR_H

#include "inputs.h"
#include "model.h"
#include "tuner.h"

struct advisor {
	const struct model *model;
	struct observer observer;
	struct tuner tuner;
	struct lstm classifier, caching;
	const struct workload_type *type;	/* NULL until it is known; the first stands in */

	/* A poll is the classifier's look at some windows in a row. */
	bool polling;
	u64 poll_time;				/* when the last began */
	u32 windows;
	float votes[MODEL_MAX_TYPES];
};

void advisor_init(struct advisor *advisor, const struct model *model, u64 cache_bytes);
void advisor_exit(struct advisor *advisor);

/* Each read and write goes to one of these, in order. The second runs no network. */
struct reca_hint advisor_advise(struct advisor *advisor, const struct reca_event *event);
void advisor_skip(struct advisor *advisor, const struct reca_event *event);

#endif

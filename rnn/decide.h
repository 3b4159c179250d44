/* SPDX-License-Identifier: GPL-2.0 */
/* From a network's scores to a hint. */
#ifndef RNN_DECIDE_H
#define RNN_DECIDE_H

#include "model.h"
#include "tuner.h"

/* It overwrites @scores, of which there is one for each output of the type's network. */
struct reca_hint decide(struct tuner *tuner, const struct workload_type *type,
			const struct reca_event *event, float *scores);

#endif

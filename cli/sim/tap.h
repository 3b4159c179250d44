/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Gives the engine each hint no sooner than a daemon could, and drops those that the driver would.
 */
#ifndef RECA_SIM_TAP_H
#define RECA_SIM_TAP_H

#include "engine.h"

struct sim_tap {
	struct reca_engine *engine;
	struct reca_work work;
	struct reca_timer timer;
	u64 shown, answered;
	struct sim_event {
		struct reca_span request;
		bool write;
		const struct reca_hint *hint;
		u64 due;
	} ring[RECA_HINT_PATIENCE];
};

void sim_tap_init(struct sim_tap *tap, struct reca_engine *engine);
/* A request has been submitted, and @hint is to be the answer. */
void sim_tap_show(struct sim_tap *tap, struct reca_span request, bool write,
		  const struct reca_hint *hint);

#endif

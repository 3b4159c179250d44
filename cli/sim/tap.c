// SPDX-License-Identifier: GPL-2.0
#include "tap.h"

/* To wake the daemon, run its networks and write the hint. */
#define ANSWER_NS	(100 * NSEC_PER_USEC)

static void answer(struct reca_work *work)
{
	struct sim_tap *tap = container_of(work, struct sim_tap, work);
	u64 now = reca_env_now(tap->engine->env);

	for (; tap->answered < tap->shown; tap->answered++) {
		const struct sim_event *event = &tap->ring[tap->answered % RECA_HINT_PATIENCE];

		if (event->due > now) {
			reca_timer_arm(&tap->timer, event->due - now);
			return;
		}
		reca_hint(tap->engine, event->request.start, event->request.end, event->write,
			  event->hint);
	}
}

void sim_tap_init(struct sim_tap *tap, struct reca_engine *engine)
{
	tap->engine = engine;
	reca_work_init(&tap->work, answer);
	reca_timer_init(engine->env, &tap->timer, &tap->work);
}

void sim_tap_show(struct sim_tap *tap, struct reca_span request, bool write,
		  const struct reca_hint *hint)
{
	if (tap->answered == tap->shown)
		reca_timer_arm(&tap->timer, ANSWER_NS);
	if (tap->shown - tap->answered == RECA_HINT_PATIENCE)
		tap->answered++;
	tap->ring[tap->shown++ % RECA_HINT_PATIENCE] = (struct sim_event){
		request, write, hint, reca_env_now(tap->engine->env) + ANSWER_NS
	};
}

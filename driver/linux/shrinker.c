// SPDX-License-Identifier: GPL-2.0
/* Gives the prefetch buffer back when memory is short. */
#include "device.h"

static unsigned long count(struct shrinker *shrinker, struct shrink_control *sc)
{
	return reca_engine_reclaimable(reca_shrinker_data(shrinker)) ?: SHRINK_EMPTY;
}

/* It waits for nothing, so it may be called from within any I/O. */
static unsigned long scan(struct shrinker *shrinker, struct shrink_control *sc)
{
	return reca_engine_reclaim(reca_shrinker_data(shrinker), sc->nr_to_scan) ?: SHRINK_STOP;
}

int reca_shrinker_add(struct reca_device *rd)
{
	rd->shrinker = reca_shrinker_new(count, scan, &rd->engine, rd->index);
	return rd->shrinker ? 0 : -ENOMEM;
}

void reca_shrinker_remove(struct reca_device *rd)
{
	if (rd->shrinker)
		reca_shrinker_free(rd->shrinker);
	rd->shrinker = NULL;
}

// SPDX-License-Identifier: GPL-2.0
#include "odometer.h"

int reca_odometer_init(struct reca_odometer *odometer, struct reca_env *env)
{
	odometer->since = reca_env_now(env);
	odometer->lanes = reca_env_alloc(env, reca_nr_lanes() * sizeof(*odometer->lanes));
	return odometer->lanes ? 0 : -ENOMEM;
}

void reca_odometer_exit(struct reca_odometer *odometer, struct reca_env *env)
{
	reca_env_free(env, odometer->lanes, reca_nr_lanes() * sizeof(*odometer->lanes));
	odometer->lanes = NULL;
}

void reca_odometer_set(struct reca_odometer *odometer, enum reca_dev dev, u64 bytes)
{
	odometer->earlier[dev] = bytes;
	for (u32 i = 0; i < reca_nr_lanes(); i++)
		atomic64_set(&odometer->lanes[i].bytes[dev], 0);
}

bool reca_odometer_add(struct reca_odometer *odometer, enum reca_dev dev, u64 bytes)
{
	u64 sum = atomic64_add_return(bytes, &odometer->lanes[reca_lane()].bytes[dev]);

	if (likely((sum & (RECA_ODOMETER_LAP - 1)) >= bytes))
		return false;
	WRITE_ONCE(odometer->due, true);
	return true;
}

u64 reca_odometer_recent(const struct reca_odometer *odometer, enum reca_dev dev)
{
	u64 sum = 0;

	for (u32 i = 0; i < reca_nr_lanes(); i++)
		sum += atomic64_read(&odometer->lanes[i].bytes[dev]);
	return sum;
}

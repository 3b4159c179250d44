/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Counts the bytes that each SSD has been written since it was formatted. The superblock keeps the
 * count.
 */
#ifndef RECA_ODOMETER_H
#define RECA_ODOMETER_H

#include "reca_env.h"

/* The count is due to be saved each time that one CPU has written so much more. */
#define RECA_ODOMETER_LAP	BIT_ULL(32)

struct reca_odometer_lane {
	atomic64_t bytes[RECA_NR_DEVS];
} ____cacheline_aligned;

struct reca_odometer {
	struct reca_odometer_lane *lanes;
	u64 earlier[RECA_NR_DEVS];	/* what was written before the lanes began to count */
	u64 since;			/* when they did */
	int due;			/* whoever saves the count clears this */
};

int reca_odometer_init(struct reca_odometer *odometer, struct reca_env *env);
void reca_odometer_exit(struct reca_odometer *odometer, struct reca_env *env);

/* The count for @dev starts again from @bytes. It must not be read meanwhile. */
void reca_odometer_set(struct reca_odometer *odometer, enum reca_dev dev, u64 bytes);

/* Any context will do for the rest. The first returns true if the count has become due. */
bool reca_odometer_add(struct reca_odometer *odometer, enum reca_dev dev, u64 bytes);
u64 reca_odometer_recent(const struct reca_odometer *odometer, enum reca_dev dev);

static inline u64 reca_odometer_total(const struct reca_odometer *odometer, enum reca_dev dev)
{
	return odometer->earlier[dev] + reca_odometer_recent(odometer, dev);
}

#endif

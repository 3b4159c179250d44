/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Tells a bad block from a bad SSD, and retires the latter. A retired SSD
 * takes nothing new and serves nothing clean; its dirty data is still served
 * and destaged whenever it answers.
 */
#ifndef RECA_HEALTH_H
#define RECA_HEALTH_H

#include "io.h"

struct reca_health {
	bool retired;
	atomic_t strikes;
	int probing;
	struct reca_io io;
	struct reca_buf *buf;
};

int reca_health_init(struct reca_health *health, struct reca_store *store);

/* Any context will do for these. */
void reca_health_note_error(struct reca_health *health);
void reca_health_retire(struct reca_health *health);

static inline void reca_health_note_success(struct reca_health *health)
{
	if (unlikely(atomic_read(&health->strikes) > 0))
		atomic_dec(&health->strikes);
}

static inline bool reca_health_retired(const struct reca_health *health)
{
	return READ_ONCE(health->retired);
}

#endif

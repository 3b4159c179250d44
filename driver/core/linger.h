/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fills that wait in memory to be read, for less than a second. That is how a
 * scan is read ahead of without wearing the SSD or pushing anything out of it.
 */
#ifndef RECA_LINGER_H
#define RECA_LINGER_H

#include "fill.h"

struct reca_linger {
	struct reca_env *env;
	struct reca_work work;
	struct reca_timer timer;

	spinlock_t lock;	/* protects the rest */
	struct list_head fills;	/* the oldest first */
	u32 pages;
	bool hurried;
};

void reca_linger_init(struct reca_linger *linger, struct reca_env *env);
void reca_linger_add(struct reca_linger *linger, struct reca_fill *fill);

/* While this is on, nothing lingers. */
void reca_linger_hurry(struct reca_linger *linger, bool on);

/* Ends @fill now, if it is lingering. The caller has a reference to it. */
void reca_linger_drop(struct reca_linger *linger, struct reca_fill *fill);

#endif

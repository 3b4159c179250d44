/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The prefetch buffer keeps fills in memory for less than a second. That is how
 * a scan is read ahead of without wearing the SSD or pushing anything out of it.
 */
#ifndef RECA_BUFFER_H
#define RECA_BUFFER_H

#include "fill.h"

struct reca_buffer {
	struct reca_env *env;
	struct reca_work work;
	struct reca_timer timer;

	spinlock_t lock;	/* protects the rest */
	struct list_head fills;	/* the oldest first */
	u32 pages;
	bool bypassed;
};

void reca_buffer_init(struct reca_buffer *buffer, struct reca_env *env);
void reca_buffer_add(struct reca_buffer *buffer, struct reca_fill *fill);

/* The pages that it could still take, if every fill under way came to it. */
u32 reca_buffer_room(const struct reca_pool *pool);

/* While this is on, fills end at once. */
void reca_buffer_bypass(struct reca_buffer *buffer, bool on);

/* Ends @fill now, if it is in the buffer. The caller has a reference to it. */
void reca_buffer_drop(struct reca_buffer *buffer, struct reca_fill *fill);

#endif

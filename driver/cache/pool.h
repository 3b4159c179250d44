/* SPDX-License-Identifier: GPL-2.0 */
/* A pool is an SSD's space for cached pages: its levels, and what makes room in them. */
#ifndef RECA_POOL_H
#define RECA_POOL_H

#include "evict.h"
#include "level.h"
#include "meta/meta.h"
#include "trim.h"

struct reca_pool {
	struct reca_env *env;
	struct reca_ssd *ssd;
	struct reca_meta *meta;
	struct reca_map *map;		/* the SSD's */
	struct reca_level *top;		/* changes only while no request is in flight */
	struct reca_level bottom;
	struct reca_trim *trim;
	struct reca_evictor evictor;
	atomic_t fill_pages;		/* in the buffers of fills */
	atomic_t buffered_pages;	/* those of them that wait in the prefetch buffer */
};

/* After a failure too, the caller exits it. */
int reca_pool_init(struct reca_pool *pool, struct reca_meta *meta, const u32 *trim_knob);
void reca_pool_exit(struct reca_pool *pool);

/* Puts a level above the others. */
void reca_pool_add_level(struct reca_pool *pool, struct reca_level *level);

#endif

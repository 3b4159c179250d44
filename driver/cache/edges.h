/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Copies of the pages that writes have lately covered in part. The next write often goes on where
 * the last one ended, and need not then read the page. A copy is known by its slot and its
 * checksum, so nothing has to invalidate it.
 */
#ifndef RECA_EDGES_H
#define RECA_EDGES_H

#include "io/checksum.h"

struct reca_edge_key {
	reca_page_t page;
	reca_slot_t slot;
	u32 sum;
};

struct reca_edges {
	struct reca_env *env;
	u32 count;
	spinlock_t lock;	/* protects the rest */
	struct reca_buf *buf;	/* NULL until a write is unaligned */
	struct reca_edge_key *keys;
};

int reca_edges_init(struct reca_edges *edges, struct reca_env *env, u32 nr_slots);
void reca_edges_exit(struct reca_edges *edges);

/* Each copies a whole block of @buf. */
void reca_edges_put(struct reca_edges *edges, struct reca_edge_key key, struct reca_buf *buf,
		    u32 block);
bool reca_edges_get(struct reca_edges *edges, struct reca_edge_key key, struct reca_buf *buf,
		    u32 block);

#endif

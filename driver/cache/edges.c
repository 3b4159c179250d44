// SPDX-License-Identifier: GPL-2.0
#include "edges.h"

#define SLOTS_PER_COPY	16
#define MAX_COPIES	1024

int reca_edges_init(struct reca_edges *edges, struct reca_env *env, u32 nr_slots)
{
	edges->env = env;
	edges->count = min_t(u32, DIV_ROUND_UP(nr_slots, SLOTS_PER_COPY), MAX_COPIES);
	reca_lock_init(&edges->lock, RECA_LOCK_EDGES);
	edges->keys = reca_env_alloc(env, edges->count * sizeof(*edges->keys));
	return edges->keys ? 0 : -ENOMEM;
}

void reca_edges_exit(struct reca_edges *edges)
{
	reca_env_free(edges->env, edges->keys, edges->count * sizeof(*edges->keys));
	reca_buf_free(edges->env, edges->buf);
}

static u32 place_of(const struct reca_edges *edges, reca_page_t page)
{
	return reciprocal_scale(from_page(page) * GOLDEN_RATIO_64 >> 32, edges->count);
}

static void copy(struct reca_edges *edges, enum reca_op op, u32 place, struct reca_buf *buf,
		 u32 block)
{
	lockdep_assert_held(&edges->lock);
	reca_env_copy(edges->env, &(struct reca_transfer){
		.op = op,
		.sector = pages_to_sectors(place),
		.sectors = RECA_PAGE_SECTORS,
		.buf = buf,
		.offset = pages_to_sectors(block),
	}, edges->buf);
}

void reca_edges_put(struct reca_edges *edges, struct reca_edge_key key, struct reca_buf *buf,
		    u32 block)
{
	struct reca_buf *spare;

	if (key.sum == RECA_NO_SUM)
		return;
	spare = READ_ONCE(edges->buf) ? NULL : reca_buf_try_alloc(edges->env, edges->count);
	spin_lock(&edges->lock);
	if (!edges->buf) {
		WRITE_ONCE(edges->buf, spare);
		spare = NULL;
	}
	if (edges->buf) {
		edges->keys[place_of(edges, key.page)] = key;
		copy(edges, RECA_WRITE, place_of(edges, key.page), buf, block);
	}
	spin_unlock(&edges->lock);
	reca_buf_free(edges->env, spare);
}

bool reca_edges_get(struct reca_edges *edges, struct reca_edge_key key, struct reca_buf *buf,
		    u32 block)
{
	const struct reca_edge_key *kept = &edges->keys[place_of(edges, key.page)];
	bool found;

	if (key.sum == RECA_NO_SUM)
		return false;
	spin_lock(&edges->lock);
	found = kept->page == key.page && kept->slot == key.slot && kept->sum == key.sum;
	if (found)
		copy(edges, RECA_READ, place_of(edges, key.page), buf, block);
	spin_unlock(&edges->lock);
	return found;
}

// SPDX-License-Identifier: GPL-2.0
#include "edges.h"

void reca_edges_init(struct reca_edges *edges, struct reca_env *env)
{
	edges->env = env;
	reca_lock_init(&edges->lock, RECA_LOCK_EDGES);
}

void reca_edges_exit(struct reca_edges *edges)
{
	reca_buf_free(edges->env, edges->buf);
}

static u32 place_of(reca_page_t page)
{
	return reciprocal_scale(from_page(page) * GOLDEN_RATIO_64 >> 32, RECA_EDGE_PAGES);
}

static void copy(struct reca_edges *edges, enum reca_op op, u32 place, struct reca_buf *buf, u32 block)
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

void reca_edges_put(struct reca_edges *edges, struct reca_edge_key key, struct reca_buf *buf, u32 block)
{
	if (key.sum == RECA_NO_SUM)
		return;
	spin_lock(&edges->lock);
	edges->buf = edges->buf ?: reca_buf_try_alloc(edges->env, RECA_EDGE_PAGES);
	if (edges->buf) {
		edges->keys[place_of(key.page)] = key;
		copy(edges, RECA_WRITE, place_of(key.page), buf, block);
	}
	spin_unlock(&edges->lock);
}

bool reca_edges_get(struct reca_edges *edges, struct reca_edge_key key, struct reca_buf *buf, u32 block)
{
	const struct reca_edge_key *kept = &edges->keys[place_of(key.page)];
	bool found;

	if (key.sum == RECA_NO_SUM)
		return false;
	spin_lock(&edges->lock);
	found = kept->page == key.page && kept->slot == key.slot && kept->sum == key.sum;
	if (found)
		copy(edges, RECA_READ, place_of(key.page), buf, block);
	spin_unlock(&edges->lock);
	return found;
}

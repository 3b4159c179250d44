// SPDX-License-Identifier: GPL-2.0
#include "heat.h"

#define MAX_PRIORITY	((1U << RECA_HEAT_BITS) - 1)
#define SECTORS_PER_PAGE	8
/* A scan would otherwise never leave the queue. */
#define MAX_MERGED	(1024 * SECTORS_PER_PAGE)

static u64 *set_of(const struct reca_heat *heat, u64 block)
{
	u32 set = reciprocal_scale(block * GOLDEN_RATIO_64 >> 32,
				   heat->nr_entries / RECA_HEAT_WAYS);

	return &heat->entries[(size_t)set * RECA_HEAT_WAYS];
}

u32 reca_heat_entry(const struct reca_heat *heat, u32 index, u64 *block)
{
	u64 entry = READ_ONCE(heat->entries[index]);

	*block = entry >> RECA_HEAT_BITS;
	return entry & MAX_PRIORITY;
}

u32 reca_heat_of(const struct reca_heat *heat, u64 block)
{
	const u64 *set = set_of(heat, block);

	for (int way = 0; way < RECA_HEAT_WAYS; way++) {
		u64 entry = READ_ONCE(set[way]);

		if (entry >> RECA_HEAT_BITS == block && (entry & MAX_PRIORITY))
			return entry & MAX_PRIORITY;
	}
	return 0;
}

void reca_heat_add(struct reca_heat *heat, u64 block, u32 priority)
{
	u64 *set = set_of(heat, block);
	u32 least = U32_MAX;
	int chosen = 0;

	for (int way = 0; way < RECA_HEAT_WAYS; way++) {
		u64 entry = READ_ONCE(set[way]);
		u32 own = entry & MAX_PRIORITY;

		if (own && entry >> RECA_HEAT_BITS == block) {
			priority += own;
			chosen = way;
			break;
		}
		if (own < least) {
			least = own;
			chosen = way;
		}
	}
	WRITE_ONCE(set[chosen], block << RECA_HEAT_BITS | min(priority, MAX_PRIORITY));
}

void reca_heat_forget(struct reca_heat *heat, u64 block)
{
	u64 *set = set_of(heat, block);

	for (int way = 0; way < RECA_HEAT_WAYS; way++)
		if (READ_ONCE(set[way]) >> RECA_HEAT_BITS == block)
			WRITE_ONCE(set[way], 0);
}

static void credit(struct reca_heat *heat, const struct reca_heat_knobs *knobs,
		   const struct reca_touch *t)
{
	u32 pages = DIV_ROUND_UP((u32)(t->end - t->start), SECTORS_PER_PAGE);
	u32 priority = (RECA_HEAT_UNIT * READ_ONCE(knobs->random) / pages +
			RECA_HEAT_UNIT * READ_ONCE(knobs->frequency)) / 100;

	priority += priority * ((t->read ? READ_ONCE(knobs->read) : 0) +
				(t->metadata ? READ_ONCE(knobs->metadata) : 0)) / 100;
	for (u64 block = t->start >> heat->block_shift;
	     priority && block << heat->block_shift < t->end; block++)
		reca_heat_add(heat, block, priority);
}

static bool merge(struct reca_touch *into, const struct reca_touch *t)
{
	if (into->read != t->read || (into->end != t->start && t->end != into->start) ||
	    into->end - into->start >= MAX_MERGED)
		return false;
	into->start = min(into->start, t->start);
	into->end = max(into->end, t->end);
	into->metadata |= t->metadata;
	return true;
}

static struct reca_touch take(struct reca_heat *heat, u32 index)
{
	struct reca_touch t = heat->queue[index];

	memmove(&heat->queue[index], &heat->queue[index + 1], (--heat->queued - index) * sizeof(t));
	return t;
}

u64 reca_heat_touch(struct reca_heat *heat, const struct reca_heat_knobs *knobs,
		    struct reca_touch *touch)
{
	u32 length = READ_ONCE(knobs->queue_length);
	struct reca_touch newest = *touch, oldest = {};
	u64 requests;

	/* A sample will do, and no request should wait for this. */
	if (!spin_trylock(&heat->lock))
		return 0;
	for (u32 i = heat->queued; i--;) {
		if (merge(&heat->queue[i], touch)) {
			newest = take(heat, i);
			touch->follows = true;
			break;
		}
	}
	if (!length) {
		oldest = newest;
	} else {
		if (heat->queued >= length)
			oldest = take(heat, 0);
		heat->queue[heat->queued++] = newest;
	}
	requests = heat->requests + 1;
	WRITE_ONCE(heat->requests, requests);
	spin_unlock(&heat->lock);
	if (oldest.end)
		credit(heat, knobs, &oldest);
	return requests;
}

u64 reca_heat_drain(struct reca_heat *heat, const struct reca_heat_knobs *knobs)
{
	for (int i = 0; i < RECA_HEAT_MAX_QUEUE; i++) {
		struct reca_touch t = {};

		spin_lock(&heat->lock);
		if (heat->queued)
			t = take(heat, 0);
		spin_unlock(&heat->lock);
		if (!t.end)
			break;
		credit(heat, knobs, &t);
	}
	return READ_ONCE(heat->requests);
}

void reca_heat_fade(struct reca_heat *heat, u32 halvings)
{
	halvings = min_t(u32, halvings, RECA_HEAT_BITS);
	for (u32 i = 0; i < heat->nr_entries; i++) {
		u64 block;
		u32 priority = reca_heat_entry(heat, i, &block);

		if (i % 65536 == 0)
			reca_env_yield();
		if (priority)
			WRITE_ONCE(heat->entries[i],
				   block << RECA_HEAT_BITS | priority >> halvings);
	}
}

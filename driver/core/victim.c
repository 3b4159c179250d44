// SPDX-License-Identifier: GPL-2.0
/* Chooses victims, the cheapest line in a random sample, and takes them out of the map. */
#include "evict.h"

#define SAMPLE		32
#define MAX_DRAWS	(8 * SAMPLE)

struct sample {
	u32 slots[SAMPLE];
	u32 worths[SAMPLE];
	u32 count;
	u32 mean;
};

static bool looks_evictable(const struct reca_slot *slot)
{
	return (READ_ONCE(slot->flags) & RECA_SLOT_MAPPED) && !reca_slot_held(slot);
}

static u32 worth_of(struct reca_evictor *ev, const struct reca_slot *slot)
{
	if (!READ_ONCE(slot->valid))
		return 0;
	return ev->state.policy->worth(&ev->state, READ_ONCE(slot->score));
}

/* Looks at slots without their locks. What it finds is checked before it is acted on. */
static void draw_sample(struct reca_evictor *ev, struct sample *s)
{
	const struct reca_slot *slots = ev->map->slots;
	u32 count = 0;
	u64 sum = 0;

	for (int i = 0; i < MAX_DRAWS && count < SAMPLE; i++) {
		u32 number;

		ev->random = ev->random * 6364136223846793005ULL + 1;
		number = reciprocal_scale(ev->random >> 32, ev->map->nr_slots);
		s->slots[count] = number;
		s->worths[count] = READ_ONCE(slots[number].score);
		count += looks_evictable(&slots[number]);
	}
	s->count = count;
	if (!count)
		return;
	if (ev->state.policy->sampled)
		ev->state.policy->sampled(&ev->state, s->worths, count);
	for (u32 i = 0; i < count; i++) {
		s->worths[i] = worth_of(ev, &slots[s->slots[i]]);
		sum += s->worths[i];
	}
	s->mean = div_u64(sum, count);
}

static u32 cheapest(const struct sample *s)
{
	u32 best = 0;

	for (u32 i = 1; i < s->count; i++)
		if (s->worths[i] < s->worths[best])
			best = i;
	return best;
}

/* A page's old mapping must be durably gone, or a crash would serve another page's data. */
static bool evict_page(const struct reca_region *region, struct reca_slot *slot)
{
	if (!slot || reca_slot_held(slot) ||
	    reca_page_claimed(region, reca_slot_page(slot), RECA_CLAIMS_ANY, NULL))
		return false;
	return reca_map_try_remove(region, slot);
}

/*
 * A hit scores only the pages that it touches. This is where the rest of the
 * line catches up, if the line is worth more than @slot.
 */
static u32 line_worth(struct reca_evictor *ev, const struct reca_region *region,
		      struct reca_slot *slot, u64 first, u64 end)
{
	u32 best = worth_of(ev, slot), own = READ_ONCE(slot->score), score = own;

	for (u64 page = first; page < end && slot->valid; page++) {
		struct reca_slot *other = reca_map_find(region, page);

		if (other && READ_ONCE(other->score) != score && worth_of(ev, other) > best) {
			best = worth_of(ev, other);
			score = READ_ONCE(other->score);
		}
	}
	for (u64 page = first; page < end && score != own; page++) {
		struct reca_slot *other = reca_map_find(region, page);

		if (other)
			WRITE_ONCE(other->score, score);
	}
	return best;
}

static u32 evict_line(struct reca_evictor *ev, const struct reca_region *region,
		      struct reca_access line, u32 score)
{
	u64 end = line.page + BIT(line.order);

	line.pages = 0;
	for (u64 page = line.page; page < end; page++) {
		if (!evict_page(region, reca_map_find(region, page)))
			continue;
		reca_regret_note_eviction(&ev->regret, page, ev->state.clock);
		line.pages++;
	}
	if (line.pages && ev->state.policy->evicted)
		ev->state.policy->evicted(&ev->state, &line, score);
	return line.pages;
}

/* Does the line hold pages, and only such as have this @score or are worth less than @bar? */
static bool goes_along(struct reca_evictor *ev, const struct reca_region *region,
		       const struct reca_access *line, u32 score, u32 bar)
{
	bool any = false;

	for (u64 page = line->page; page < line->page + BIT(line->order); page++) {
		const struct reca_slot *slot = reca_map_find(region, page);

		if (slot && READ_ONCE(slot->score) != score && (!bar || worth_of(ev, slot) >= bar))
			return false;
		any |= !!slot;
	}
	return any;
}

/*
 * Lines beside the victim that have its very score came in with it and have
 * fared the same. Taking them too keeps free slots in long rows.
 */
static u32 evict_beside(struct reca_evictor *ev, const struct reca_region *region,
			struct reca_access line, int direction, u32 score, u32 bar)
{
	u64 home = line.page / RECA_REGION_PAGES;
	u32 count = 0;

	for (;;) {
		line.page += (s64)direction * (1 << line.order);
		if (line.page / RECA_REGION_PAGES != home)
			return count;
		if (goes_along(ev, region, &line, score, bar))
			count += evict_line(ev, region, line, score);
		else if (!bar)
			return count;
	}
}

/* Returns the pages freed. If the line is worth more than *@worth, it corrects that instead. */
static u32 try_victim(struct reca_evictor *ev, const struct reca_region *region,
		      struct reca_slot *slot, u32 *worth, u32 mean)
{
	u32 order = slot->flags >> RECA_SLOT_ORDER_SHIFT, count, score;
	struct reca_access line = {
		.page = round_down(reca_slot_page(slot), BIT(order)),
		.order = order,
	};
	u32 actual = line_worth(ev, region, slot, line.page, line.page + BIT(order));
	u32 bar = ev->state.policy->evicts_neighbours ? mean : 0;

	if (actual > *worth) {
		*worth = actual;
		return 0;
	}
	*worth = U32_MAX;
	score = READ_ONCE(slot->score);
	if (!slot->valid)
		return evict_page(region, slot);
	count = evict_line(ev, region, line, score);
	if (!count)
		return 0;
	ev->state.last_victim = score;
	return count + evict_beside(ev, region, line, -1, score, bar) +
	       evict_beside(ev, region, line, 1, score, bar);
}

u32 reca_evict_some(struct reca_evictor *ev)
{
	struct reca_region region;
	unsigned long flags;
	struct sample s = {};
	u32 count = 0;

	draw_sample(ev, &s);
	for (u32 tries = 2 * s.count; tries && !count; tries--) {
		u32 i = cheapest(&s);
		struct reca_slot *slot = &ev->map->slots[s.slots[i]];

		if (s.worths[i] == U32_MAX)
			break;
		if (!reca_map_lock_slot(ev->map, slot, &region, &flags)) {
			s.worths[i] = U32_MAX;
			continue;
		}
		count = try_victim(ev, &region, slot, &s.worths[i], s.mean);
		spin_unlock_irqrestore(&region.shard->lock, flags);
	}
	return count;
}

void reca_evict_all(struct reca_evictor *ev)
{
	struct reca_region region;
	unsigned long flags;

	for (u32 i = 0; i < ev->map->nr_slots; i++) {
		struct reca_slot *slot = &ev->map->slots[i];

		if (i % 1024 == 0)
			reca_env_yield();
		if (!looks_evictable(slot) || !reca_map_lock_slot(ev->map, slot, &region, &flags))
			continue;
		if (evict_page(&region, slot))
			reca_env_count(ev->env, RECA_STAT_EVICTED_BYTES, RECA_PAGE_BYTES);
		spin_unlock_irqrestore(&region.shard->lock, flags);
	}
}

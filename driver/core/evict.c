// SPDX-License-Identifier: GPL-2.0
#include "evict.h"

#define SAMPLE			32
#define MAX_DRAWS		(8 * SAMPLE)
#define SLOTS_PER_HISTORY	16
#define MIN_HISTORY		1024
#define ORDER_BITS		4
#define SCAN_ORDER		15	/* no line has it, so scans share the history safely */

struct sample {
	u32 slots[SAMPLE];
	u32 worths[SAMPLE];
	u32 count;
	u32 mean;
};

static u32 history_size(u32 nr_slots)
{
	return max_t(u32, nr_slots / SLOTS_PER_HISTORY, MIN_HISTORY);
}

size_t reca_evict_bytes(u32 nr_slots)
{
	return (size_t)history_size(nr_slots) * sizeof(struct reca_history_entry);
}

int reca_evict_init(struct reca_evictor *ev, struct reca_env *env, struct reca_map *map)
{
	spin_lock_init(&ev->lock);
	ev->env = env;
	ev->map = map;
	ev->random = GOLDEN_RATIO_64;
	ev->state.history.size = history_size(map->nr_slots);
	ev->state.history.entries = reca_env_alloc(env, reca_evict_bytes(map->nr_slots));
	return ev->state.history.entries ? 0 : -ENOMEM;
}

void reca_evict_exit(struct reca_evictor *ev)
{
	if (ev->state.history.entries)
		reca_env_free(ev->env, ev->state.history.entries,
			      reca_evict_bytes(ev->map->nr_slots));
}

static u64 line_name(u64 page, u32 order)
{
	return page >> order << ORDER_BITS | order;
}

/* Time passes as pages are missed, so ages mean the same at any speed and any size. */
static void tick(struct reca_evictor *ev, u32 pages)
{
	u32 rest, whole = div_u64_rem(ev->ticks + (u64)pages * RECA_LIFETIME, ev->map->nr_slots,
				      &rest);

	ev->ticks = rest;
	if (whole)
		WRITE_ONCE(ev->state.clock, ev->state.clock + whole);
}

bool reca_evict_admits(struct reca_evictor *ev, const struct reca_request *req, u32 *score)
{
	u32 pages = DIV_ROUND_UP(req->end - req->start, RECA_PAGE_SECTORS);
	struct reca_access access = {
		.line = line_name(reca_page_of(req->start), req->plan.order),
		.priority = req->plan.priority,
	};
	bool admit;

	spin_lock(&ev->lock);
	ev->state.policy = req->plan.policy;
	admit = req->plan.policy->admit(&ev->state, &access, score) ||
		READ_ONCE(ev->map->nr_free) >= pages + RECA_REGION_PAGES;
	if (!admit)
		tick(ev, pages);
	spin_unlock(&ev->lock);
	return admit;
}

bool reca_evict_seen_before(struct reca_evictor *ev, u64 sector)
{
	u64 name = sector / RECA_REGION_SECTORS << ORDER_BITS | SCAN_ORDER;
	u32 score;
	bool seen;

	spin_lock(&ev->lock);
	seen = reca_history_take(&ev->state.history, name, &score);
	reca_history_put(&ev->state.history, name, 0);
	spin_unlock(&ev->lock);
	return seen;
}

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
	u64 sum = 0;

	s->count = 0;
	for (int i = 0; i < MAX_DRAWS && s->count < SAMPLE; i++) {
		u32 number;

		ev->random = ev->random * 6364136223846793005ULL + 1;
		number = reciprocal_scale(ev->random >> 32, ev->map->nr_slots);
		if (!looks_evictable(&ev->map->slots[number]))
			continue;
		s->slots[s->count] = number;
		s->worths[s->count] = worth_of(ev, &ev->map->slots[number]);
		sum += s->worths[s->count++];
	}
	s->mean = s->count ? div_u64(sum, s->count) : 0;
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
	reca_map_remove(region, slot);
	return true;
}

/*
 * A hit scores only the pages that it touches. This is where the rest of the
 * line catches up, if the line is worth more than @slot.
 */
static u32 line_worth(struct reca_evictor *ev, const struct reca_region *region,
		      struct reca_slot *slot, u64 first, u64 end)
{
	u32 best = worth_of(ev, slot), score = slot->score;

	for (u64 page = first; page < end && slot->valid; page++) {
		struct reca_slot *other = reca_map_find(region, page);

		if (other && other->score != score && worth_of(ev, other) > best) {
			best = worth_of(ev, other);
			score = other->score;
		}
	}
	for (u64 page = first; page < end && score != slot->score; page++) {
		struct reca_slot *other = reca_map_find(region, page);

		if (other && other != slot)
			WRITE_ONCE(other->score, score);
	}
	WRITE_ONCE(slot->score, score);
	return best;
}

/*
 * Pages beside the line that have its very score came with the same request and
 * have fared the same. Taking them too keeps free slots in long rows.
 */
static u32 evict_beside(struct reca_evictor *ev, const struct reca_region *region, u64 page,
			int step, u32 score, u32 bar)
{
	u64 home = page / RECA_REGION_PAGES;
	u32 count = 0;

	for (page += step; page / RECA_REGION_PAGES == home; page += step) {
		struct reca_slot *slot = reca_map_find(region, page);
		bool alike = slot && (slot->score == score || worth_of(ev, slot) < bar);

		if (alike && evict_page(region, slot))
			count++;
		else if (!bar)
			break;
	}
	return count;
}

/* Returns the pages freed. If the line is worth more than *@worth, it corrects that instead. */
static u32 evict_line(struct reca_evictor *ev, const struct reca_region *region,
		      struct reca_slot *slot, u32 *worth, u32 mean)
{
	const struct reca_policy *policy = ev->state.policy;
	u32 order = slot->flags >> RECA_SLOT_ORDER_SHIFT, count = 0, score;
	u32 bar = policy->evicts_neighbours ? mean : 0;
	u64 first = round_down(reca_slot_page(slot), BIT(order)), end = first + BIT(order);
	u32 actual = line_worth(ev, region, slot, first, end);

	if (actual > *worth) {
		*worth = actual;
		return 0;
	}
	*worth = U32_MAX;
	score = slot->score;
	if (!slot->valid)
		return evict_page(region, slot);
	for (u64 page = first; page < end; page++)
		count += evict_page(region, reca_map_find(region, page));
	if (!count)
		return 0;
	ev->state.last_victim = score;
	if (policy->evicted)
		policy->evicted(&ev->state, line_name(first, order), score);
	return count + evict_beside(ev, region, first, -1, score, bar) +
	       evict_beside(ev, region, end - 1, 1, score, bar);
}

static u32 evict_one(struct reca_evictor *ev)
{
	struct reca_region region;
	unsigned long flags;
	struct sample s;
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
		count = evict_line(ev, &region, slot, &s.worths[i], s.mean);
		spin_unlock_irqrestore(&region.shard->lock, flags);
	}
	return count;
}

bool reca_evict_reserve(struct reca_evictor *ev, const struct reca_policy *policy, u32 count)
{
	bool reserved;
	u32 evicted;

	do {
		spin_lock(&ev->lock);
		ev->state.policy = policy;
		reserved = reca_map_reserve(ev->map, count);
		evicted = reserved ? 0 : evict_one(ev);
		if (reserved)
			tick(ev, count);
		spin_unlock(&ev->lock);
		reca_env_count(ev->env, RECA_STAT_EVICTED_BYTES, evicted * RECA_PAGE_BYTES);
	} while (evicted);
	return reserved;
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

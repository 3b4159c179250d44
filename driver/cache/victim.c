// SPDX-License-Identifier: GPL-2.0
/* Chooses victims, the cheapest line in a random sample, and takes them out of the map. */
#include "evict.h"

#define SAMPLE		32
#define MAX_DRAWS	(8 * SAMPLE)

#define for_each_line_page(at, line) \
	reca_for_each_page(at, pages_to_sectors((line).page), \
			   pages_to_sectors((line).page + BIT((line).order)))

struct sample {
	reca_slot_t slots[SAMPLE];
	u32 worths[SAMPLE];
	u32 count;
	u32 mean;
};

/* A page's old mapping must be durably gone, or a crash would serve another page's data. */
static bool evictable(struct reca_entry entry)
{
	return reca_entry_mapped(entry) &&
	       !(RECA_RULE(logged_slot_not_reused) ? reca_entry_held(entry) : entry.dirty);
}

static u32 worth_of(struct reca_evictor *ev, struct reca_entry entry)
{
	return entry.valid ? ev->state.policy->worth(&ev->state, entry.score) : 0;
}

/* Looks at slots without their locks. What it finds is checked before it is acted on. */
static void draw_sample(struct reca_evictor *ev, struct sample *s)
{
	u32 count = 0;
	u64 sum = 0;

	for (int i = 0; i < MAX_DRAWS && count < SAMPLE; i++) {
		struct reca_entry entry;

		ev->random = ev->random * 6364136223846793005ULL + 1;
		s->slots[count] = to_slot(reciprocal_scale(ev->random >> 32, ev->state.nr_slots));
		entry = reca_map_entry(ev->map, s->slots[count]);
		s->worths[count] = entry.score;
		count += evictable(entry);
	}
	s->count = count;
	if (!count)
		return;
	if (ev->state.policy->sampled)
		ev->state.policy->sampled(&ev->state, s->worths, count);
	for (u32 i = 0; i < count; i++) {
		s->worths[i] = worth_of(ev, reca_map_entry(ev->map, s->slots[i]));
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

static bool evict_page(const struct reca_region *region, reca_page_t page)
{
	struct reca_entry entry = reca_map_lookup(region, page);

	if (!evictable(entry) ||
	    (RECA_RULE(claimed_page_not_evicted) &&
	     reca_page_claimed(region, page, RECA_CLAIMS_ANY, NULL)))
		return false;
	return reca_map_remove(region, entry.slot);
}

/*
 * A hit scores only the pages that it touches. This is where the rest of the
 * line catches up, if the line is worth more than the @victim.
 */
static u32 line_worth(struct reca_evictor *ev, const struct reca_region *region,
		      struct reca_access line, struct reca_entry victim)
{
	u32 best = worth_of(ev, victim), score = victim.score;

	if (!victim.valid)
		return 0;
	for_each_line_page(page, line) {
		struct reca_entry other = reca_map_lookup(region, page);

		if (other.score != score && worth_of(ev, other) > best) {
			best = worth_of(ev, other);
			score = other.score;
		}
	}
	if (score == victim.score)
		return best;
	for_each_line_page(page, line) {
		struct reca_entry other = reca_map_lookup(region, page);

		if (reca_entry_mapped(other))
			reca_map_set_score(ev->map, other.slot, score);
	}
	return best;
}

static u32 evict_line(struct reca_evictor *ev, const struct reca_region *region,
		      struct reca_access line, u32 score)
{
	line.pages = 0;
	for_each_line_page(page, line) {
		if (!evict_page(region, page))
			continue;
		reca_regret_note_eviction(&ev->regret, from_page(page), ev->state.clock);
		line.pages++;
	}
	if (line.pages && ev->state.policy->evicted)
		ev->state.policy->evicted(&ev->state, &line, score);
	return line.pages;
}

/* Does the line hold pages, and only such as have this @score or are worth less than @bar? */
static bool goes_along(struct reca_evictor *ev, const struct reca_region *region,
		       struct reca_access line, u32 score, u32 bar)
{
	bool any = false;

	for_each_line_page(page, line) {
		struct reca_entry entry = reca_map_lookup(region, page);

		if (!reca_entry_mapped(entry))
			continue;
		if (entry.score != score && (!bar || worth_of(ev, entry) >= bar))
			return false;
		any = true;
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
		if (goes_along(ev, region, line, score, bar))
			count += evict_line(ev, region, line, score);
		else if (!bar)
			return count;
	}
}

/* Returns the pages freed. If the line is worth more than *@worth, it corrects that instead. */
static u32 try_victim(struct reca_evictor *ev, const struct reca_region *region, reca_slot_t slot,
		      u32 *worth, u32 mean)
{
	struct reca_entry victim = reca_map_entry(ev->map, slot);
	reca_page_t page = reca_map_page(ev->map, slot);
	struct reca_access line = {
		.page = round_down(from_page(page), BIT(victim.order)),
		.order = victim.order,
	};
	u32 actual = line_worth(ev, region, line, victim), count, score;
	u32 bar = ev->state.policy->evicts_neighbours ? mean : 0;

	if (actual > *worth) {
		*worth = actual;
		return 0;
	}
	*worth = U32_MAX;
	if (!victim.valid)
		return evict_page(region, page);
	score = reca_map_entry(ev->map, slot).score;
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

	lockdep_assert_held(&ev->lock);
	draw_sample(ev, &s);
	for (u32 tries = 2 * s.count; tries && !count; tries--) {
		u32 i = cheapest(&s);

		if (s.worths[i] == U32_MAX)
			break;
		if (!reca_map_lock_slot(ev->map, s.slots[i], &region, &flags)) {
			s.worths[i] = U32_MAX;
			continue;
		}
		count = try_victim(ev, &region, s.slots[i], &s.worths[i], s.mean);
		reca_region_unlock(&region, flags);
	}
	return count;
}

void reca_evict_all(struct reca_evictor *ev)
{
	struct reca_region region;
	unsigned long flags;

	reca_for_each_slot(slot, ev->state.nr_slots) {
		if (!evictable(reca_map_entry(ev->map, slot)) ||
		    !reca_map_lock_slot(ev->map, slot, &region, &flags))
			continue;
		if (evict_page(&region, reca_map_page(ev->map, slot)))
			reca_env_count(ev->env, RECA_STAT_EVICTED_BYTES, RECA_PAGE_BYTES);
		reca_region_unlock(&region, flags);
	}
}

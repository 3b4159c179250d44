// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses victims, the cheapest line in a random sample, and takes them out of the map.
 * Any number of CPUs may do so at once: the evictor's lock is taken only to tell the policy.
 */
#include "evict.h"

#define SAMPLE		32
#define MAX_DRAWS	(8 * SAMPLE)
#define PROVEN_WEIGHT	(2 * RECA_WEIGHT_UNIT)
#define PROVEN_TICKS	(8 * RECA_LIFETIME)

#define for_each_line_page(at, line) \
	reca_for_each_page(at, pages_to_sectors((line).page), \
			   pages_to_sectors((line).page + BIT((line).order)))

struct eviction {
	struct reca_evictor *ev;
	const struct reca_policy *policy;
	u64 random;

	reca_slot_t slots[SAMPLE];
	u32 worths[SAMPLE];
	u32 count;
	u32 mean;

	struct reca_region region;	/* the victim's */
	struct reca_access line;
	u32 score;
	struct reca_page_set evicted;
	struct reca_ledger_changes changes;
	bool discards;
};

static bool evictable(struct reca_entry entry)
{
	return reca_entry_mapped(entry) && !reca_entry_held(entry);
}

static u32 worth_of(const struct eviction *e, struct reca_entry entry)
{
	return entry.valid ? e->policy->worth(&e->ev->state, entry.score) : 0;
}

static void weigh_sample(struct eviction *e)
{
	u64 sum = 0;

	if (e->policy->sampled) {
		spin_lock(&e->ev->lock);
		e->policy->sampled(&e->ev->state, e->worths, e->count);
		spin_unlock(&e->ev->lock);
	}
	for (u32 i = 0; i < e->count; i++) {
		struct reca_entry entry = reca_map_entry(e->ev->map, e->slots[i]);

		e->worths[i] = worth_of(e, entry);
		sum += e->worths[i];
	}
	e->mean = div_u64(sum, e->count ?: 1);
}

/* Looks at slots without their locks. What it finds is checked before it is acted on. */
static void draw_sample(struct eviction *e)
{
	e->count = 0;
	for (int i = 0; i < MAX_DRAWS && e->count < SAMPLE; i++) {
		struct reca_entry entry;

		e->random = e->random * 6364136223846793005ULL + 1;
		e->slots[e->count] = to_slot(reciprocal_scale(e->random >> 32, e->ev->state.nr_slots));
		entry = reca_map_entry(e->ev->map, e->slots[e->count]);
		e->worths[e->count] = entry.score;
		e->count += evictable(entry);
	}
	if (e->count)
		weigh_sample(e);
}

/*
 * A tenant that uses little of what is prefetched for it could replace the whole cache in a
 * moment. While that goes on, pages that have been used again and again are not victims.
 */
static void spare_proven(struct eviction *e)
{
	u32 clock = READ_ONCE(e->ev->state.clock), proven = 0, unused = 0;

	for (u32 i = 0; i < e->count && READ_ONCE(e->ev->long_shots); i++) {
		struct reca_entry entry = reca_map_entry(e->ev->map, e->slots[i]);

		if (entry.flags & RECA_ENTRY_PREFETCHED)
			unused++;
		else if (reca_score_last_weight(entry.score) > PROVEN_WEIGHT &&
			 reca_score_age(clock, entry.score) < PROVEN_TICKS)
			proven |= BIT(i);
	}
	for (; proven && unused >= 2; proven &= proven - 1)
		e->worths[__ffs(proven)] = U32_MAX;
}

static u32 cheapest(const struct eviction *e)
{
	u32 best = 0;

	for (u32 i = 1; i < e->count; i++)
		if (e->worths[i] < e->worths[best])
			best = i;
	return best;
}

static bool evict_page(struct eviction *e, reca_page_t page)
{
	struct reca_entry entry = reca_map_lookup(&e->region, page);

	if (!evictable(entry) ||
	    (RECA_RULE(claimed_page_not_evicted) && reca_page_claimed(&e->region, page, RECA_CLAIMS_ANY, NULL)))
		return false;
	entry.flags |= e->discards ? RECA_ENTRY_DISCARDED : 0;
	reca_ledger_drop(&e->changes, page, entry);
	return true;
}

/*
 * A hit scores only the pages that it touches. This is where the rest of the
 * line catches up, if the line is worth more than the @victim.
 */
static u32 line_worth(struct eviction *e, struct reca_entry victim)
{
	u32 best = worth_of(e, victim), score = victim.score;

	if (!victim.valid)
		return best;
	for_each_line_page(page, e->line) {
		struct reca_entry other = reca_map_lookup(&e->region, page);

		if (other.score != score && worth_of(e, other) > best) {
			best = worth_of(e, other);
			score = other.score;
		}
	}
	if (score == victim.score)
		return best;
	for_each_line_page(page, e->line) {
		struct reca_entry other = reca_map_lookup(&e->region, page);

		if (reca_entry_mapped(other))
			reca_map_set_score(e->ev->map, other.slot, score);
	}
	return best;
}

static u32 evict_line(struct eviction *e, struct reca_access line)
{
	u32 count = 0;

	for_each_line_page(page, line) {
		if (!evict_page(e, page))
			continue;
		reca_regret_note_eviction(&e->ev->regret, from_page(page), READ_ONCE(e->ev->clock));
		reca_pages_add(&e->evicted, page);
		count++;
	}
	return count;
}

/* Does the line hold pages, and only such as have the victim's score or are worth less than @bar? */
static bool goes_along(struct eviction *e, struct reca_access line, u32 bar)
{
	bool any = false;

	for_each_line_page(page, line) {
		struct reca_entry entry = reca_map_lookup(&e->region, page);

		if (!reca_entry_mapped(entry))
			continue;
		if (entry.score != e->score && (!bar || worth_of(e, entry) >= bar))
			return false;
		any = true;
	}
	return any;
}

/*
 * Lines beside the victim that have its very score came in with it and have
 * fared the same. Taking them too keeps free slots in long rows.
 */
static u32 evict_beside(struct eviction *e, int direction)
{
	u32 bar = e->policy->evicts_neighbours ? e->mean : 0, count = 0;
	struct reca_access line = e->line;

	for (;;) {
		line.page += (s64)direction * (1 << line.order);
		if (line.page / RECA_REGION_PAGES != e->line.page / RECA_REGION_PAGES)
			return count;
		if (goes_along(e, line, bar))
			count += evict_line(e, line);
		else if (!bar)
			return count;
	}
}

/* Returns the pages freed. If the line is worth more than *@worth, it corrects that instead. */
static u32 try_victim(struct eviction *e, reca_slot_t slot, reca_page_t page, u32 *worth)
{
	struct reca_entry victim = reca_map_entry(e->ev->map, slot);
	u32 actual, count;

	e->line = (struct reca_access){
		.page = round_down(from_page(page), BIT(victim.order)),
		.order = victim.order,
	};
	actual = line_worth(e, victim);
	if (actual > *worth) {
		*worth = actual;
		return 0;
	}
	*worth = U32_MAX;
	if (!victim.valid)
		return evict_page(e, page);
	e->score = reca_map_entry(e->ev->map, slot).score;
	count = evict_line(e, e->line);
	return count ? count + evict_beside(e, -1) + evict_beside(e, 1) : 0;
}

static void tell_policy(struct eviction *e)
{
	struct reca_access line = e->line;
	u64 end = round_up(line.page + 1, RECA_REGION_PAGES);

	spin_lock(&e->ev->lock);
	for (line.page = end - RECA_REGION_PAGES; line.page < end; line.page += BIT(line.order)) {
		line.pages = 0;
		for_each_line_page(page, line)
			line.pages += reca_pages_has(&e->evicted, page);
		if (!line.pages)
			continue;
		e->ev->state.last_victim = e->score;
		e->policy->evicted(&e->ev->state, &line, e->score);
	}
	spin_unlock(&e->ev->lock);
}

static u32 evict_from_sample(struct eviction *e)
{
	unsigned long flags;
	reca_page_t page;
	u32 count = 0;

	reca_pages_clear(&e->evicted);
	for (u32 tries = 2 * e->count; tries && !count; tries--) {
		u32 i = cheapest(e);

		if (e->worths[i] == U32_MAX)
			break;
		if (!reca_map_lock_slot(e->ev->map, e->slots[i], &page, &e->region, &flags)) {
			e->worths[i] = U32_MAX;
			continue;
		}
		reca_ledger_begin(&e->changes, e->ev->ledger, &e->region);
		count = try_victim(e, e->slots[i], page, &e->worths[i]);
		reca_ledger_end(&e->changes);
		reca_region_unlock(&e->region, flags);
	}
	if (count && e->policy->evicted)
		tell_policy(e);
	return count;
}

u32 reca_evict_some(struct reca_evictor *ev, const struct reca_policy *policy, u32 wanted)
{
	struct reca_evict_lane *lane = &ev->lanes[reca_lane()];
	struct eviction e = { ev, policy, .random = READ_ONCE(lane->random) };
	u32 total = 0, count;

	do {
		draw_sample(&e);
		spare_proven(&e);
		count = evict_from_sample(&e);
		total += count;
	} while (count && total < wanted);
	WRITE_ONCE(lane->random, e.random);
	reca_env_count(ev->env, RECA_STAT_EVICTED_BYTES, (u64)total * RECA_PAGE_BYTES);
	return total;
}

/* Unlike other victims, these make room for nothing, so the SSD is told. */
void reca_evict_all(struct reca_evictor *ev)
{
	struct eviction e = { .ev = ev, .discards = true };
	unsigned long flags;
	reca_page_t page;

	reca_for_each_slot(slot, ev->state.nr_slots) {
		if (!evictable(reca_map_entry(ev->map, slot)) ||
		    !reca_map_lock_slot(ev->map, slot, &page, &e.region, &flags))
			continue;
		reca_ledger_begin(&e.changes, ev->ledger, &e.region);
		if (evict_page(&e, page))
			reca_env_count(ev->env, RECA_STAT_EVICTED_BYTES, RECA_PAGE_BYTES);
		reca_ledger_end(&e.changes);
		reca_region_unlock(&e.region, flags);
	}
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Chooses victims, the cheapest line in a random sample, and takes them out of the map.
 * Any number of CPUs may do so at once: the evictor's lock is taken only to tell the policy.
 */
#include "evict.h"

#define SAMPLE		32
#define MAX_DRAWS	(8 * SAMPLE)
/* Slots to look through for a small owner's, and the most of those to pass over at a time. */
#define MAX_SEARCH	BIT(17)
#define MAX_SKIP	256
/* So many of a sample's oldest pages may be chosen from by their price. */
#define CONTENDERS	4
#define PRICE_MEMORY	64
#define PROVEN_WEIGHT	(2 * RECA_WEIGHT_UNIT)
#define PROVEN_TICKS	(8 * RECA_LIFETIME)

#define for_each_line_page(at, line) \
	reca_for_each_page(at, pages_to_sectors((line).page), \
			   pages_to_sectors((line).page + BIT((line).order)))

struct eviction {
	struct reca_evictor *ev;
	const struct reca_policy *policy;
	struct reca_owner from;
	u64 random;

	reca_slot_t slots[SAMPLE];
	u32 worths[SAMPLE];
	u32 count;
	u32 mean;

	struct reca_region region;	/* the victim's */
	struct reca_stake *stake;	/* or NULL */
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

static bool within_reserve(const struct eviction *e, struct reca_owner owner, int uncounted)
{
	u32 reserve = READ_ONCE(owner.stake->quotas[owner.tenant].reserve);

	return reserve && (s64)reca_owner_slots(&e->ev->stakes, owner) + uncounted <= reserve;
}

static bool may_take(const struct eviction *e, reca_slot_t slot)
{
	struct reca_owner owner = { reca_slot_stake(&e->ev->stakes, slot),
				    reca_slot_tag(e->ev->ledger, slot) };

	if (e->from.stake && (owner.stake != e->from.stake || e->from.tenant))
		return owner.stake == e->from.stake && owner.tenant == e->from.tenant;
	if (!owner.stake)
		return true;
	return (e->from.stake ||
		!within_reserve(e, reca_whole_disk(owner.stake), e->changes.slots)) &&
	       (!owner.tenant || !within_reserve(e, owner, 0));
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

static u32 random_below(struct eviction *e, u32 bound)
{
	e->random = e->random * 6364136223846793005ULL + 1;
	return reciprocal_scale(e->random >> 32, bound);
}

static void offer(struct eviction *e, reca_slot_t slot)
{
	struct reca_entry entry = reca_map_entry(e->ev->map, slot);

	e->slots[e->count] = slot;
	e->worths[e->count] = entry.score;
	e->count += evictable(entry) && may_take(e, slot);
}

/* Chance would seldom find a small owner's slots. */
static void search_sample(struct eviction *e)
{
	u32 skip = min_t(u32, reca_owner_slots(&e->ev->stakes, e->from) / SAMPLE, MAX_SKIP) + 1;
	u32 budget = min_t(u32, e->ev->state.nr_slots, MAX_SEARCH);

	while (e->count < SAMPLE && budget) {
		reca_slot_t slot = reca_owner_next_slot(&e->ev->stakes, e->from,
							random_below(e, skip), &budget);

		if (slot == RECA_NO_SLOT)
			return;
		offer(e, slot);
	}
}

static u32 cheapest(const struct eviction *e)
{
	u32 best = 0;

	for (u32 i = 1; i < e->count; i++)
		if (e->worths[i] < e->worths[best])
			best = i;
	return best;
}

/* Disks' policies cannot be compared, so age and use name the contenders. */
static struct reca_stake *choose_loser(struct eviction *e)
{
	struct reca_stakes *stakes = &e->ev->stakes;
	struct reca_stake *loser = NULL;
	u32 least = U32_MAX;

	for (u32 i = 0; i < e->count; i++)
		e->worths[i] = reca_worth_both(&e->ev->state, e->worths[i]);
	for (u32 n = 0; n < min_t(u32, e->count, CONTENDERS); n++) {
		u32 i = cheapest(e);
		struct reca_stake *stake = reca_slot_stake(stakes, e->slots[i]);
		u32 price = reca_stake_price(stake);

		e->worths[i] = U32_MAX;
		if (price < least) {
			least = price;
			loser = stake;
		}
	}
	WRITE_ONCE(stakes->price,
		   ((u64)READ_ONCE(stakes->price) * (PRICE_MEMORY - 1) + least) / PRICE_MEMORY);
	return loser;
}

static void keep_losers(struct eviction *e)
{
	struct reca_stake *loser = choose_loser(e);
	u32 drawn = e->count;

	e->count = 0;
	for (u32 i = 0; i < drawn; i++)
		if (reca_slot_stake(&e->ev->stakes, e->slots[i]) == loser)
			offer(e, e->slots[i]);
	if (loser)
		e->policy = READ_ONCE(loser->policy);
}

/* Looks at slots without their locks. What it finds is checked before it is acted on. */
static void draw_sample(struct eviction *e, bool by_price)
{
	e->count = 0;
	for (int i = 0; i < MAX_DRAWS && e->count < SAMPLE; i++)
		offer(e, to_slot(random_below(e, e->ev->state.nr_slots)));
	if (e->from.stake)
		search_sample(e);
	else if (by_price && e->count)
		keep_losers(e);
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

static bool is_spared(struct eviction *e, reca_page_t page, reca_slot_t slot)
{
	return !e->discards &&
	       (!may_take(e, slot) ||
		(e->stake && unlikely(READ_ONCE(e->stake->pinned)) &&
		 reca_stake_pins(e->stake,
				 (struct reca_span){ reca_sector_of(page), reca_page_end(page) })));
}

static bool evict_page(struct eviction *e, reca_page_t page)
{
	struct reca_entry entry = reca_map_lookup(&e->region, page);

	if (!evictable(entry) || is_spared(e, page, entry.slot) ||
	    (RECA_RULE(claimed_page_not_evicted) &&
	     reca_page_claimed(&e->region, page, RECA_CLAIMS_ANY, NULL)))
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
		if (e->stake)
			reca_regret_note_eviction(&e->stake->regret, from_page(page),
						  READ_ONCE(e->ev->clock));
		reca_pages_add(&e->evicted, page);
		count++;
	}
	return count;
}

/*
 * Does the line hold pages, and only such as have the victim's score or are worth less than @bar?
 */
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

static void count_evicted(struct eviction *e, u32 pages)
{
	if (e->ev->ledger->shared && e->stake)
		atomic64_add(pages, &e->stake->evicted);
	else
		reca_env_count(e->ev->env, RECA_STAT_EVICTED_BYTES, (u64)pages * RECA_PAGE_BYTES);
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
		e->stake = reca_slot_stake(&e->ev->stakes, e->slots[i]);
		count = try_victim(e, e->slots[i], page, &e->worths[i]);
		reca_ledger_end(&e->changes);
		reca_region_unlock(&e->region, flags);
	}
	if (count)
		count_evicted(e, count);
	if (count && e->policy->evicted)
		tell_policy(e);
	return count;
}

static u32 evict_once(struct eviction *e, bool by_price)
{
	draw_sample(e, by_price);
	spare_proven(e);
	return evict_from_sample(e);
}

u32 reca_evict_some(struct reca_evictor *ev, const struct reca_policy *policy,
		    struct reca_owner from, u32 wanted)
{
	struct reca_evict_lane *lane = &ev->lanes[reca_lane()];
	struct eviction e = { ev, policy, from, .random = READ_ONCE(lane->random) };
	u32 total = 0, count;

	do {
		/* The loser's pages may all be pinned, or in use. */
		count = (ev->ledger->shared && !from.stake ? evict_once(&e, true) : 0) ?:
				evict_once(&e, false);
		total += count;
	} while (count && total < wanted);
	WRITE_ONCE(lane->random, e.random);
	return total;
}

/* Unlike other victims, these make room for nothing, so the SSD is told. */
void reca_evict_all(struct reca_evictor *ev, struct reca_share *share)
{
	struct eviction e = { .ev = ev, .stake = ev->stakes.of[share->index], .discards = true };
	unsigned long flags;
	reca_page_t page;

	reca_for_each_slot(slot, ev->state.nr_slots) {
		if (reca_slot_share(ev->ledger, slot) != share ||
		    !evictable(reca_map_entry(ev->map, slot)) ||
		    !reca_map_lock_slot(ev->map, slot, &page, &e.region, &flags))
			continue;
		reca_ledger_begin(&e.changes, ev->ledger, &e.region);
		if (reca_share_of(ev->ledger, &e.region) == share && evict_page(&e, page))
			count_evicted(&e, 1);
		reca_ledger_end(&e.changes);
		reca_region_unlock(&e.region, flags);
	}
}

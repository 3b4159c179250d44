// SPDX-License-Identifier: GPL-2.0
/*
 * Pairs the hottest blocks of the disk with free slots, and then with the coldest
 * blocks of the SSD. Blocks in a row share their seeks, so it is each such run
 * whose gain has to pay for its move. It also lists the coldest for the demoter.
 */
#include "tier.h"

#define MAX_PLAN	65536
/* Seeks of the disk: to fetch a run and some day take it back, and one more to make room now. */
#define MOVE_SEEKS	2
#define SWAP_SEEKS	1
#define PAGES_PER_SEEK	256
/*
 * A guest has not had the time to earn a priority until this fraction of the room has come after
 * it.
 */
#define YOUNG_FRACTION	4
#define SLOTS_PER_VICTIM 4

u32 reca_plan_room(u32 ssd_blocks)
{
	return clamp_t(u32, ssd_blocks / 4, 16, MAX_PLAN);
}

static int by_block(const void *a, const void *b)
{
	const struct reca_migration *x = a, *y = b;

	return (x->block > y->block) - (x->block < y->block);
}

/* Ties go by block, so that a run is not torn apart. */
static int hottest_first(const void *a, const void *b)
{
	const struct reca_migration *x = a, *y = b;

	return (x->priority < y->priority) - (x->priority > y->priority) ?: by_block(a, b);
}

static int coldest_first(const void *a, const void *b)
{
	return hottest_first(b, a);
}

/* The best so many of all that it is offered, in a list with room for twice that. */
struct shortlist {
	struct reca_migration *list;
	u32 room, count;
	int (*order)(const void *a, const void *b);
	bool full;
};

static void cut_down(struct shortlist *s)
{
	sort(s->list, s->count, sizeof(*s->list), s->order, NULL);
	s->full = s->count >= s->room;
	s->count = min(s->count, s->room);
	reca_env_yield();
}

static bool would_take(const struct shortlist *s, const struct reca_migration *move)
{
	return !s->full || s->order(move, &s->list[s->room - 1]) < 0;
}

static void take(struct shortlist *s, const struct reca_migration *move)
{
	s->list[s->count++] = *move;
	if (s->count == 2 * s->room)
		cut_down(s);
}

static bool may_move_up(struct reca_tier *tier, u64 block, bool guests)
{
	u64 place = reca_place_of(tier, block);

	return place < RECA_PLACE_SSD ||
	       (guests && reca_on_ssd(place) && reca_is_guest(tier, place));
}

static u32 find_hottest(struct reca_tier *tier, struct reca_migration *list, bool guests)
{
	struct shortlist s = { list, reca_plan_room(tier->ssd_blocks), .order = hottest_first };

	for (u32 i = 0; i < tier->heat.nr_entries; i++) {
		struct reca_migration move = {};

		if (i % 4096 == 0)
			reca_env_yield();
		move.priority = reca_heat_entry(&tier->heat, i, &move.block);
		if (move.priority && move.block < tier->blocks && would_take(&s, &move) &&
		    may_move_up(tier, move.block, guests))
			take(&s, &move);
	}
	cut_down(&s);
	return s.count;
}

static u32 find_coldest(struct reca_tier *tier, struct reca_migration *list)
{
	struct shortlist s = { list, reca_plan_room(tier->ssd_blocks), .order = coldest_first };

	for (u32 i = 0; i < tier->ssd_blocks; i++) {
		struct reca_migration move = { .block = reca_block_in(tier, to_slot(i)) };

		if (i % 4096 == 0)
			reca_env_yield();
		if (move.block >= tier->blocks)
			continue;
		move.priority = reca_heat_of(&tier->heat, move.block);
		if (would_take(&s, &move) && !reca_is_guest(tier, RECA_PLACE_SSD | i))
			take(&s, &move);
	}
	cut_down(&s);
	return s.count;
}

/* Keeps those that are hotter than what they would displace. */
static u32 pair_off(struct reca_migration *in, u32 nr_in, const struct reca_migration *out,
		    u32 nr_out, u32 nr_free)
{
	u32 count;

	for (count = 0; count < nr_in && count < nr_free + nr_out; count++) {
		u32 lost = count < nr_free ? 0 : out[count - nr_free].priority;

		if (in[count].priority <= lost)
			break;
		in[count].gain = in[count].priority - lost;
	}
	return count;
}

static u32 keep_paying_runs(struct reca_tier *tier, struct reca_migration *in, u32 count,
			    bool swaps)
{
	u32 percent = READ_ONCE(tier->knobs->move_cost), kept = 0;

	sort(in, count, sizeof(*in), by_block, NULL);
	for (u32 first = 0, end; first < count; first = end) {
		u64 gain = in[first].gain, pages, cost;

		for (end = first + 1; end < count && in[end].block == in[end - 1].block + 1; end++)
			gain += in[end].gain;
		pages = (u64)(end - first) << tier->order;
		cost = (MOVE_SEEKS + (swaps ? SWAP_SEEKS : 0)) * (PAGES_PER_SEEK + pages);
		if (gain * 100 * PAGES_PER_SEEK < cost * percent * RECA_HEAT_UNIT)
			continue;
		memmove(in + kept, in + first, (end - first) * sizeof(*in));
		kept += end - first;
	}
	return kept;
}

static void fade(struct reca_tier *tier, u64 requests)
{
	u32 half_life = READ_ONCE(tier->knobs->heat.half_life);
	u64 halvings = half_life ? div_u64(requests - tier->mover.faded_at, half_life) : 0;

	if (halvings)
		reca_heat_fade(&tier->heat, min_t(u64, halvings, U32_MAX));
	if (halvings || !half_life)
		tier->mover.faded_at = requests;
}

bool reca_plan_moves(struct reca_tier *tier)
{
	u64 requests = reca_heat_drain(&tier->heat, &tier->knobs->heat);
	struct reca_mover *m = &tier->mover;
	u32 slots = reca_tier_free_slots(tier), reserve = reca_tier_reserve(tier);
	/* Guests then compete for the slots that extras tie up. */
	bool crowded = READ_ONCE(tier->nr_occupants) && slots <= reserve;
	u32 nr_free = slots - min(slots, reserve), nr_in = find_hottest(tier, m->in.list, crowded),
	    nr_out = 0;
	bool full;

	WRITE_ONCE(m->planned_at, requests);
	if (nr_in > nr_free)
		nr_out = find_coldest(tier, m->out.list);
	nr_in = pair_off(m->in.list, nr_in, m->out.list, nr_out, nr_free);
	full = nr_in == reca_plan_room(tier->ssd_blocks);
	nr_in = keep_paying_runs(tier, m->in.list, nr_in, nr_in > nr_free);

	m->out.count = min(nr_in - min(nr_in, nr_free), nr_out);
	m->out.next = 0;
	sort(m->out.list, m->out.count, sizeof(*m->out.list), by_block, NULL);
	WRITE_ONCE(m->in.next, 0);
	WRITE_ONCE(m->in.count, nr_in);
	fade(tier, requests);
	return full && nr_in;
}

bool reca_is_young(struct reca_tier *tier, u64 place)
{
	return READ_ONCE(tier->arrivals) - READ_ONCE(reca_resident_at(tier, place)->arrival) <
	       reca_tier_room(tier) / YOUNG_FRACTION;
}

/* Ties go to the one that has been there longest. */
static int least_wanted_first(const void *a, const void *b)
{
	const struct reca_migration *x = a, *y = b;

	return (x->priority > y->priority) - (x->priority < y->priority) ?:
		       (x->gain < y->gain) - (x->gain > y->gain) ?:
									   by_block(a, b);
}

/* It looks at only so many slots, from where the last plan ended. */
static u32 find_victims(struct reca_tier *tier, u32 count, bool young_too)
{
	struct reca_demoter *d = &tier->demoter;
	struct shortlist s = { d->cold.list, count, .order = least_wanted_first };

	for (u32 i = 0, seen = 0; i < tier->ssd_blocks && seen < SLOTS_PER_VICTIM * count; i++) {
		struct reca_resident *resident = &tier->residents[d->hand];
		struct reca_migration move = { .block = reca_block_in(tier, to_slot(d->hand)) };
		bool young = !young_too && reca_is_young(tier, d->hand);

		if (i % 4096 == 0)
			reca_env_yield();
		d->hand = (d->hand + 1) % tier->ssd_blocks;
		if (move.block >= tier->blocks || READ_ONCE(resident->occupant) ||
		    reca_is_extra(tier, move.block))
			continue;
		seen++;
		move.priority = reca_heat_of(&tier->heat, move.block);
		move.gain = READ_ONCE(tier->arrivals) - READ_ONCE(resident->arrival);
		if (!young && would_take(&s, &move))
			take(&s, &move);
	}
	cut_down(&s);
	return s.count;
}

void reca_plan_demotions(struct reca_tier *tier, u32 count, bool young_too)
{
	struct reca_demoter *d = &tier->demoter;

	d->cold.count = find_victims(tier, count, young_too);
	d->cold.next = 0;
	d->stale.count = 0;
	d->stale.next = 0;
	for (u32 i = 0; i < d->cold.count; i++) {
		u64 place = reca_place_of(tier, d->cold.list[i].block);

		if (reca_on_ssd(place) && READ_ONCE(reca_resident_at(tier, place)->stale))
			d->stale.list[d->stale.count++] = d->cold.list[i];
	}
	sort(d->stale.list, d->stale.count, sizeof(*d->stale.list), by_block, NULL);
}

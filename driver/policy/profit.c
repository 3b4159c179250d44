// SPDX-License-Identifier: GPL-2.0
/*
 * Profit caching: keeps the sequences that give the most reads for each page
 * written to the SSD.
 *
 *	profit = 0.7 * (reads + 1) / (writes * length + 1) + 0.3 * base
 *
 * where base is the profit last evicted when the sequence was last used. A
 * candidate is a run of pages in one region, and merges with those that it
 * touches. Once cached, a sequence is the adjacent pages that share a score.
 */
#include "policy.h"

/* In place of a score's weight, and of the bits of its stamp that choose no base. */
#define READ_BITS	4
#define WRITE_BITS	3
#define OWN_BITS	11
#define MAX_READS	(BIT(READ_BITS) - 1)
#define MAX_WRITES	(BIT(WRITE_BITS) - 1)

#define PROFIT_ONE	1000000
#define TICKS_PER_BASE	(1U << (OWN_BITS - RECA_WEIGHT_BITS))
#define REGION_ORDER	8
#define EXTENT_MASK	0xffff	/* of a candidate's tag: its first and last page */

struct sequence {
	u32 reads, writes;
	u32 order;	/* its length, to the next power of two */
};

static struct sequence unpack(u32 score)
{
	return (struct sequence){
		.reads = score & MAX_READS,
		.writes = score >> READ_BITS & MAX_WRITES,
		.order = score % BIT(OWN_BITS) >> (READ_BITS + WRITE_BITS),
	};
}

static u32 pack(u32 clock, struct sequence s)
{
	/* A full count halves both, which keeps their ratio. */
	u32 halve = s.writes > MAX_WRITES || (s.reads > MAX_READS && s.writes > 1);

	/* The stamp is of the base before, so that those bits never put it in the future. */
	return reca_score_raw(round_down(clock, TICKS_PER_BASE) - TICKS_PER_BASE,
			      min_t(u32, s.reads >> halve, MAX_READS) |
			      s.writes >> halve << READ_BITS | s.order << (READ_BITS + WRITE_BITS));
}

static u32 profit_hit(struct reca_policy_state *state, u32 score, const struct reca_access *access)
{
	struct sequence s = unpack(score);

	s.reads += !access->write;
	s.writes += access->write;
	return pack(READ_ONCE(state->clock), s);
}

static u32 base_at(const struct reca_policy_state *state, u32 score)
{
	if (reca_score_age(READ_ONCE(state->clock), round_down(score, BIT(OWN_BITS))) >=
	    RECA_PROFIT_BASES * TICKS_PER_BASE)
		return 0;
	return READ_ONCE(state->profit.bases[((score >> OWN_BITS) + 1) % RECA_PROFIT_BASES]);
}

static u32 profit_worth(const struct reca_policy_state *state, u32 score)
{
	struct sequence s = unpack(score);

	return PROFIT_ONE / 10 * 7 * (s.reads + 1) / ((s.writes << s.order) + 1) +
	       base_at(state, score) / 10 * 3;
}

static void set_base(struct reca_policy_state *state, u32 base)
{
	state->profit.base = base;
	WRITE_ONCE(state->profit.bases[state->clock / TICKS_PER_BASE % RECA_PROFIT_BASES], base);
}

/* Takes the candidates that touch @run out of @set. Returns the tag of them all as one. */
static u32 merge(struct reca_history_set *set, u32 tag, const struct reca_access *run,
		 struct sequence *s)
{
	u32 first = run->page % BIT(REGION_ORDER), last = first + run->pages - 1;

	for (struct reca_history_entry *e = set->ways; e < set->ways + RECA_HISTORY_WAYS; e++) {
		u32 from = e->tag >> REGION_ORDER & 0xff, to = e->tag & 0xff;

		if ((e->tag ^ tag) & ~EXTENT_MASK || from > last + 1 || first > to + 1)
			continue;
		first = min(first, from);
		last = max(last, to);
		s->reads = max(s->reads, unpack(e->value).reads);
		s->writes = max(s->writes, unpack(e->value).writes);
		e->tag = 0;
	}
	s->order = max_t(u32, s->order, fls(last - first));
	return (tag & ~EXTENT_MASK) | first << REGION_ORDER | last;
}

static bool profit_admit(struct reca_policy_state *state, const struct reca_access *access,
			 u32 *score)
{
	struct sequence s = {};
	u32 tag;
	struct reca_history_set *set = reca_history_set_of(&state->history,
							   access->page >> REGION_ORDER, &tag);

	set_base(state, state->profit.base);
	tag = merge(set, tag, access, &s);
	*score = profit_hit(state, pack(state->clock, s), access);
	if (profit_worth(state, *score) > state->profit.base)
		return true;
	reca_history_push(set, tag, *score);
	return false;
}

static void profit_evicted(struct reca_policy_state *state, const struct reca_access *line,
			   u32 score)
{
	struct sequence s = unpack(score);
	u32 tag;
	struct reca_history_set *set = reca_history_set_of(&state->history,
							   line->page >> REGION_ORDER, &tag);

	set_base(state, profit_worth(state, score));
	tag = merge(set, tag, line, &s);
	reca_history_push(set, tag, pack(state->clock, s));
}

const struct reca_policy reca_profit = {
	.name = "profit",
	.hit = profit_hit,
	.admit = profit_admit,
	.worth = profit_worth,
	.evicted = profit_evicted,
	.filters = true,
	.free_percent = 5,
};

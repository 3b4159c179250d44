// SPDX-License-Identifier: GPL-2.0
/* An SSD that says that a write went well when it did not, or loses what it had cached. */
#include "machine.h"

enum lie { GARBLE, DROP, MISPLACE, DECAY, NR_LIES };

/* Whatever the sector holds now, or may hold after a cut. */
static void wound_sector(struct machine *m, const struct medium *medium, u32 sector)
{
	m->on_wound(m, medium->current[sector], false);
	m->on_wound(m, medium->durable[sector], false);
	for (size_t i = 0; i < medium->count; i++)
		if (medium->log[i].sector == sector)
			m->on_wound(m, medium->log[i].token, false);
}

static u32 first_slot(const struct machine *m)
{
	return pages_to_sectors(le64_to_cpu(m->set.meta.super.block->first_slot_block));
}

/* On an SSD that has grown, the metadata comes after the slots. */
static u32 slots_end(const struct machine *m, enum reca_dev dev)
{
	return pages_to_sectors(le32_to_cpu(m->set.meta.super.block->area_start)) ?:
		       m->media[dev].sectors;
}

static bool running(const struct machine *m)
{
	return m->guests[0] ? m->set.running : m->engine.phase == RECA_PHASE_RUNNING;
}

/* A volume's zeroes do not say whose they are. */
static bool traceable(const struct machine *m, const u64 *tokens, u32 count)
{
	for (u32 i = 0; i < count && m->tier_block_bytes; i++)
		if (!tokens[i])
			return false;
	return true;
}

static void misplace(struct machine *m, const struct in_flight *f, const u64 *tokens)
{
	struct medium *medium = &m->media[f->t.dev];
	u32 end = slots_end(m, f->t.dev);
	u32 start = first_slot(m) +
		    round_down(random_below(end - first_slot(m)), RECA_PAGE_SECTORS) +
		    f->t.sector % RECA_PAGE_SECTORS;
	u32 count = start < end ? min(f->t.sectors, end - start) : 0;

	if (!traceable(m, medium->current + start, count) ||
	    !traceable(m, medium->durable + start, count))
		return;
	for (u32 i = 0; i < count; i++) {
		wound_sector(m, medium, start + i);
		medium_write(medium, f->issued, start + i, tokens[i]);
	}
}

bool lie_about_write(struct machine *m, const struct in_flight *f, u64 *tokens)
{
	const struct reca_transfer *t = &f->t;
	enum lie lie = random_below(NR_LIES);
	u32 victim = random_below(t->sectors);

	if (t->dev == RECA_DISK || t->dev != m->liar || f->error || !one_in(m->lie_odds) ||
	    !running(m) || t->sector < first_slot(m) || t->sector >= slots_end(m, t->dev) ||
	    !traceable(m, tokens, t->sectors))
		return false;
	tally.lies++;
	if (lie == GARBLE || lie == DECAY) {
		/* It may be a hole between the page's sectors. */
		m->on_wound(m, tokens[victim], false);
		tokens[victim] = lie == GARBLE ? TOKEN_GARBAGE - 1 : TOKEN_UNREADABLE;
		return false;
	}
	for (u32 i = 0; i < t->sectors; i++)
		m->on_wound(m, tokens[i], false);
	if (lie == MISPLACE)
		misplace(m, f, tokens);
	return true;
}

void lose_cached_writes(struct machine *m, enum reca_dev dev)
{
	struct medium *medium = &m->media[dev];
	bool all = one_in(2);

	for (size_t i = 0; i < medium->count; i++) {
		struct unflushed *u = &medium->log[i];

		u->doomed = u->completed && (all || one_in(2));
		tally.lost_writes += u->doomed;
		if (u->doomed && dev != RECA_DISK)
			m->on_wound(m, u->token, true);
	}
	medium_forget(medium);
}

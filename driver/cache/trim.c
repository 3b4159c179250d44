// SPDX-License-Identifier: GPL-2.0
#include "trim.h"

#define MAX_BATCH_SLOTS	8192
/* Long enough for a batch to gather, and for a busy cache to reuse the slots instead. */
#define GATHER_NS	NSEC_PER_SEC

static void arm(struct reca_trim *trim)
{
	lockdep_assert_held(&trim->lock);
	trim->due = trim->enabled && !reca_bitset_empty(&trim->freed);
	if (trim->due)
		reca_timer_arm(&trim->timer, trim->nr_runs == RECA_TRIM_RUNS ? 0 : GATHER_NS);
}

static void batch_done(struct reca_io *io)
{
	struct reca_trim *trim = container_of(io, struct reca_trim, io);
	unsigned long flags;

	for (struct reca_slot_run *run = trim->runs; run < trim->runs + trim->nr_runs; run++)
		for (u32 i = 0; i < run->count; i++)
			reca_freelist_give(reca_map_freelist(trim->map), from_slot(run->first) + i,
					   false);
	spin_lock_irqsave(&trim->lock, flags);
	arm(trim);
	spin_unlock_irqrestore(&trim->lock, flags);
	reca_ssd_put(io->ssd);
}

static u32 take_freed(struct reca_trim *trim, u32 number)
{
	unsigned long flags;

	spin_lock_irqsave(&trim->lock, flags);
	number = reca_bitset_next(&trim->freed, number);
	if (number != RECA_BITSET_END)
		reca_bitset_remove(&trim->freed, number);
	spin_unlock_irqrestore(&trim->lock, flags);
	return number;
}

/* The slots leave the free list meanwhile, or the discard could land on a slot's next data. */
static void gather(struct reca_trim *trim)
{
	struct reca_slot_run *run = NULL;
	u32 number = 0;

	trim->nr_runs = 0;
	for (int i = 0; i < MAX_BATCH_SLOTS && trim->nr_runs < RECA_TRIM_RUNS; i++) {
		number = take_freed(trim, number);
		if (number == RECA_BITSET_END)
			break;
		if (!reca_freelist_take_exact(reca_map_freelist(trim->map), number))
			continue;
		if (!run || slot_plus(run->first, run->count) != to_slot(number)) {
			run = &trim->runs[trim->nr_runs++];
			*run = (struct reca_slot_run){ .first = to_slot(number) };
		}
		run->count++;
	}
}

static void trim_work(struct reca_work *work)
{
	struct reca_trim *trim = container_of(work, struct reca_trim, work);
	unsigned long flags;
	bool enabled;

	spin_lock_irqsave(&trim->lock, flags);
	/* A retired SSD may no longer be ours to write to. */
	enabled = trim->enabled && !reca_ssd_retired(trim->io.ssd);
	if (enabled)
		reca_ssd_get(trim->io.ssd);
	spin_unlock_irqrestore(&trim->lock, flags);
	if (!enabled)
		return;

	gather(trim);
	reca_io_begin(&trim->io, batch_done, 0);
	for (u32 i = 0; i < trim->nr_runs; i++)
		reca_ssd_trim(&trim->io, RECA_SSD, reca_map_sector(trim->map, 0), trim->runs[i]);
	reca_io_end(&trim->io);
}

void reca_trim_add(struct reca_trim *trim, reca_slot_t slot)
{
	unsigned long flags;

	if (!READ_ONCE(*trim->knob))
		return;
	spin_lock_irqsave(&trim->lock, flags);
	reca_bitset_add(&trim->freed, from_slot(slot));
	if (!trim->due)
		arm(trim);
	spin_unlock_irqrestore(&trim->lock, flags);
}

void reca_trim_enable(struct reca_trim *trim, bool on)
{
	unsigned long flags;

	spin_lock_irqsave(&trim->lock, flags);
	trim->enabled = on;
	arm(trim);
	spin_unlock_irqrestore(&trim->lock, flags);
	if (!on)
		reca_timer_cancel(&trim->timer);
}

struct reca_trim *reca_trim_new(struct reca_ssd *ssd, struct reca_map *map, const u32 *knob)
{
	struct reca_trim *trim = reca_env_alloc(ssd->env, sizeof(*trim));

	if (!trim)
		return NULL;
	trim->map = map;
	trim->knob = knob;
	reca_lock_init(&trim->lock, RECA_LOCK_TRIM);
	reca_work_init(&trim->work, trim_work);
	reca_timer_init(ssd->env, &trim->timer, &trim->work);
	reca_io_init(&trim->io, ssd->env, ssd, NULL);
	/* A trim always succeeds, which says nothing of the SSD. */
	trim->io.unwatched = true;
	if (!reca_bitset_init(&trim->freed, ssd->env, reca_map_size(map)))
		return trim;
	reca_trim_free(trim);
	return NULL;
}

void reca_trim_free(struct reca_trim *trim)
{
	reca_bitset_exit(&trim->freed, trim->io.env);
	reca_env_free(trim->io.env, trim, sizeof(*trim));
}

// SPDX-License-Identifier: GPL-2.0
#include "store.h"

/* Long enough for a batch to gather, and for a busy cache to reuse the slots instead. */
#define GATHER_NS	NSEC_PER_SEC

void reca_trim_submit(struct reca_io *io, enum reca_dev dev, const struct reca_slot_run *run)
{
	if (run->count >= RECA_TRIM_MIN_SLOTS)
		reca_io_submit(io, &(struct reca_transfer){
			.dev = dev,
			.op = RECA_DISCARD,
			.sector = reca_slot_sector(&io->store->map, run->first),
			.sectors = run->count * RECA_PAGE_SECTORS,
		});
}

/* Needs the lock. */
static void arm(struct reca_trim *trim)
{
	trim->due = trim->enabled && !reca_bitset_empty(&trim->freed);
	if (trim->due)
		reca_timer_arm(&trim->timer, trim->nr_runs == RECA_TRIM_RUNS ? 0 : GATHER_NS);
}

static void batch_done(struct reca_io *io)
{
	struct reca_trim *trim = container_of(io, struct reca_trim, io);
	struct reca_store *store = io->store;
	unsigned long flags;

	for (struct reca_slot_run *run = trim->runs; run < trim->runs + trim->nr_runs; run++) {
		for (u32 i = 0; i < run->count; i++)
			reca_map_give(&store->map, run->first + i);
		reca_map_unreserve(&store->map, run->count);
	}
	spin_lock_irqsave(&trim->lock, flags);
	arm(trim);
	spin_unlock_irqrestore(&trim->lock, flags);
	reca_store_put(store);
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

/* They leave the free set, or the discard could land on a slot's next data. */
static void gather(struct reca_trim *trim, struct reca_map *map)
{
	struct reca_slot_run *run = NULL;
	u32 number = 0;

	trim->nr_runs = 0;
	for (int i = 0; i < RECA_TRIM_MAX_SLOTS && trim->nr_runs < RECA_TRIM_RUNS; i++) {
		number = take_freed(trim, number);
		if (number == RECA_BITSET_END)
			break;
		if (!reca_map_take_slot(map, number))
			continue;
		if (!run || run->first + run->count != number) {
			run = &trim->runs[trim->nr_runs++];
			*run = (struct reca_slot_run){ .first = number };
		}
		run->count++;
	}
}

static void trim_work(struct reca_work *work)
{
	struct reca_trim *trim = container_of(work, struct reca_trim, work);
	struct reca_store *store = trim->io.store;
	unsigned long flags;
	bool enabled;

	spin_lock_irqsave(&trim->lock, flags);
	enabled = trim->enabled;
	if (enabled)
		reca_store_get(store);
	spin_unlock_irqrestore(&trim->lock, flags);
	if (!enabled)
		return;

	gather(trim, &store->map);
	reca_io_begin(&trim->io, batch_done, 0);
	for (u32 i = 0; i < trim->nr_runs; i++)
		reca_trim_submit(&trim->io, RECA_SSD, &trim->runs[i]);
	reca_io_end(&trim->io);
}

void reca_trim_add(struct reca_trim *trim, u32 number)
{
	unsigned long flags;

	spin_lock_irqsave(&trim->lock, flags);
	reca_bitset_add(&trim->freed, number);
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

struct reca_trim *reca_trim_new(struct reca_store *store)
{
	struct reca_trim *trim = reca_env_alloc(store->env, sizeof(*trim));

	if (!trim)
		return NULL;
	spin_lock_init(&trim->lock);
	reca_work_init(&trim->work, trim_work);
	reca_timer_init(store->env, &trim->timer, &trim->work);
	reca_io_init(&trim->io, store->env, store, true);
	if (!reca_bitset_init(&trim->freed, store->env, store->map.nr_slots))
		return trim;
	reca_trim_free(trim);
	return NULL;
}

void reca_trim_free(struct reca_trim *trim)
{
	reca_bitset_exit(&trim->freed, trim->io.env);
	reca_env_free(trim->io.env, trim, sizeof(*trim));
}

// SPDX-License-Identifier: GPL-2.0
/* Repeats the backlog on the read SSD, one batch at a time, and lets the promises go. */
#include "store.h"

#define TRIM_BATCH_SLOTS	256
/* Waking a worker for each write would cost more than the copy does. */
#define GATHER_COPIES		32
#define GATHER_NS		(2 * NSEC_PER_MSEC)

enum chore { CHORE_NONE, CHORE_COPY, CHORE_FLUSH, CHORE_TRIM };

void reca_relay_kick(struct reca_pair *pair)
{
	reca_work_queue(pair->store->env, &pair->relay.work);
}

static bool trim_due(const struct reca_pair *pair)
{
	return !pair->held &&
	       pair->nr_superseded >= min_t(u32, TRIM_BATCH_SLOTS, pair->store->map.nr_slots / 8);
}

void reca_relay_nudge(struct reca_pair *pair, bool urgent)
{
	struct reca_relay *relay = &pair->relay;

	relay->stalled = false;
	if (relay->busy && !urgent)
		return;
	if (urgent || pair->backlog.nr_copies >= GATHER_COPIES || trim_due(pair)) {
		reca_relay_kick(pair);
	} else if (pair->backlog.nr_copies && !relay->gathering) {
		relay->gathering = true;
		reca_timer_arm(&relay->timer, GATHER_NS);
	}
}

static void let_go(struct reca_io *io, int error)
{
	list_del(&io->link);
	io->error[RECA_SSD] = error;
	reca_io_defer(io, io->next);
}

void reca_relay_stall(struct reca_pair *pair, int error)
{
	struct reca_io *io, *next;

	pair->relay.stalled = true;
	reca_backlog_turn_away(pair);
	list_for_each_entry_safe(io, next, &pair->promises, link)
		let_go(io, error);
}

static void keep_promises(struct reca_pair *pair)
{
	struct reca_io *io, *next;

	/* Or a crash could have the cache start from an SSD that missed the write. */
	if (!reca_pair_labels_current(pair) ||
	    (pair->members[RECA_SSD].dropped && pair->relay.durable < pair->catch_up))
		return;
	list_for_each_entry_safe(io, next, &pair->promises, link)
		if (io->epoch <= pair->relay.durable || pair->members[RECA_READ_SSD].dropped)
			let_go(io, 0);
}

static void chore_done(struct reca_io *io)
{
	struct reca_pair *pair = container_of(io, struct reca_pair, relay.io);
	struct reca_relay *relay = &pair->relay;
	int error = io->error[RECA_READ_SSD];
	unsigned long flags;

	spin_lock_irqsave(&pair->lock, flags);
	if (error && !pair->members[RECA_READ_SSD].dropped) {
		/* They are the only copies, and go back to the head of the queue. */
		list_splice_tail_init(&pair->backlog.queue, &relay->batch);
		list_splice_tail_init(&relay->batch, &pair->backlog.queue);
		reca_relay_stall(pair, error);
	} else if (relay->flushing) {
		relay->unflushed = false;
	}
	reca_backlog_release(pair, &relay->batch);
	relay->busy = false;
	reca_relay_kick(pair);
	spin_unlock_irqrestore(&pair->lock, flags);
	reca_env_wake(pair->store->env);
}

static void write_batch(struct reca_pair *pair)
{
	struct reca_relay *relay = &pair->relay;
	struct reca_transfer t = {
		.dev = RECA_READ_SSD,
		.op = RECA_WRITE,
		.buf = pair->store->ram->memory,
	};
	struct reca_copy *copy;

	list_for_each_entry(copy, &relay->batch, link) {
		u64 sector = reca_sector_of(copy->block) + __ffs(copy->mask);
		u32 offset = reca_backlog_sector(pair, copy) + __ffs(copy->mask);
		u32 flags = copy->fua ? RECA_FUA : 0;

		if (t.sectors && (sector != t.sector + t.sectors || offset != t.offset + t.sectors ||
				  flags != t.flags)) {
			reca_io_issue(&relay->io, &t);
			t.sectors = 0;
		}
		if (!t.sectors) {
			t.sector = sector;
			t.offset = offset;
			t.flags = flags;
		}
		t.sectors += hweight8(copy->mask);
		relay->unflushed |= !copy->fua;
	}
	reca_io_issue(&relay->io, &t);
}

/* With no backlog, the read SSD's journal is as the other's, and maps only slots that are held. */
static bool gather_trims(struct reca_pair *pair)
{
	struct reca_slot_run *trims = pair->relay.trims, *run = NULL;
	const struct reca_map *map = &pair->store->map;
	u32 number = 0;

	if (!trim_due(pair))
		return false;
	memset(trims, 0, sizeof(pair->relay.trims));
	for (int i = 0; i < 4 * TRIM_BATCH_SLOTS && pair->nr_superseded; i++) {
		number = reca_bitset_next(&pair->superseded, number);
		if (!run || run->first + run->count != number) {
			run = run ? run + 1 : trims;
			if (run == trims + RECA_TRIM_RUNS)
				break;
			run->first = number;
		}
		reca_bitset_remove(&pair->superseded, number);
		pair->nr_superseded--;
		run->count += pair->lacks[number] == RECA_WHOLE_PAGE &&
			      !reca_slot_held(&map->slots[number]);
	}
	return true;
}

static enum chore next_chore(struct reca_pair *pair)
{
	struct list_head *queue = &pair->backlog.queue;
	struct reca_relay *relay = &pair->relay;
	u64 epoch;

	if (relay->busy || relay->stopping)
		return CHORE_NONE;
	if (pair->members[RECA_READ_SSD].dropped) {
		reca_backlog_release(pair, queue);
		reca_backlog_turn_away(pair);
		if (!list_empty(queue))
			reca_relay_kick(pair);
		return CHORE_NONE;
	}
	if (relay->stalled)
		return CHORE_NONE;
	epoch = list_empty(queue) ? pair->epoch : list_first_entry(queue, struct reca_copy, link)->epoch;
	if (epoch > relay->durable && relay->unflushed)
		return CHORE_FLUSH;
	relay->durable = epoch;
	reca_backlog_take_batch(pair, &relay->batch);
	if (!list_empty(&relay->batch))
		return CHORE_COPY;
	return gather_trims(pair) ? CHORE_TRIM : CHORE_NONE;
}

static void do_chore(struct reca_pair *pair, enum chore chore)
{
	struct reca_relay *relay = &pair->relay;

	relay->flushing = chore == CHORE_FLUSH;
	reca_io_begin(&relay->io, chore_done, 0);
	if (chore == CHORE_COPY)
		write_batch(pair);
	else if (chore == CHORE_FLUSH)
		reca_io_flush(&relay->io, RECA_READ_SSD, NULL);
	for (int i = 0; chore == CHORE_TRIM && i < RECA_TRIM_RUNS; i++)
		reca_trim_submit(&relay->io, RECA_READ_SSD, &relay->trims[i]);
	reca_io_end(&relay->io);
}

static void relay_work(struct reca_work *work)
{
	struct reca_pair *pair = container_of(work, struct reca_pair, relay.work);
	unsigned long flags;
	enum chore chore;
	bool announce;

	spin_lock_irqsave(&pair->lock, flags);
	pair->relay.gathering = false;
	reca_pair_follow_knobs(pair);
	chore = next_chore(pair);
	pair->relay.busy |= chore != CHORE_NONE;
	keep_promises(pair);
	announce = pair->announce;
	pair->announce = false;
	spin_unlock_irqrestore(&pair->lock, flags);

	if (chore != CHORE_NONE)
		do_chore(pair, chore);
	reca_pair_write_labels(pair);
	if (announce) {
		reca_cache_kick(pair->store->cache);
		reca_env_notify(pair->store->env);
	}
}

void reca_relay_init(struct reca_pair *pair)
{
	struct reca_relay *relay = &pair->relay;

	reca_work_init(&relay->work, relay_work);
	reca_timer_init(pair->store->env, &relay->timer, &relay->work);
	reca_io_init(&relay->io, pair->store->env, pair->store, true);
	relay->io.unwatched = true;
	INIT_LIST_HEAD(&relay->batch);
	/* Whatever ran before us may not have flushed it. */
	relay->unflushed = true;
}

// SPDX-License-Identifier: GPL-2.0
#include "store.h"

/* What is in flight. */
struct load {
	u32 jobs;
	u32 pages;
	bool reading;
	struct reca_destage *free_job;
};

static struct reca_destager *destager_of(struct reca_io *io)
{
	return container_of(io, struct reca_destager, io);
}

static void batch_committed(struct reca_io *io)
{
	struct reca_destager *d = destager_of(io);
	struct reca_store *store = d->store;

	/* An SSD that can only be read fails every commit, yet its data does reach the disk. */
	reca_pace_note_batch(&store->pace,
			     !d->batch_cleaned && (reca_io_error(io) || d->batch_failures));
	d->batch_regions = 0;
	d->batch_pages = 0;
	d->batch_cleaned = 0;
	d->batch_failures = 0;
	if (reca_health_retired(&store->health))
		reca_env_notify(store->env);
	reca_env_wake(store->env);
	/* Pairs with the acquire in destage_work(), which has the batch again. */
	smp_store_release(&d->closing, false);
	reca_destage_kick(d);
}

static void mark_clean(struct reca_destager *d, const struct reca_span *span)
{
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(&d->store->map, reca_page_of(span->start), &region);
	spin_lock_irqsave(&region.shard->lock, flags);
	reca_for_each_page(page, span->start, span->end) {
		struct reca_slot *slot = reca_map_find(&region, page);

		if (!slot || !(slot->flags & RECA_SLOT_DESTAGING))
			continue;
		slot->flags &= ~RECA_SLOT_DESTAGING;
		reca_ledger_set_dirty(&d->store->ledger, slot, 0);
		d->batch_cleaned++;
	}
	spin_unlock_irqrestore(&region.shard->lock, flags);
}

static void batch_flushed(struct reca_io *io)
{
	struct reca_destager *d = destager_of(io);

	if (reca_io_error(io))
		d->batch_failures++;
	for (u32 i = 0; i < d->batch_regions && !reca_io_error(io); i++) {
		mark_clean(d, &d->batch[i]);
		reca_env_yield();
	}
	reca_io_begin(io, batch_committed, 0);
	reca_journal_commit(&d->store->journal, io);
	reca_io_end(io);
}

static void close_batch(struct reca_destager *d)
{
	d->closing = true;
	reca_io_begin(&d->io, batch_flushed, 0);
	/* Or a power cut would lose data whose only durable copy we then let go. */
	if (d->batch_regions)
		reca_io_flush(&d->io, RECA_DISK, NULL);
	reca_io_end(&d->io);
}

static void take_back(struct reca_destager *d, struct reca_destage *job)
{
	if (job->buf == d->spare)
		d->spare_taken = false;
	else
		reca_buf_free(d->store->env, job->buf);
	d->batch_failures += job->failed;
	if (job->written) {
		d->batch[d->batch_regions++] = job->span;
		d->batch_pages += job->pages;
	}
	job->state = RECA_DESTAGE_FREE;
}

static struct load survey_jobs(struct reca_destager *d)
{
	struct load load = {};

	for (struct reca_destage *job = d->destages; job < d->destages + RECA_MAX_DESTAGES; job++) {
		/* Pairs with the release in set_state(). */
		enum reca_destage_state state = smp_load_acquire(&job->state);

		if (state == RECA_DESTAGE_DONE)
			take_back(d, job);
		if (state == RECA_DESTAGE_DONE || state == RECA_DESTAGE_FREE) {
			load.free_job = job;
			continue;
		}
		load.jobs++;
		load.pages += job->pages;
		load.reading |= state == RECA_DESTAGE_READING;
	}
	return load;
}

static bool batch_open(const struct reca_destager *d)
{
	return d->batch_regions || d->batch_failures;
}

/* A batch ends with the route, or one job's marks could be taken for another's. */
static bool batch_full(const struct reca_destager *d, const struct load *load)
{
	return d->batch_regions + d->batch_failures + load->jobs >= RECA_BATCH_REGIONS ||
	       d->batch_pages + load->pages > d->store->map.nr_slots / 8 ||
	       (reca_route_done(&d->route) && (batch_open(d) || load->jobs));
}

/* One job reads at a time, so they reach the disk in order. */
static void start_job(struct reca_destager *d, const struct load *load,
		      const struct reca_orders *orders)
{
	if (load->jobs >= orders->depth || load->reading || d->spare_taken)
		return;
	if (reca_route_done(&d->route))
		reca_route_plan(&d->route, &d->store->ledger);
	if (!reca_route_done(&d->route) &&
	    !reca_destage_region(d, load->free_job, reca_route_take(&d->route), orders->gently))
		reca_destage_kick(d);
}

static void destage_work(struct reca_work *work)
{
	struct reca_destager *d = container_of(work, struct reca_destager, work);
	struct reca_store *store = d->store;
	struct reca_orders orders;
	struct load load;

	/* Pairs with the release in batch_committed(). */
	if (d->stopped || smp_load_acquire(&d->closing))
		return;
	load = survey_jobs(d);
	if (READ_ONCE(d->stopping)) {
		WRITE_ONCE(d->stopped, !load.jobs);
		reca_env_wake(store->env);
		return;
	}

	orders = reca_pace_orders(&store->pace, d->batch_pages + load.pages);
	reca_ledger_set_alarm(&store->ledger, orders.alarm);
	if (orders.delay)
		reca_timer_arm(&d->timer, orders.delay);

	if (orders.destage && !orders.commit && !batch_full(d, &load))
		start_job(d, &load, &orders);
	else if (!load.jobs && (orders.commit || batch_open(d)))
		close_batch(d);
	/* A discard, or a caller's flush, can be what leaves nothing to clean. */
	else if (!load.jobs)
		reca_env_wake(store->env);
}

void reca_destage_kick(struct reca_destager *d)
{
	reca_work_queue(d->store->env, &d->work);
}

void reca_destage_stop(struct reca_destager *d)
{
	WRITE_ONCE(d->stopping, true);
	reca_destage_kick(d);
	reca_env_wait(d->store->env, READ_ONCE(d->stopped));
}

size_t reca_destage_bytes(u32 nr_slots)
{
	return reca_route_bytes(nr_slots) + (size_t)RECA_SPARE_PAGES * RECA_PAGE_BYTES;
}

int reca_destage_init(struct reca_destager *d, struct reca_store *store)
{
	struct reca_env *env = store->env;

	d->store = store;
	reca_work_init(&d->work, destage_work);
	reca_timer_init(env, &d->timer, &d->work);
	reca_io_init(&d->io, env, store, true);
	for (int i = 0; i < RECA_MAX_DESTAGES; i++)
		reca_io_init(&d->destages[i].io, env, store, true);
	d->spare = reca_buf_alloc(env, RECA_SPARE_PAGES);
	return d->spare ? reca_route_init(&d->route, env, store->map.nr_slots) : -ENOMEM;
}

void reca_destage_exit(struct reca_destager *d, struct reca_env *env)
{
	reca_route_exit(&d->route, env);
	reca_buf_free(env, d->spare);
}

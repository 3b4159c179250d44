// SPDX-License-Identifier: GPL-2.0
#include "destage.h"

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

	/* An SSD that can only be read fails every commit, yet its data does reach the disk. */
	reca_pace_note_batch(&d->pace,
			     !d->batch_cleaned && (reca_io_error(io) || d->batch_failures));
	d->batch_regions = 0;
	d->batch_pages = 0;
	d->batch_cleaned = 0;
	d->batch_failures = 0;
	if (reca_ssd_retired(io->ssd))
		reca_env_notify(d->env);
	reca_env_wake(d->env);
	/* Pairs with the acquire in destage_work(), which has the batch again. */
	smp_store_release(&d->closing, false);
	reca_destage_kick(d);
}

static void mark_clean(struct reca_destager *d, const struct reca_span *span)
{
	struct reca_region region;
	unsigned long flags;

	reca_map_locate(d->map, reca_page_of(span->start), &region);
	reca_region_lock(&region, flags);
	reca_for_each_page(page, span->start, span->end) {
		struct reca_entry entry = reca_map_lookup(&region, page);

		if (!(entry.flags & RECA_ENTRY_DESTAGING))
			continue;
		reca_map_set_flag(&region, entry.slot, RECA_ENTRY_DESTAGING, false);
		reca_ledger_set_dirty(d->journal->ledger, &region, entry, 0);
		d->batch_cleaned++;
	}
	reca_region_unlock(&region, flags);
}

static void batch_flushed(struct reca_io *io)
{
	struct reca_destager *d = destager_of(io);
	bool failed = reca_io_error(io) && RECA_RULE(failed_flush_cleans_nothing);

	d->batch_failures += failed;
	for (u32 i = 0; i < d->batch_regions && !failed; i++) {
		mark_clean(d, &d->batch[i]);
		reca_env_yield();
	}
	reca_io_begin(io, batch_committed, 0);
	reca_journal_commit(d->journal, io);
	reca_io_end(io);
}

static void close_batch(struct reca_destager *d)
{
	d->closing = true;
	reca_io_begin(&d->io, batch_flushed, 0);
	/* The SSD's copy is about to be given up, so the disk's must be durable. */
	if (d->batch_regions && RECA_RULE(flush_disk_before_clean))
		reca_io_flush(&d->io, RECA_DISK, NULL);
	reca_io_end(&d->io);
}

static void take_back(struct reca_destager *d, struct reca_destage *job)
{
	if (job->buf == d->spare)
		d->spare_taken = false;
	else
		reca_buf_free(d->env, job->buf);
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
	       d->batch_pages + load->pages > reca_map_size(d->map) / 8 ||
	       (RECA_RULE(batch_has_region_once) && reca_route_done(&d->route) &&
		(batch_open(d) || load->jobs));
}

/* One job reads at a time, so they reach the disk in order. */
static void start_job(struct reca_destager *d, const struct load *load,
		      const struct reca_orders *orders)
{
	if (load->jobs >= orders->depth || load->reading || d->spare_taken)
		return;
	if (reca_route_done(&d->route))
		reca_route_plan(&d->route, d->journal->ledger);
	if (!reca_route_done(&d->route) &&
	    !reca_destage_region(d, load->free_job, reca_route_take(&d->route), orders->gently))
		reca_destage_kick(d);
}

static void destage_work(struct reca_work *work)
{
	struct reca_destager *d = container_of(work, struct reca_destager, work);
	struct reca_orders orders;
	struct load load;

	/* Pairs with the release in batch_committed(). */
	if (READ_ONCE(d->stopped) || smp_load_acquire(&d->closing))
		return;
	load = survey_jobs(d);
	if (READ_ONCE(d->stopping)) {
		WRITE_ONCE(d->stopped, !load.jobs);
		reca_env_wake(d->env);
		return;
	}

	orders = reca_pace_orders(&d->pace, d->batch_pages + load.pages);
	reca_ledger_set_alarm(d->journal->ledger, orders.alarm);
	if (orders.delay)
		reca_timer_arm(&d->timer, orders.delay);

	if (orders.destage && !orders.commit && !batch_full(d, &load))
		start_job(d, &load, &orders);
	else if (!load.jobs && (orders.commit || batch_open(d)))
		close_batch(d);
	/* A discard, or a caller's flush, can be what leaves nothing to clean. */
	else if (!load.jobs)
		reca_env_wake(d->env);
}

void reca_destage_resume(struct reca_destager *d)
{
	WRITE_ONCE(d->stopping, false);
	WRITE_ONCE(d->stopped, false);
}

void reca_destage_stop(struct reca_destager *d)
{
	WRITE_ONCE(d->stopping, true);
	reca_destage_kick(d);
	reca_env_wait(d->env, READ_ONCE(d->stopped));
	reca_timer_cancel(&d->timer);
	WRITE_ONCE(d->pace.disk->on_idle, NULL);
}

size_t reca_destage_bytes(u32 nr_slots)
{
	return reca_route_bytes(nr_slots) + (size_t)RECA_SPARE_PAGES * RECA_PAGE_BYTES;
}

int reca_destage_init(struct reca_destager *d, struct reca_journal *journal, struct reca_disk *disk,
		      const struct reca_pace_knobs *knobs, struct reca_cleaning *cleaning)
{
	struct reca_env *env = disk->env;

	d->env = env;
	d->map = journal->ledger->map;
	d->journal = journal;
	d->stopped = true;
	d->pace = (struct reca_pace){ journal, disk, &d->work, knobs, .cleaning = cleaning };
	reca_pace_init(&d->pace);
	reca_work_init(&d->work, destage_work);
	reca_timer_init(env, &d->timer, &d->work);
	journal->ledger->on_alarm = &d->work;
	journal->ssd->on_change = &d->work;
	reca_io_init(&d->io, env, journal->ssd, NULL);
	for (int i = 0; i < RECA_MAX_DESTAGES; i++) {
		d->destages[i].destager = d;
		reca_io_init(&d->destages[i].io, env, journal->ssd, NULL);
	}
	d->spare = reca_buf_alloc(env, RECA_SPARE_PAGES);
	return d->spare ? reca_route_init(&d->route, env, reca_map_size(d->map)) : -ENOMEM;
}

void reca_destage_exit(struct reca_destager *d)
{
	reca_work_cancel(d->env, &d->work);
	reca_route_exit(&d->route, d->env);
	reca_buf_free(d->env, d->spare);
}

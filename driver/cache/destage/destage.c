// SPDX-License-Identifier: GPL-2.0
#include "destage.h"

#define MAX_JOBS		256
#define MAX_BUFFER_PAGES	8192
/* A flush may come behind a batch's commit, so that must be short. */
#define MAX_BATCH_PAGES		16384
#define MAX_BATCH_NS		(5ULL * NSEC_PER_SEC)

/* The jobs in flight, added up. */
struct load {
	u32 jobs;
	u32 pages;
	u32 buffer_pages;
	u32 ssd_pages;		/* that are being read */
	u64 disk_ns;
};

static u32 span_pages(const struct reca_stretch *stretch)
{
	return sectors_to_pages(stretch->span.end - stretch->span.start);
}

static void add_to_load(struct load *load, const struct reca_job *job, enum reca_job_state state)
{
	load->jobs++;
	load->pages += job->stretch.pages;
	load->buffer_pages += span_pages(&job->stretch);
	if (state == RECA_JOB_READING)
		load->ssd_pages += min(job->step_pages, job->stretch.pages);
	/* A job may be waiting for a throttled caller, and must not hold up the others. */
	if (state != RECA_JOB_WAITING)
		load->disk_ns += job->stretch.disk_ns;
}

/* Without memory it cuts @stretch down to the spare buffer. NULL: that is taken. */
static struct reca_job *alloc_job(struct reca_destager *d, struct reca_stretch *stretch)
{
	struct reca_job *job = reca_env_try_alloc(d->env, sizeof(*job));

	if (job)
		job->buf = reca_buf_try_alloc(d->env, span_pages(stretch));
	if (job && job->buf)
		return job;
	reca_env_free(d->env, job, sizeof(*job));
	if (d->spare_taken)
		return NULL;
	d->spare_taken = true;
	stretch->span.end = min(stretch->span.end,
				stretch->span.start + pages_to_sectors(RECA_SPARE_PAGES));
	stretch->pages = min_t(u32, stretch->pages, RECA_SPARE_PAGES);
	return &d->spare;
}

static void free_job(struct reca_destager *d, struct reca_job *job)
{
	list_del(&job->link);
	if (job == &d->spare) {
		d->spare_taken = false;
		return;
	}
	reca_buf_free(d->env, job->buf);
	reca_env_free(d->env, job, sizeof(*job));
}

static void init_io(struct reca_destager *d, struct reca_io *io)
{
	reca_io_init(io, d->env, d->journal->ssd, d->route.disk);
	io->urgency = RECA_BACKGROUND;
}

static bool start_job(struct reca_destager *d, struct reca_stretch *stretch, bool follows,
		      const struct reca_orders *orders, struct load *load)
{
	struct reca_job *job = alloc_job(d, stretch);

	if (!job)
		return false;
	init_io(d, &job->io);
	job->on_change = &d->work;
	job->stretch = *stretch;
	job->step_pages = orders->ssd_pages;
	job->follows = follows;
	list_add_tail(&job->link, &d->jobs);
	add_to_load(load, job, RECA_JOB_READING);
	reca_route_take(&d->route, stretch);
	reca_pace_note_start(&d->pace, stretch->pages);
	reca_job_start(job, d->withdrawal);
	return true;
}

static bool has_room(struct reca_destager *d, const struct reca_orders *orders,
		     const struct load *load)
{
	return load->disk_ns < orders->disk_ns && load->ssd_pages < orders->ssd_pages &&
	       load->jobs < MAX_JOBS && load->buffer_pages < MAX_BUFFER_PAGES &&
	       reca_pace_wants_more(&d->pace, orders);
}

/* Returns false if the pass is over. */
static bool start_jobs(struct reca_destager *d, const struct reca_orders *orders, struct load *load)
{
	struct reca_stretch stretch;

	while (has_room(d, orders, load)) {
		bool follows = false;

		if (!reca_route_next(&d->route, orders->job_ns, &stretch))
			return false;
		do {
			if (!start_job(d, &stretch, follows, orders, load))
				return true;
			follows = true;
		} while (reca_route_next_in_group(&d->route, &stretch));
	}
	return true;
}

/* Behind a full queue, tags go to each submitter in turn, so each group needs its own. */
static void write_group(struct reca_destager *d, struct reca_job *first)
{
	if (first)
		reca_job_write(first, reca_disk_load_ns(d->route.disk));
}

/* Jobs read side by side, but reach the disk in order, and those of a group together. */
static void write_ready_jobs(struct reca_destager *d)
{
	struct reca_job *job, *first = NULL, **last = &first;

	list_for_each_entry(job, &d->jobs, link) {
		enum reca_job_state state = reca_job_state(job);

		if (!job->follows) {
			write_group(d, first);
			first = NULL;
			last = &first;
		}
		if (state == RECA_JOB_READING)
			return;
		if (state == RECA_JOB_READY) {
			job->along = NULL;
			*last = job;
			last = &job->along;
		}
	}
	write_group(d, first);
}

static bool batch_full(const struct reca_destager *d)
{
	return reca_batch_jobs(d->open) >= RECA_BATCH_JOBS ||
	       d->open->pages > min_t(u32, d->pace.nr_slots / 16, MAX_BATCH_PAGES);
}

/* Puts the jobs that are done in the open batch, while that has room. */
static struct load survey_jobs(struct reca_destager *d)
{
	struct reca_job *job, *next;
	struct load load = {};

	list_for_each_entry_safe(job, next, &d->jobs, link) {
		enum reca_job_state state = reca_job_state(job);

		if (state != RECA_JOB_DONE || batch_full(d)) {
			add_to_load(&load, job, state);
			continue;
		}
		if (!reca_batch_jobs(d->open))
			d->opened = reca_env_now(d->env);
		reca_batch_add(d->open, job);
		reca_pace_note_written(&d->pace, job->written ? job->stretch.pages : 0);
		free_job(d, job);
	}
	return load;
}

static bool closing(struct reca_destager *d)
{
	if (reca_batch_state(d->other) == RECA_BATCH_CLOSED) {
		reca_pace_note_batch(&d->pace, reca_batch_reopen(d->other));
		reca_env_wake(d->env);
	}
	return reca_batch_state(d->other) != RECA_BATCH_OPEN;
}

static void close_batch(struct reca_destager *d)
{
	swap(d->open, d->other);
	reca_batch_close(d->other);
	/* Some jobs may have found it full. */
	reca_destage_kick(d);
}

static void stop_when_quiet(struct reca_destager *d, bool is_closing, const struct load *load)
{
	if (is_closing)
		return;
	if (reca_batch_jobs(d->open) && (!load->jobs || batch_full(d))) {
		close_batch(d);
	} else if (!load->jobs) {
		/* Pairs with the acquire in reca_destage_stop(). */
		smp_store_release(&d->stopped, true);
		reca_env_wake(d->env);
	}
}

/* With no job in flight, none to start, and no batch closing. */
static void wind_up(struct reca_destager *d, const struct reca_orders *orders, bool pass_over)
{
	if (orders->commit || (reca_batch_jobs(d->open) &&
			       (!pass_over || RECA_RULE(batch_has_page_once)))) {
		close_batch(d);
	} else if (pass_over) {
		/* Not sooner, or one job's marks could be taken for another's. */
		reca_route_turn(&d->route);
		reca_destage_kick(d);
	} else {
		/*
		 * After a failure the pass must go on, or a bad stripe would come first for ever.
		 */
		if (!READ_ONCE(d->pace.failures))
			reca_route_rest(&d->route);
		/* A discard, or a caller's flush, can be what leaves nothing to clean. */
		reca_env_wake(d->env);
	}
}

static void destage_work(struct reca_work *work)
{
	struct reca_destager *d = container_of(work, struct reca_destager, work);
	struct reca_orders orders;
	bool is_closing, pass_over;
	struct load load;

	/* Pairs with the release in reca_destage_resume(). */
	if (smp_load_acquire(&d->stopped))
		return;
	/* Before anything that may wait for the disk. */
	reca_autocommit_arm(&d->autocommit);
	write_ready_jobs(d);
	is_closing = closing(d);
	load = survey_jobs(d);
	if (READ_ONCE(d->stopping)) {
		stop_when_quiet(d, is_closing, &load);
		return;
	}

	orders = reca_pace_orders(&d->pace,
				  load.pages + d->open->pages + READ_ONCE(d->other->pages));
	reca_ledger_set_alarm(d->journal->ledger, d->pace.share, orders.alarm);
	pass_over = !start_jobs(d, &orders, &load);
	if (orders.delay)
		reca_timer_arm(&d->timer, orders.delay);
	if (is_closing)
		return;
	if (batch_full(d) ||
	    (reca_batch_jobs(d->open) && reca_env_now(d->env) > d->opened + MAX_BATCH_NS))
		close_batch(d);
	else if (!load.jobs && (pass_over || !orders.destage))
		wind_up(d, &orders, pass_over);
}

void reca_destage_resume(struct reca_destager *d)
{
	reca_autocommit_resume(&d->autocommit);
	reca_route_rest(&d->route);
	WRITE_ONCE(d->stopping, false);
	/* Pairs with the acquire in destage_work(). */
	smp_store_release(&d->stopped, false);
}

void reca_destage_stop(struct reca_destager *d)
{
	WRITE_ONCE(d->stopping, true);
	reca_destage_kick(d);
	/* Pairs with the release in stop_when_quiet(). */
	reca_env_wait(d->env, smp_load_acquire(&d->stopped));
	reca_autocommit_stop(&d->autocommit);
	reca_timer_cancel(&d->timer);
	WRITE_ONCE(d->pace.disk->on_idle, NULL);
}

int reca_destage_init(struct reca_destager *d, struct reca_withdrawal *withdrawal,
		      struct reca_disk *disk, const struct reca_pace_knobs *knobs,
		      struct reca_cleaning *cleaning)
{
	struct reca_journal *journal = withdrawal->journal;
	struct reca_share *share = withdrawal->share;

	d->env = disk->env;
	d->journal = journal;
	d->withdrawal = withdrawal;
	d->route.map = journal->ledger->map;
	d->route.disk = disk;
	d->stopped = true;
	d->pace = (struct reca_pace){ journal, share, disk, &d->work, knobs, .cleaning = cleaning };
	reca_pace_init(&d->pace);
	reca_autocommit_init(&d->autocommit, d->env, journal, share, &d->work);
	reca_work_init(&d->work, destage_work);
	reca_timer_init(d->env, &d->timer, &d->work);
	share->on_alarm = &d->work;
	INIT_LIST_HEAD(&d->jobs);
	for (size_t i = 0; i < ARRAY_SIZE(d->batches); i++) {
		init_io(d, &d->batches[i].io);
		d->batches[i].journal = journal;
		d->batches[i].on_closed = &d->work;
	}
	d->open = &d->batches[0];
	d->other = &d->batches[1];
	d->spare.buf = reca_buf_alloc(d->env, RECA_SPARE_PAGES);
	return d->spare.buf ? 0 : -ENOMEM;
}

void reca_destage_exit(struct reca_destager *d)
{
	reca_work_cancel(d->env, &d->work);
	reca_route_exit(&d->route);
	reca_buf_free(d->env, d->spare.buf);
}

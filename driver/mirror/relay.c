// SPDX-License-Identifier: GPL-2.0
/* Repeats the backlog on the read SSD, a batch at a time, and completes the barriers. */
#include "internal.h"

#define TRIM_BATCH_SLOTS	256
/* Waking a worker for each write would cost more than the copy does. */
#define GATHER_COPIES		32
#define GATHER_NS		(2 * NSEC_PER_MSEC)

enum job { JOB_NONE, JOB_COPY, JOB_FLUSH, JOB_TRIM };

void reca_mirror_kick(struct reca_mirror *mirror)
{
	reca_work_queue(mirror->env, &mirror->relay.work);
}

static bool trim_due(const struct reca_mirror *mirror)
{
	return !READ_ONCE(mirror->ssd->suspended) &&
	       mirror->nr_superseded >= min_t(u32, TRIM_BATCH_SLOTS, mirror->client->nr_slots / 8);
}

static bool batch_due(const struct reca_mirror *mirror)
{
	return mirror->backlog.nr_copies >= GATHER_COPIES || trim_due(mirror);
}

static void gather(struct reca_relay *relay)
{
	if (!relay->gathering)
		reca_timer_arm(&relay->timer, GATHER_NS);
	relay->gathering = true;
}

void reca_relay_nudge(struct reca_mirror *mirror, bool urgent)
{
	struct reca_relay *relay = &mirror->relay;

	lockdep_assert_held(&mirror->lock);
	relay->stalled = false;
	if (relay->busy && !urgent)
		return;
	if (urgent || batch_due(mirror))
		reca_mirror_kick(mirror);
	else if (mirror->backlog.nr_copies)
		gather(relay);
}

static void complete_barrier(struct reca_io *io, int error)
{
	list_del(&io->link);
	io->error[RECA_SSD] = error;
	reca_io_defer(io, io->next);
}

void reca_relay_stall(struct reca_mirror *mirror, int error)
{
	struct reca_io *io, *next;

	lockdep_assert_held(&mirror->lock);
	mirror->relay.stalled = true;
	reca_backlog_reject_waiters(mirror);
	list_for_each_entry_safe(io, next, &mirror->barriers, link)
		complete_barrier(io, error);
}

static void complete_barriers(struct reca_mirror *mirror)
{
	struct reca_io *io, *next;

	/* With a wrong label, a crash could start the cache from an SSD that missed a write. */
	if (RECA_RULE(barrier_waits_for_label) &&
	    (!reca_mirror_labels_current(mirror) ||
	     (mirror->members[RECA_SSD].dropped && mirror->relay.durable < mirror->catch_up)))
		return;
	list_for_each_entry_safe(io, next, &mirror->barriers, link)
		if (io->group <= mirror->relay.durable || mirror->members[RECA_READ_SSD].dropped ||
		    !RECA_RULE(barrier_waits_for_read_ssd))
			complete_barrier(io, 0);
}

/* After a long batch more copies will come soon, so a few that are not awaited can stay. */
static bool may_gather(const struct reca_mirror *mirror, u32 sent)
{
	return sent >= GATHER_COPIES / 2 && mirror->backlog.nr_copies && !batch_due(mirror) &&
	       mirror->relay.durable == mirror->group && list_empty(&mirror->barriers) &&
	       list_empty(&mirror->backlog.waiters);
}

static void job_done(struct reca_io *io)
{
	struct reca_mirror *mirror = container_of(io, struct reca_mirror, relay.io);
	struct reca_relay *relay = &mirror->relay;
	int error = io->error[RECA_READ_SSD];
	struct reca_env *env = io->env;
	unsigned long flags;
	u32 before;

	spin_lock_irqsave(&mirror->lock, flags);
	before = mirror->backlog.nr_copies;
	if (error && !mirror->members[RECA_READ_SSD].dropped) {
		/* They are the only copies, and go back to the head of the queue. */
		list_splice_tail_init(&mirror->backlog.queue, &relay->batch);
		list_splice_tail_init(&relay->batch, &mirror->backlog.queue);
		reca_relay_stall(mirror, error);
	} else if (relay->flushing) {
		relay->unflushed = false;
	}
	reca_backlog_release(mirror, &relay->batch);
	relay->busy = false;
	if (!error && may_gather(mirror, before - mirror->backlog.nr_copies))
		gather(relay);
	else
		reca_mirror_kick(mirror);
	spin_unlock_irqrestore(&mirror->lock, flags);
	reca_env_wake(env);
}

static void write_batch(struct reca_mirror *mirror)
{
	struct reca_relay *relay = &mirror->relay;
	struct reca_transfer t = {
		.dev = RECA_READ_SSD,
		.op = RECA_WRITE,
		.buf = mirror->arena->memory,
	};
	struct reca_copy *copy;

	list_for_each_entry(copy, &relay->batch, link) {
		u64 sector = pages_to_sectors(copy->block) + __ffs(copy->mask);
		u32 offset = reca_backlog_sector(mirror, copy) + __ffs(copy->mask);
		u32 flags = copy->fua ? RECA_FUA : 0;

		if (t.sectors && (sector != t.sector + t.sectors ||
				  offset != t.offset + t.sectors || flags != t.flags)) {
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
static bool gather_trims(struct reca_mirror *mirror)
{
	struct reca_slot_run *trims = mirror->relay.trims, *run = NULL;
	u32 number = 0;

	if (!trim_due(mirror))
		return false;
	memset(trims, 0, sizeof(mirror->relay.trims));
	for (int i = 0; i < 4 * TRIM_BATCH_SLOTS && mirror->nr_superseded; i++) {
		number = reca_bitset_next(&mirror->superseded, number);
		if (!run || slot_plus(run->first, run->count) != to_slot(number)) {
			run = run ? run + 1 : trims;
			if (run == trims + RECA_TRIM_RUNS)
				break;
			run->first = to_slot(number);
		}
		reca_bitset_remove(&mirror->superseded, number);
		mirror->nr_superseded--;
		run->count += mirror->lacks[number] == RECA_WHOLE_PAGE &&
			      !mirror->client->held(mirror->client, to_slot(number));
	}
	return true;
}

static enum job next_job(struct reca_mirror *mirror)
{
	struct list_head *queue = &mirror->backlog.queue;
	struct reca_relay *relay = &mirror->relay;
	u64 group;

	if (relay->busy || READ_ONCE(relay->stopping))
		return JOB_NONE;
	if (mirror->members[RECA_READ_SSD].dropped) {
		reca_backlog_release(mirror, queue);
		reca_backlog_reject_waiters(mirror);
		if (!list_empty(queue))
			reca_mirror_kick(mirror);
		return JOB_NONE;
	}
	if (relay->stalled)
		return JOB_NONE;
	group = list_empty(queue) ? mirror->group :
		list_first_entry(queue, struct reca_copy, link)->group;
	if (RECA_RULE(flush_between_groups) && group > relay->durable && relay->unflushed)
		return JOB_FLUSH;
	relay->durable = group;
	reca_backlog_take_batch(mirror, &relay->batch);
	if (!list_empty(&relay->batch))
		return JOB_COPY;
	return gather_trims(mirror) ? JOB_TRIM : JOB_NONE;
}

static void do_job(struct reca_mirror *mirror, enum job job)
{
	struct reca_relay *relay = &mirror->relay;

	relay->flushing = job == JOB_FLUSH;
	reca_io_begin(&relay->io, job_done, 0);
	if (job == JOB_COPY)
		write_batch(mirror);
	else if (job == JOB_FLUSH)
		reca_io_flush(&relay->io, RECA_READ_SSD, NULL);
	for (int i = 0; job == JOB_TRIM && i < RECA_TRIM_RUNS; i++)
		reca_ssd_trim(&relay->io, RECA_READ_SSD, mirror->client->first_sector,
			      relay->trims[i]);
	reca_io_end(&relay->io);
}

static void relay_work(struct reca_work *work)
{
	struct reca_mirror *mirror = container_of(work, struct reca_mirror, relay.work);
	unsigned long flags;
	enum job job;
	bool announce;

	spin_lock_irqsave(&mirror->lock, flags);
	mirror->relay.gathering = false;
	reca_mirror_follow_knobs(mirror);
	job = next_job(mirror);
	mirror->relay.busy |= job != JOB_NONE;
	complete_barriers(mirror);
	announce = mirror->announce;
	mirror->announce = false;
	spin_unlock_irqrestore(&mirror->lock, flags);

	if (job != JOB_NONE)
		do_job(mirror, job);
	reca_mirror_write_labels(mirror);
	if (announce) {
		reca_ssd_note_change(mirror->ssd);
		reca_env_notify(mirror->env);
	}
}

void reca_relay_init(struct reca_mirror *mirror)
{
	struct reca_relay *relay = &mirror->relay;

	reca_work_init(&relay->work, relay_work);
	reca_timer_init(mirror->env, &relay->timer, &relay->work);
	reca_io_init(&relay->io, mirror->env, mirror->ssd, NULL);
	relay->io.unwatched = true;
	INIT_LIST_HEAD(&relay->batch);
	/* Whatever ran before us may not have flushed it. */
	relay->unflushed = true;
}

// SPDX-License-Identifier: GPL-2.0
#include "copier.h"
#include "ssd.h"

static void count_transfer(struct reca_env *env, const struct reca_transfer *t)
{
	static const u8 stats[RECA_NR_DEVS][2] = {
		[RECA_DISK] = { RECA_STAT_DISK_READ_BYTES, RECA_STAT_DISK_WRITTEN_BYTES },
		[RECA_SSD] = { RECA_STAT_SSD_READ_BYTES, RECA_STAT_SSD_WRITTEN_BYTES },
		[RECA_READ_SSD] = { RECA_STAT_READ_SSD_READ_BYTES,
				    RECA_STAT_READ_SSD_WRITTEN_BYTES },
	};

	if (t->op != RECA_DISCARD)
		reca_env_count(env, stats[t->dev][t->op != RECA_READ],
			       (u64)t->sectors << SECTOR_SHIFT);
	else if (t->dev != RECA_DISK)
		reca_env_count(env, RECA_STAT_TRIMMED_BYTES, (u64)t->sectors << SECTOR_SHIFT);
}

static bool wears_ssd(const struct reca_io *io, const struct reca_transfer *t)
{
	return t->op != RECA_READ && t->dev != RECA_DISK && t->op != RECA_DISCARD && io->ssd;
}

static void note_wear(struct reca_io *io, const struct reca_transfer *t)
{
	u64 bytes = (u64)t->sectors << SECTOR_SHIFT;

	if (unlikely(reca_odometer_add(&io->ssd->odometer, t->dev, bytes)))
		reca_ssd_note_change(io->ssd);
	if (t->dev == RECA_SSD && unlikely(READ_ONCE(*io->ssd->wear.limit)) && !io->unwatched)
		reca_ssd_note_wear(io->ssd, bytes);
}

static void issue_to_disk(struct reca_io *io, struct reca_transfer t)
{
	t.sector -= t.op == RECA_FLUSH ? 0 : io->disk->base;
	reca_disk_begin(io->disk, io->urgency, &t);
	reca_env_submit(io->env, io, &t);
}

void reca_io_issue(struct reca_io *io, const struct reca_transfer *t)
{
	count_transfer(io->env, t);
	if (wears_ssd(io, t))
		note_wear(io, t);
	if (t->op != RECA_READ && io->ssd && unlikely(io->ssd->copier))
		reca_copier_note(io->ssd->copier, t);
	atomic_inc(&io->pending);
	if (t->dev == RECA_DISK && io->disk)
		issue_to_disk(io, *t);
	else
		reca_env_submit(io->env, io, t);
}

void reca_io_submit(struct reca_io *io, const struct reca_transfer *t)
{
	if (t->dev != RECA_SSD || !io->ssd)
		reca_io_issue(io, t);
	else if (t->op == RECA_READ)
		io->ssd->ops->read(io, t);
	else if (t->op == RECA_FLUSH)
		io->ssd->ops->flush(io, t);
	else if (t->op == RECA_DISCARD)
		io->ssd->ops->trim(io, t);
	else
		io->ssd->ops->write(io, t);
}

void reca_io_make_room(struct reca_io *io, u32 pages, reca_step_fn step)
{
	if (!io->ssd || !io->ssd->ops->reserve || !pages || io->ssd->ops->reserve(io, pages, step))
		step(io);
}

void reca_io_flush(struct reca_io *io, enum reca_dev dev, struct reca_request *req)
{
	reca_io_submit(io, &(struct reca_transfer){ .dev = dev, .op = RECA_FLUSH, .req = req });
}

static void run_next(struct reca_work *work)
{
	struct reca_io *io = container_of(work, struct reca_io, work);

	io->next(io);
}

void reca_io_defer(struct reca_io *io, reca_step_fn step)
{
	io->next = step;
	reca_work_init(&io->work, run_next);
	reca_work_queue(io->env, &io->work);
}

void reca_io_end(struct reca_io *io)
{
	if (!atomic_dec_and_test(&io->pending))
		return;
	if (unlikely(io->ssd_flags) && !io->ssd->ops->end_step(io))
		return;
	if (io->step_flags & RECA_IO_ATOMIC)
		io->next(io);
	else
		reca_io_defer(io, io->next);
}

static void note_error(struct reca_io *io, enum reca_dev dev, int error)
{
	static const u8 stats[RECA_NR_DEVS] = {
		[RECA_DISK] = RECA_STAT_DISK_ERRORS,
		[RECA_SSD] = RECA_STAT_SSD_ERRORS,
		[RECA_READ_SSD] = RECA_STAT_READ_SSD_ERRORS,
	};
	struct reca_ssd *ssd = io->ssd;

	WRITE_ONCE(io->error[dev], error);
	reca_env_count(io->env, stats[dev], 1);
	if (dev == RECA_DISK && ssd && (io->step_flags & RECA_IO_FLUSHES) &&
	    RECA_RULE(any_failed_flush_counts))
		atomic_inc(&ssd->failed_disk_flushes);
	if (dev == RECA_DISK || !ssd)
		return;
	if (error == -RECA_EHUNG)
		reca_ssd_fail(ssd, dev);
	else if (io->step_flags & RECA_IO_DATA)
		reca_ssd_probe(ssd, dev);
	else if (!reca_ssd_do_without(ssd, dev) && !io->unwatched)
		reca_ssd_strike(ssd, dev);
}

void reca_io_endio(struct reca_io *io, enum reca_dev dev, int error)
{
	if (unlikely(error))
		note_error(io, dev, error);
	else if (dev != RECA_DISK && io->ssd && unlikely(atomic_read(&io->ssd->strikes[dev]) > 0) &&
		 !io->unwatched)
		atomic_dec(&io->ssd->strikes[dev]);
	if (dev == RECA_DISK && io->disk)
		reca_disk_end(io->disk, io->urgency);
	reca_io_end(io);
}

void reca_waiter_wake(struct reca_io *io)
{
	struct reca_env *env = io->env;

	/* Pairs with the acquire in reca_waiter_wait(), whose caller may then free @io. */
	smp_store_release(&container_of(io, struct reca_waiter, io)->done, true);
	reca_env_wake(env);
}

void reca_waiter_wait(struct reca_waiter *waiter)
{
	/* Pairs with the release in reca_waiter_wake(). */
	reca_env_wait(waiter->io.env, smp_load_acquire(&waiter->done));
	waiter->done = false;
}

struct sync_io {
	struct reca_waiter waiter;
	const struct reca_transfer *t;
};

static void sync_start(struct reca_io *io)
{
	reca_io_begin(io, reca_waiter_wake, 0);
	reca_io_submit(io, container_of(io, struct sync_io, waiter.io)->t);
	reca_io_end(io);
}

int reca_io_sync(struct reca_env *env, struct reca_ssd *ssd, const struct reca_transfer *t)
{
	struct sync_io *sync = reca_env_alloc(env, sizeof(*sync));
	struct reca_io *io;
	int error;

	if (!sync)
		return -ENOMEM;
	io = &sync->waiter.io;
	sync->t = t;
	reca_io_init(io, env, ssd, NULL);
	io->unwatched = true;
	reca_io_make_room(io, t->op == RECA_WRITE ? sectors_to_pages(t->sectors) : 0, sync_start);
	reca_waiter_wait(&sync->waiter);
	error = reca_io_error(io) ?: io->error[t->dev];
	reca_env_free(env, sync, sizeof(*sync));
	return error;
}

int reca_io_sync_flush(struct reca_env *env, struct reca_ssd *ssd, enum reca_dev dev)
{
	return reca_io_sync(env, ssd, &(struct reca_transfer){ .dev = dev, .op = RECA_FLUSH });
}

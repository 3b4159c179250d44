// SPDX-License-Identifier: GPL-2.0
#include "store.h"

static void count_transfer(struct reca_env *env, const struct reca_transfer *t)
{
	static const u8 stats[RECA_NR_DEVS][2] = {
		[RECA_DISK] = { RECA_STAT_DISK_READ_BYTES, RECA_STAT_DISK_WRITTEN_BYTES },
		[RECA_SSD] = { RECA_STAT_SSD_READ_BYTES, RECA_STAT_SSD_WRITTEN_BYTES },
	};

	if (t->op != RECA_DISCARD)
		reca_env_count(env, stats[t->dev][t->op != RECA_READ],
			       (u64)t->sectors << SECTOR_SHIFT);
}

static bool keeps_disk_busy(const struct reca_io *io, enum reca_dev dev)
{
	return dev == RECA_DISK && io->store && !io->background;
}

void reca_io_submit(struct reca_io *io, const struct reca_transfer *t)
{
	count_transfer(io->env, t);
	if (t->dev == RECA_SSD && t->op != RECA_READ && io->store &&
	    unlikely(READ_ONCE(io->store->cache->tunables.ssd_write_limit)))
		reca_wear_charge(&io->store->wear, (u64)t->sectors << SECTOR_SHIFT);
	if (keeps_disk_busy(io, t->dev))
		reca_pace_disk_get(&io->store->pace);
	atomic_inc(&io->pending);
	reca_env_submit(io->env, io, t);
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
	if (io->atomic)
		io->next(io);
	else
		reca_io_defer(io, io->next);
}

void reca_io_complete(struct reca_io *io, enum reca_dev dev, int error)
{
	if (unlikely(error)) {
		WRITE_ONCE(io->error[dev], error);
		reca_env_count(io->env,
			       dev == RECA_SSD ? RECA_STAT_SSD_ERRORS : RECA_STAT_DISK_ERRORS, 1);
	}
	if (dev == RECA_SSD && io->store)
		reca_health_note(&io->store->health, error);
	if (keeps_disk_busy(io, dev))
		reca_pace_disk_put(&io->store->pace);
	reca_io_end(io);
}

struct sync_io {
	struct reca_io io;
	bool done;
};

static void sync_done(struct reca_io *io)
{
	struct reca_env *env = io->env;

	/* Pairs with the acquire in reca_io_sync(), which then frees @io. */
	smp_store_release(&container_of(io, struct sync_io, io)->done, true);
	reca_env_wake(env);
}

int reca_io_sync(struct reca_env *env, const struct reca_transfer *t)
{
	struct sync_io *sync = reca_env_alloc(env, sizeof(*sync));
	int error;

	if (!sync)
		return -ENOMEM;
	reca_io_init(&sync->io, env, NULL, true);
	reca_io_begin(&sync->io, sync_done, 0);
	reca_io_submit(&sync->io, t);
	reca_io_end(&sync->io);
	/* Pairs with the release in sync_done(). */
	reca_env_wait(env, smp_load_acquire(&sync->done));
	error = reca_io_error(&sync->io);
	reca_env_free(env, sync, sizeof(*sync));
	return error;
}

int reca_io_sync_flush(struct reca_env *env, enum reca_dev dev)
{
	return reca_io_sync(env, &(struct reca_transfer){ .dev = dev, .op = RECA_FLUSH });
}

// SPDX-License-Identifier: GPL-2.0
#include "block.h"
#include "ssd.h"

/* Each success takes one strike off, so it takes more than one error in 16 to be retired. */
#define STRIKES_PER_ERROR	16
#define MAX_STRIKES		(32 * STRIKES_PER_ERROR)

void reca_ssd_set_plain(struct reca_ssd *ssd)
{
	static const struct reca_ssd_ops ops = {
		.read = reca_io_issue,
		.write = reca_io_issue,
		.flush = reca_io_issue,
		.trim = reca_io_issue,
	};

	ssd->ops = &ops;
	ssd->members = BIT(RECA_SSD);
	ssd->present = BIT(RECA_SSD);
	ssd->degraded = false;
	ssd->broken = false;
	ssd->suspended = false;
}

int reca_ssd_init(struct reca_ssd *ssd, struct reca_env *env, const u64 *write_limit)
{
	*ssd = (struct reca_ssd){ .env = env, .wear.limit = write_limit };
	reca_ssd_set_plain(ssd);
	reca_lock_init(&ssd->wear.lock, RECA_LOCK_RATELIMIT);
	reca_for_each_ssd(dev)
		reca_io_init(&ssd->probes[dev].io, env, ssd, NULL);
	ssd->probe_buf = reca_buf_alloc(env, RECA_NR_DEVS - RECA_SSD);
	return ssd->probe_buf ? reca_odometer_init(&ssd->odometer, env) : -ENOMEM;
}

void reca_ssd_exit(struct reca_ssd *ssd)
{
	reca_odometer_exit(&ssd->odometer, ssd->env);
	reca_buf_free(ssd->env, ssd->probe_buf);
}

void reca_ssd_drain(struct reca_ssd *ssd)
{
	reca_ssd_put(ssd);
	reca_env_wait(ssd->env, !RECA_RULE(stop_waits_for_tasks) || !atomic_read(&ssd->tasks));
}

void reca_ssd_trim(struct reca_io *io, enum reca_dev dev, sector_t base, struct reca_slot_run run)
{
	if (run.count >= RECA_TRIM_MIN_SLOTS)
		reca_io_submit(io, &(struct reca_transfer){
			.dev = dev,
			.op = RECA_DISCARD,
			.sector = base + pages_to_sectors(from_slot(run.first)),
			.sectors = pages_to_sectors(run.count),
		});
}

void reca_ssd_note_change(struct reca_ssd *ssd)
{
	if (ssd->on_change)
		reca_work_queue(ssd->env, ssd->on_change);
}

void reca_ssd_note_wear(struct reca_ssd *ssd, u64 bytes)
{
	/* Every write to a dirty page reaches the SSD, so those pages must go. */
	if (reca_ratelimit_charge(&ssd->wear, bytes, reca_env_now(ssd->env)))
		reca_ssd_note_change(ssd);
}

void reca_ssd_retire(struct reca_ssd *ssd)
{
	if (reca_ssd_retired(ssd))
		return;
	WRITE_ONCE(ssd->retired, true);
	reca_ssd_note_change(ssd);
	reca_env_notify(ssd->env);
}

bool reca_ssd_do_without(struct reca_ssd *ssd, enum reca_dev dev)
{
	return ssd->ops->absorb_error && ssd->ops->absorb_error(ssd, dev);
}

void reca_ssd_fail(struct reca_ssd *ssd, enum reca_dev dev)
{
	if (!reca_ssd_do_without(ssd, dev))
		reca_ssd_retire(ssd);
}

static void probe_copy(struct reca_io *io);

static void probe_done(struct reca_io *io)
{
	struct reca_probe *probe = container_of(io, struct reca_probe, io);
	struct reca_ssd *ssd = io->ssd;
	enum reca_dev dev = probe - ssd->probes;

	if (io->error[dev] && ++probe->copy < RECA_SUPER_COPIES) {
		probe_copy(io);
		return;
	}
	if (io->error[dev])
		reca_ssd_fail(ssd, dev);
	probe->copy = 0;
	/* Pairs with the xchg() that starts the next probe, which reuses @io. */
	smp_store_release(&probe->running, false);
	reca_ssd_put(ssd);
}

static void probe_copy(struct reca_io *io)
{
	struct reca_probe *probe = container_of(io, struct reca_probe, io);
	enum reca_dev dev = probe - io->ssd->probes;
	struct reca_transfer t = reca_copy_transfer(dev, RECA_READ, RECA_SUPER_START, probe->copy,
						    io->ssd->probe_buf);

	t.offset = pages_to_sectors(dev - RECA_SSD);
	reca_io_begin(io, probe_done, RECA_IO_DATA);
	reca_io_issue(io, &t);
	reca_io_end(io);
}

static bool in_use(const struct reca_ssd *ssd, enum reca_dev dev)
{
	return !reca_ssd_retired(ssd) && (READ_ONCE(ssd->members) & BIT(dev));
}

void reca_ssd_probe(struct reca_ssd *ssd, enum reca_dev dev)
{
	if (!in_use(ssd, dev) || xchg(&ssd->probes[dev].running, true))
		return;
	reca_ssd_get(ssd);
	reca_io_defer(&ssd->probes[dev].io, probe_copy);
}

void reca_ssd_strike(struct reca_ssd *ssd, enum reca_dev dev)
{
	if (in_use(ssd, dev) &&
	    atomic_add_return(STRIKES_PER_ERROR, &ssd->strikes[dev]) >= MAX_STRIKES)
		reca_ssd_fail(ssd, dev);
	reca_ssd_probe(ssd, dev);
}

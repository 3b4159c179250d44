// SPDX-License-Identifier: GPL-2.0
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
	ssd->degraded = false;
	ssd->broken = false;
	ssd->suspended = false;
}

int reca_ssd_init(struct reca_ssd *ssd, struct reca_env *env, const u64 *write_limit)
{
	*ssd = (struct reca_ssd){ .env = env, .wear.limit = write_limit };
	reca_ssd_set_plain(ssd);
	reca_lock_init(&ssd->wear.lock, RECA_LOCK_RATELIMIT);
	reca_io_init(&ssd->probe, env, ssd, NULL);
	ssd->probe_buf = reca_buf_alloc(env, 1);
	return ssd->probe_buf ? 0 : -ENOMEM;
}

void reca_ssd_exit(struct reca_ssd *ssd)
{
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

static void probe_done(struct reca_io *io)
{
	struct reca_ssd *ssd = io->ssd;

	if (reca_io_error(io))
		reca_ssd_retire(ssd);
	/* Pairs with the xchg() that starts the next probe, which reuses @io. */
	smp_store_release(&ssd->probing, false);
	reca_ssd_put(ssd);
}

/* An SSD that cannot read its first block is gone. */
static void probe(struct reca_io *io)
{
	reca_io_begin(io, probe_done, 0);
	reca_io_submit(io, &(struct reca_transfer){
		.dev = RECA_SSD,
		.op = RECA_READ,
		.sectors = RECA_PAGE_SECTORS,
		.buf = io->ssd->probe_buf,
	});
	reca_io_end(io);
}

void reca_ssd_note_error(struct reca_ssd *ssd)
{
	if (reca_ssd_retired(ssd))
		return;
	if (atomic_add_return(STRIKES_PER_ERROR, &ssd->strikes) >= MAX_STRIKES) {
		reca_ssd_retire(ssd);
	} else if (!xchg(&ssd->probing, true)) {
		reca_ssd_get(ssd);
		reca_io_defer(&ssd->probe, probe);
	}
}

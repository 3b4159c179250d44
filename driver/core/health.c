// SPDX-License-Identifier: GPL-2.0
#include "store.h"

/* Each success takes one strike off, so it takes more than one error in 16 to be retired. */
#define STRIKES_PER_ERROR	16
#define MAX_STRIKES		(32 * STRIKES_PER_ERROR)

int reca_health_init(struct reca_health *health, struct reca_store *store)
{
	reca_io_init(&health->io, store->env, store, true);
	health->buf = reca_buf_alloc(store->env, 1);
	return health->buf ? 0 : -ENOMEM;
}

void reca_health_retire(struct reca_health *health)
{
	if (reca_health_retired(health))
		return;
	WRITE_ONCE(health->retired, true);
	reca_destage_kick(&health->io.store->destager);
	reca_env_notify(health->io.env);
}

static void probe_done(struct reca_io *io)
{
	struct reca_health *health = container_of(io, struct reca_health, io);
	struct reca_store *store = io->store;

	if (reca_io_error(io))
		reca_health_retire(health);
	/* Pairs with the xchg() that starts the next probe, which reuses @io. */
	smp_store_release(&health->probing, false);
	reca_store_put(store);
}

/* An SSD that cannot read its first block is gone. */
static void probe(struct reca_io *io)
{
	reca_io_begin(io, probe_done, 0);
	reca_io_submit(io, &(struct reca_transfer){
		.dev = RECA_SSD,
		.op = RECA_READ,
		.sectors = RECA_PAGE_SECTORS,
		.buf = container_of(io, struct reca_health, io)->buf,
	});
	reca_io_end(io);
}

void reca_health_note_error(struct reca_health *health)
{
	if (reca_health_retired(health))
		return;
	if (atomic_add_return(STRIKES_PER_ERROR, &health->strikes) >= MAX_STRIKES) {
		reca_health_retire(health);
	} else if (!xchg(&health->probing, true)) {
		reca_store_get(health->io.store);
		reca_io_defer(&health->io, probe);
	}
}

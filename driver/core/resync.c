// SPDX-License-Identifier: GPL-2.0
/*
 * After a crash, the read SSD may lack any dirty sector. This reads each from
 * the write SSD and puts it in the backlog, with writes kept off it meanwhile.
 */
#include "store.h"

static void next_run(struct reca_io *io);

static struct reca_resync *resync_of(struct reca_io *io)
{
	return container_of(io, struct reca_resync, io);
}

static void move_dirty(struct reca_resync *r, enum reca_op op)
{
	struct reca_run run;
	unsigned long flags;

	for (u64 at = r->claim.start; at < r->claim.end; at += run.sectors) {
		reca_claim_lock(&r->claim, flags);
		run = reca_map_run(&r->claim.region, at, r->claim.end, RECA_PICK_DIRTY, NULL);
		reca_claim_unlock(&r->claim, flags);
		if (run.picked)
			reca_io_submit(&r->io, &(struct reca_transfer){
				.dev = RECA_SSD,
				.op = op,
				.flags = RECA_RESYNC,
				.sector = run.ssd_sector,
				.sectors = run.sectors,
				.buf = r->buf,
				.offset = at - r->claim.start,
			});
	}
}

static void run_written(struct reca_io *io)
{
	reca_claim_drop(&resync_of(io)->claim);
	next_run(io);
}

static void run_read(struct reca_io *io)
{
	/* Then the dirty data is made safe on the disk instead. */
	if (reca_io_error(io))
		reca_pair_drop(io->store->pair, RECA_READ_SSD);
	reca_io_begin(io, run_written, 0);
	if (!reca_pair_broken(io->store->pair))
		move_dirty(resync_of(io), RECA_WRITE);
	reca_io_end(io);
}

static void read_run(struct reca_io *io)
{
	reca_io_begin(io, run_read, 0);
	move_dirty(resync_of(io), RECA_READ);
	reca_io_end(io);
}

static void claim_run(struct reca_io *io)
{
	reca_claim_then(&resync_of(io)->claim, RECA_CLAIM_BACK, read_run);
}

static void committed(struct reca_io *io)
{
	struct reca_pair *pair = io->store->pair;

	WRITE_ONCE(pair->resync.due, false);
	if (reca_io_error(io))
		reca_pair_drop(pair, RECA_READ_SSD);
	else
		reca_pair_join(pair, RECA_READ_SSD);
	reca_store_put(io->store);
}

static void next_run(struct reca_io *io)
{
	struct reca_resync *r = resync_of(io);
	struct reca_store *store = io->store;
	const struct reca_slot *slots = store->map.slots;
	u32 count = 1;
	u64 page;

	if (READ_ONCE(r->stopping) || reca_pair_broken(store->pair)) {
		reca_store_put(store);
		return;
	}
	r->next = reca_ledger_next_dirty(&store->ledger, r->next);
	if (r->next == RECA_BITSET_END) {
		reca_io_begin(io, committed, 0);
		/* Or the journal could still map sectors that were cleaned before their turn. */
		reca_journal_commit(&store->journal, io);
		reca_io_end(io);
		return;
	}
	/* With no lock: a slot that changes its page has been written to both SSDs. */
	page = reca_slot_page(&slots[r->next]);
	while (count < RECA_RESYNC_PAGES && r->next + count < store->map.nr_slots &&
	       (page + count) % RECA_REGION_PAGES &&
	       reca_slot_page(&slots[r->next + count]) == page + count)
		count++;
	r->next += count;
	reca_claim_init(&r->claim, io, reca_sector_of(page), reca_sector_of(page + count));
	/* Each run of dirty sectors takes a page. */
	reca_io_make_room(io, count * RECA_PAGE_SECTORS / 2, claim_run);
}

void reca_resync_start(struct reca_pair *pair)
{
	pair->resync.next = 0;
	reca_store_get(pair->store);
	reca_io_defer(&pair->resync.io, next_run);
}

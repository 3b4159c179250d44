// SPDX-License-Identifier: GPL-2.0
/* Each dirty sector is read from the write SSD and put in the backlog, with writes kept off it. */
#include "resync.h"

#define RUN_PAGES	16

static void next_run(struct reca_io *io);

static struct reca_resync *resync_of(struct reca_io *io)
{
	return container_of(io, struct reca_resync, io);
}

static void move_dirty(struct reca_resync *r, enum reca_op op)
{
	reca_claim_submit(&r->claim, (struct reca_span){ r->claim.start, r->claim.end },
			  RECA_PICK_DIRTY,
			  NULL,
			  (struct reca_transfer){ .op = op, .flags = RECA_RESYNC, .buf = r->buf });
}

static void run_written(struct reca_io *io)
{
	reca_claim_drop(&resync_of(io)->claim);
	next_run(io);
}

static void run_read(struct reca_io *io)
{
	/* Dropping the read SSD has the dirty data made safe on the disk instead. */
	if (reca_io_error(io))
		reca_mirror_drop(resync_of(io)->mirror, RECA_READ_SSD);
	reca_io_begin(io, run_written, 0);
	if (!READ_ONCE(io->ssd->broken) && RECA_RULE(resync_copies))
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
	reca_claim_then(&resync_of(io)->claim,
			RECA_RULE(resync_keeps_writes_off) ? RECA_CLAIM_BACK : RECA_CLAIM_READ,
			read_run);
}

static void committed(struct reca_io *io)
{
	struct reca_mirror *mirror = resync_of(io)->mirror;

	WRITE_ONCE(mirror->stale, false);
	if (reca_io_error(io))
		reca_mirror_drop(mirror, RECA_READ_SSD);
	else
		reca_mirror_join(mirror, RECA_READ_SSD);
	reca_ssd_put(io->ssd);
}

static void next_run(struct reca_io *io)
{
	struct reca_resync *r = resync_of(io);
	struct reca_map *map = r->meta->map;
	reca_page_t page;
	u32 count = 1;

	if (READ_ONCE(r->stopping) || READ_ONCE(io->ssd->broken)) {
		reca_ssd_put(io->ssd);
		return;
	}
	r->next = reca_ledger_next_dirty(&r->meta->ledger, r->next);
	if (r->next == RECA_NO_SLOT) {
		reca_io_begin(io, committed, 0);
		/* The journal may still map sectors that were cleaned before their turn came. */
		reca_journal_commit(&r->meta->journal, io);
		reca_io_end(io);
		return;
	}
	/* This needs no lock: a slot that changes its page has been written to both SSDs. */
	page = reca_map_page(map, r->next);
	while (count < RUN_PAGES && from_slot(r->next) + count < reca_map_size(map) &&
	       reca_index_in_region(page_plus(page, count)) &&
	       reca_map_page(map, slot_plus(r->next, count)) == page_plus(page, count))
		count++;
	r->next = slot_plus(r->next, count);
	reca_claim_init(&r->claim, map, io, reca_sector_of(page),
			reca_sector_of(page_plus(page, count)));
	/* Each run of dirty sectors takes a page. */
	reca_io_make_room(io, count * RECA_PAGE_SECTORS / 2, claim_run);
}

void reca_resync_start(struct reca_resync *r)
{
	WRITE_ONCE(r->io.ssd->suspended, false);
	r->stopping = false;
	r->next = 0;
	if (!r->mirror->stale)
		return;
	reca_ssd_get(r->io.ssd);
	reca_io_defer(&r->io, next_run);
}

int reca_resync_prepare(struct reca_resync *r)
{
	const struct reca_member *w = &r->mirror->members[RECA_SSD];

	/* Only the write SSD has the clean pages. */
	if (w->dropped || w->joining)
		reca_meta_drop_clean(r->meta);
	return reca_mirror_prepare(r->mirror, reca_super_closed(r->meta->super.block),
				   r->meta->ledger.nr_dirty);
}

static struct reca_entry entry_of(struct reca_mirror_client *client, reca_slot_t slot)
{
	return reca_map_entry(container_of(client, struct reca_resync, client)->meta->map, slot);
}

static u8 slot_dirty(struct reca_mirror_client *client, reca_slot_t slot)
{
	return entry_of(client, slot).dirty;
}

static bool slot_held(struct reca_mirror_client *client, reca_slot_t slot)
{
	return reca_entry_held(entry_of(client, slot));
}

int reca_resync_init(struct reca_resync *r, struct reca_meta *meta)
{
	struct reca_ssd *ssd = meta->journal.ssd;

	r->client = (struct reca_mirror_client){
		.dirty = slot_dirty,
		.held = slot_held,
		.uuid = meta->super.block->uuid,
		.first_sector = reca_map_sector(meta->map, 0),
		.nr_slots = reca_map_size(meta->map),
	};
	r->meta = meta;
	reca_io_init(&r->io, ssd->env, ssd, NULL);
	r->buf = r->buf ?: reca_buf_alloc(ssd->env, RUN_PAGES);
	return r->buf ? 0 : -ENOMEM;
}

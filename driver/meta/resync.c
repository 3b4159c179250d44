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
			  RECA_PICK_DIRTY, op == RECA_WRITE ? &r->good : NULL,
			  (struct reca_transfer){ .op = op, .flags = RECA_RESYNC, .buf = r->buf });
}

static void run_written(struct reca_io *io)
{
	reca_claim_drop(&resync_of(io)->claim);
	next_run(io);
}

static u32 block_of(const struct reca_resync *r, reca_page_t page)
{
	return from_page(page) - sectors_to_pages(r->claim.start);
}

/* The read SSD may have the only good copy, so nothing is written over that unchecked. */
static bool is_good(struct reca_resync *r, reca_page_t page)
{
	struct reca_entry entry;
	unsigned long flags;

	reca_claim_lock(&r->claim, flags);
	entry = reca_map_lookup(&r->claim.region, page);
	reca_claim_unlock(&r->claim, flags);
	return !entry.dirty ||
	       (!r->unread &&
		reca_sum_matches(r->io.env, reca_map_sum(r->meta->map, entry.slot), from_page(page),
				 (struct reca_page_data){ r->buf, block_of(r, page),
							  entry.dirty }));
}

static void check_pages(struct reca_resync *r, sector_t from)
{
	reca_for_each_page(page, from, r->claim.end) {
		if (!is_good(r, page)) {
			reca_verify(&r->verify, &r->claim.region, page, r->buf, block_of(r, page));
			return;
		}
		reca_pages_add(&r->good, page);
	}
	reca_io_begin(&r->io, run_written, 0);
	if (!READ_ONCE(r->io.ssd->broken) && RECA_RULE(resync_copies))
		move_dirty(r, RECA_WRITE);
	reca_io_end(&r->io);
}

static void page_verified(struct reca_verify *v)
{
	struct reca_resync *r = container_of(v, struct reca_resync, verify);

	if (!v->error)
		reca_pages_add(&r->good, v->page);
	/*
	 * With no checksum the read SSD's copy would be believed. Dirty data is made safe on the
	 * disk instead.
	 */
	else if (v->sum == RECA_NO_SUM)
		reca_mirror_drop(r->mirror, RECA_READ_SSD);
	check_pages(r, reca_page_end(v->page));
}

static void run_read(struct reca_io *io)
{
	struct reca_resync *r = resync_of(io);

	r->unread = reca_io_error(io);
	r->verify.blamed = false;
	reca_pages_clear(&r->good);
	check_pages(r, r->claim.start);
}

static void read_run(struct reca_io *io)
{
	reca_io_begin(io, run_read, RECA_IO_DATA);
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
	struct reca_region region;
	reca_page_t page = 0;
	unsigned long flags;
	u32 count = 1;

	if (READ_ONCE(r->stopping) || READ_ONCE(io->ssd->broken)) {
		reca_ssd_put(io->ssd);
		return;
	}
	r->next = reca_map_next_dirty(map, r->next);
	if (r->next == RECA_NO_SLOT) {
		reca_io_begin(io, committed, 0);
		/* The journal may still map sectors that were cleaned before their turn came. */
		reca_journal_commit(&r->meta->journal, io);
		reca_io_end(io);
		return;
	}
	/* A page that has left the slot meanwhile has been written to both SSDs, or to the disk. */
	if (reca_map_lock_slot(map, r->next, &page, &region, &flags))
		reca_region_unlock(&region, flags);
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
	const struct reca_member *w = &r->mirror->members[RECA_SSD],
				 *other = &r->mirror->members[RECA_READ_SSD];

	/* Only the write SSD has the clean pages. */
	if (w->dropped || w->joining)
		reca_meta_drop_clean(r->meta);
	r->meta->write_ssd_new = w->joining;
	r->meta->members_differ |= !w->dropped && !other->dropped &&
				   (!reca_super_closed(r->meta->super.block) || w->joining ||
				    other->joining);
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
	reca_verify_init(&r->verify, ssd->env, &meta->journal, page_verified);
	r->buf = r->buf ?: reca_buf_alloc(ssd->env, RUN_PAGES);
	return r->buf ? 0 : -ENOMEM;
}

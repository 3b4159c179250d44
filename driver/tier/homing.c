// SPDX-License-Identifier: GPL-2.0
/*
 * Writes guests' stale granules home. It has its claim only while it reads the SSD, so no request
 * waits for the disk: those granules of the home are no one else's, and a write makes them stale
 * again.
 */
#include "tier.h"

static struct reca_homing *homing_of(struct reca_io *io)
{
	return container_of(io, struct reca_homing, io);
}

static void finish(struct reca_io *io)
{
	struct reca_homing *h = homing_of(io);
	struct reca_tier *tier = h->tier;

	/* Pairs with the acquire in collect_homings(). */
	smp_store_release(&h->state, reca_io_error(io) ? RECA_HOMING_FAILED : RECA_HOMING_DONE);
	reca_demoter_kick(tier);
	reca_ssd_put(tier->target.ssd);
}

/* Adds a page at @place to the transfer. */
static void add_page(struct reca_homing *h, struct reca_transfer *t, u64 place, reca_page_t page)
{
	u32 offset = reca_sector_of(page) - h->span.start;

	if (offset != t->offset + t->sectors) {
		reca_place_submit(&h->io, t);
		t->offset = offset;
	}
	reca_place_transfer(h->tier, &h->io, t, place,
			    reca_sector_of(page) & (BIT(h->tier->shift) - 1), RECA_PAGE_SECTORS);
}

static void write_home(struct reca_homing *h)
{
	struct reca_transfer t = { .op = RECA_WRITE, .buf = h->buf };

	reca_claim_drop(&h->claim);
	if (reca_io_error(&h->io)) {
		finish(&h->io);
		return;
	}
	reca_io_begin(&h->io, finish, RECA_IO_ATOMIC);
	reca_for_each_page(page, h->span.start, h->span.end)
		if (reca_pages_has(&h->pages, page))
			add_page(h, &t, reca_sector_of(page) >> h->tier->shift, page);
	reca_place_submit(&h->io, &t);
	reca_io_end(&h->io);
}

static void checked(struct reca_tier_check *c)
{
	struct reca_homing *h = container_of(c, struct reca_homing, check);

	h->io.error[RECA_SSD] = c->nr_lost ? -EIO : 0;
	write_home(h);
}

static void slots_read(struct reca_io *io)
{
	struct reca_homing *h = homing_of(io);

	if (!h->tier->sums) {
		write_home(h);
		return;
	}
	h->check = (struct reca_tier_check){
		h->tier,
		checked,
		h->buf,
		sectors_to_pages(h->span.start),
		reca_pages_in(h->span.start, h->span.end),
		io->error[RECA_SSD],
		.among = &h->pages,
	};
	reca_tier_check(&h->check);
}

static void zero_page(struct reca_homing *h, reca_page_t page)
{
	if (reca_env_has_data(h->io.env))
		memset(reca_buf_block(h->buf, from_page(page) - sectors_to_pages(h->span.start)), 0,
		       RECA_PAGE_BYTES);
}

static void read_block(struct reca_homing *h, struct reca_transfer *t, u64 block)
{
	struct reca_tier *tier = h->tier;
	struct reca_spot spot = reca_spot_of(tier, block);
	u32 stale = reca_guest_take_stale(tier, block, reca_granules_covered(tier, block, h->span));
	sector_t first = block << tier->shift;

	reca_for_each_page(page, max(first, h->span.start),
			   min(first + BIT(tier->shift), h->span.end)) {
		u32 granule = BIT((reca_sector_of(page) - first) >> tier->granule_shift);

		if (!(stale & granule) || ((spot.absent & granule) && !spot.hollow))
			continue;
		reca_pages_add(&h->pages, page);
		if (spot.absent & granule)
			zero_page(h, page);
		else
			add_page(h, t, spot.place, page);
	}
}

static void claimed(struct reca_io *io)
{
	struct reca_homing *h = homing_of(io);
	struct reca_transfer t = { .op = RECA_READ, .buf = h->buf };

	reca_pages_clear(&h->pages);
	reca_io_begin(io, slots_read, h->tier->sums ? RECA_IO_DATA : 0);
	reca_for_each_block(block, h->tier, h->span.start, h->span.end)
		read_block(h, &t, block);
	reca_place_submit(io, &t);
	reca_io_end(io);
}

void reca_homing_start(struct reca_homing *h)
{
	struct reca_tier *tier = h->tier;

	h->state = RECA_HOMING_RUNS;
	reca_ssd_get(tier->target.ssd);
	reca_io_init(&h->io, tier->target.env, tier->target.ssd, tier->target.disk);
	h->io.urgency = RECA_BACKGROUND;
	reca_tier_claim(tier, &h->claim, &h->io, h->span.start >> tier->shift,
			((h->span.end - 1) >> tier->shift) + 1);
	reca_claim_then(&h->claim, RECA_CLAIM_MOVE, claimed);
}

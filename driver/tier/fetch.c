// SPDX-License-Identifier: GPL-2.0
/*
 * Reads some granules from their homes, answers the read that asked for them, and puts them in
 * slots.
 */
#include "tier.h"

#define MAX_PAGES_UNDER_WAY	8192

struct fetch {
	struct reca_io io;
	struct reca_tier *tier;
	struct reca_request *req;	/* or NULL */
	struct reca_span span, asked;
	bool for_write;
	struct reca_claim claim;
	struct reca_zone_hold hold;
	struct reca_buf *buf;
};

static struct fetch *fetch_of(struct reca_io *io)
{
	return container_of(io, struct fetch, io);
}

static u32 pages_of(struct reca_span span)
{
	return reca_pages_in(span.start, span.end);
}

static void finish(struct fetch *f)
{
	struct reca_tier *tier = f->tier;

	reca_claim_drop(&f->claim);
	atomic_sub(pages_of(f->span), &tier->promoter.pages);
	reca_buf_free(tier->target.env, f->buf);
	reca_env_free(tier->target.env, f, sizeof(*f));
	reca_ssd_put(tier->target.ssd);
}

/* The granules that the block's slot gets. */
static u32 granules_filled(struct fetch *f, const struct reca_spot *spot)
{
	u32 overwritten = f->for_write ? reca_granules_covered(f->tier, spot->block, f->asked) : 0;

	return spot->hollow ? 0 :
			      spot->absent & reca_granules_covered(f->tier, spot->block, f->span) &
				      ~overwritten;
}

static void note_filled(struct fetch *f, u64 block)
{
	struct reca_tier *tier = f->tier;
	struct reca_spot spot = reca_spot_of(tier, block);
	u32 filled = granules_filled(f, &spot), *unused;

	if (!filled)
		return;
	unused = &reca_resident_at(tier, spot.place)->unused;
	WRITE_ONCE(*unused,
		   READ_ONCE(*unused) | (filled & ~reca_granules_touched(tier, block, f->asked)));
	reca_guest_note_write(tier, block, filled, 0);
	reca_env_count(f->io.env, RECA_STAT_PROMOTED_BYTES,
		       (u64)hweight32(filled) << tier->granule_shift << SECTOR_SHIFT);
}

static void slots_written(struct reca_io *io)
{
	struct fetch *f = fetch_of(io);

	reca_for_each_block(block, f->tier, f->span.start, f->span.end)
		if (!(reca_io_error(io) && RECA_RULE(failed_fetch_fills_nothing)))
			note_filled(f, block);
	if (f->tier->sums)
		reca_sums_let_go(f->tier->sums, &f->hold);
	finish(f);
}

static void write_piece(struct fetch *f, struct reca_transfer *t, struct reca_piece piece)
{
	struct reca_tier *tier = f->tier;
	u64 place = piece.place;
	u32 skip = piece.start & (BIT(tier->shift) - 1), offset = piece.start - f->span.start;

	for (u32 i = 0; tier->sums && i < reca_pages_in(piece.start, piece.end); i++)
		reca_sums_set(tier->sums, reca_place_page(tier, place) + sectors_to_pages(skip) + i,
			      f->buf, sectors_to_pages(offset) + i);
	if (offset != t->offset + t->sectors) {
		reca_place_submit(&f->io, t);
		t->offset = offset;
	}
	reca_place_transfer(tier, &f->io, t, place, skip, piece.end - piece.start);
}

static void write_block(struct fetch *f, struct reca_transfer *t, u64 block)
{
	struct reca_spot spot = reca_spot_of(f->tier, block);
	sector_t end = (block + 1) << f->tier->shift;
	struct reca_piece piece = { .end = block << f->tier->shift };

	spot.absent = ~granules_filled(f, &spot) & reca_all_granules(f->tier);
	while (piece.end < end) {
		piece = reca_piece_of(f->tier, &spot, piece.end, end);
		if (reca_on_ssd(piece.place))
			write_piece(f, t, piece);
	}
}

static void write_slots(struct reca_io *io)
{
	struct fetch *f = fetch_of(io);
	struct reca_transfer t = { .op = RECA_WRITE,
				   .flags = reca_fill_flags(f->tier),
				   .buf = f->buf };

	if (reca_io_error(io)) {
		slots_written(io);
		return;
	}
	reca_io_begin(io, slots_written, 0);
	reca_for_each_block(block, f->tier, f->span.start, f->span.end)
		write_block(f, &t, block);
	reca_place_submit(io, &t);
	reca_io_end(io);
}

static bool is_all_at_home(struct reca_tier *tier, struct reca_request *req)
{
	reca_for_each_piece(piece, tier, req->start, req->end)
		if (!reca_is_at_home(tier, piece))
			return false;
	return true;
}

/* After an error the read goes alone, so that a neighbour's bad sector does not fail it. */
static void answer(struct fetch *f, struct reca_request *req)
{
	if (reca_io_error(&f->io) ||
	    (!is_all_at_home(f->tier, req) && RECA_RULE(fetch_answers_only_from_home))) {
		reca_io_defer(&req->io, reca_tier_serve);
		return;
	}
	reca_env_copy(req->io.env, &(struct reca_transfer){
		.op = RECA_READ,
		.sector = req->start - f->span.start,
		.sectors = req->end - req->start,
		.req = req,
	}, f->buf);
	reca_env_count(req->io.env, RECA_STAT_READ_MISSES, 1);
	reca_io_begin(&req->io, reca_request_finish, RECA_IO_ATOMIC);
	reca_io_end(&req->io);
}

static void homes_read(struct reca_io *io)
{
	struct fetch *f = fetch_of(io);
	struct reca_tier *tier = f->tier;

	if (f->req)
		answer(f, f->req);
	if (reca_io_error(io)) {
		finish(f);
		return;
	}
	reca_for_each_block(block, tier, f->span.start, f->span.end) {
		if (reca_place_of(tier, block) == block)
			reca_guest_admit(tier, block);
		if (tier->sums)
			f->hold.zones |= reca_place_zones(tier, reca_place_of(tier, block));
	}
	reca_io_begin(io, write_slots, 0);
	if (tier->sums)
		reca_sums_hold(tier->sums, &f->hold, io);
	reca_io_end(io);
}

/* It reads past what the slots have already, which costs less than a second transfer. */
static void claimed(struct reca_io *io)
{
	struct fetch *f = fetch_of(io);
	struct reca_transfer t = { .op = RECA_READ, .req = f->req, .buf = f->buf };

	/* On a loaded disk others would get in between the pieces, and each would cost a seek. */
	if (!f->req && !reca_disk_loaded(io->disk))
		t.flags = RECA_AHEAD;
	reca_io_begin(io, homes_read, 0);
	reca_place_transfer(f->tier, io, &t, f->span.start >> f->tier->shift,
			    f->span.start & (BIT(f->tier->shift) - 1), f->span.end - f->span.start);
	reca_place_submit(io, &t);
	reca_io_end(io);
}

bool reca_fetch_granules(struct reca_tier *tier, struct reca_span span, struct reca_request *req,
			 bool answers)
{
	struct reca_env *env = tier->target.env;
	struct fetch *f = atomic_read(&tier->promoter.pages) < MAX_PAGES_UNDER_WAY ?
				  reca_env_try_alloc(env, sizeof(*f)) :
				  NULL;

	if (!f)
		return false;
	*f = (struct fetch){ .tier = tier, .req = answers ? req : NULL, .span = span };
	if (req) {
		f->asked = (struct reca_span){ req->start, req->end };
		f->for_write = req->op != RECA_READ;
	}
	f->buf = reca_buf_try_alloc(env, pages_of(span));
	if (!f->buf) {
		reca_env_free(env, f, sizeof(*f));
		return false;
	}
	atomic_add(pages_of(span), &tier->promoter.pages);
	reca_ssd_get(tier->target.ssd);
	reca_io_init(&f->io, env, tier->target.ssd, tier->target.disk);
	reca_tier_claim(tier, &f->claim, &f->io, span.start >> tier->shift,
			((span.end - 1) >> tier->shift) + 1);
	reca_claim_then(&f->claim, RECA_CLAIM_MOVE, claimed);
	return true;
}

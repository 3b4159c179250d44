// SPDX-License-Identifier: GPL-2.0
/*
 * A read or a write goes, piece by piece, to wherever that lies. A write first gives its blocks
 * slots if it can, and those take the granules that it covers. With checksums, what is for the SSD
 * passes through a buffer in whole pages, and a write has its blocks there to itself.
 */
#include "tier.h"

#define tier_of(req)	reca_tier_of(req)
#define own(req)	reca_tier_request_of(req)

#define for_each_block(block, req)	reca_for_each_block(block, tier_of(req), (req)->start, (req)->end)
#define for_each_piece(piece, req) \
	for (struct reca_piece piece = piece_at(req, (req)->start); piece.start < (req)->end; piece = piece_at(req, piece.end))

static struct reca_span span_of(const struct reca_request *req)
{
	return (struct reca_span){ req->start, req->end };
}

/*
 * The granules that a write brings to the slot. Part of one stays at home, unless the rest is
 * zeroes.
 */
static u32 granules_filled(struct reca_request *req, const struct reca_spot *spot)
{
	if (req->op == RECA_READ || !spot->absent)
		return 0;
	if (spot->hollow)
		return spot->absent &
		       reca_granules_touched(tier_of(req), spot->block, span_of(req));
	return own(req)->fills ? spot->absent & reca_granules_covered(tier_of(req), spot->block,
								      span_of(req)) :
				 0;
}

static struct reca_piece piece_at(struct reca_request *req, sector_t start)
{
	struct reca_spot spot;

	if (start >= req->end)
		return (struct reca_piece){ .start = start };
	spot = reca_spot_of(tier_of(req), start >> tier_of(req)->shift);
	spot.absent &= ~granules_filled(req, &spot);
	return reca_piece_of(tier_of(req), &spot, start, req->end);
}

static u64 first_page(const struct reca_request *req)
{
	return sectors_to_pages(req->start);
}

static bool has_no_place(struct reca_tier *tier, u64 block)
{
	return reca_is_extra(tier, block) &&
	       !reca_map_entry(tier->map, reca_extra_slot(tier, block)).dirty;
}

static void note_write(struct reca_request *req)
{
	if (own(req)->devs & BIT(RECA_DISK))
		reca_disk_note_write(req->io.disk);
	if ((own(req)->devs & BIT(RECA_SSD)) && RECA_RULE(written_slot_needs_flush))
		reca_journal_note_write(&tier_of(req)->meta->journal);
	reca_intent_note(tier_of(req), req->start, req->end);
}

static void transfer_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	if (req->op != RECA_READ)
		note_write(req);
	if (own(req)->holds)
		reca_sums_let_go(tier_of(req)->sums, &own(req)->hold);
	reca_claim_drop(&own(req)->claim);
	reca_unstage(&tier_of(req)->staging, req);
	if (likely(!(req->flags & RECA_FUA)) || reca_io_error(io)) {
		reca_request_finish(io);
		return;
	}
	reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
	/* Without a commit, a crash could put the block back in the place that it has just left. */
	if (RECA_RULE(fua_commits_moves))
		reca_journal_commit(&tier_of(req)->meta->journal, io);
	if (RECA_RULE(fua_waits_for_intent))
		reca_intent_insist(tier_of(req), req);
	reca_io_end(io);
}

static void submit_piece(struct reca_request *req, struct reca_transfer *t, struct reca_piece piece)
{
	struct reca_tier *tier = tier_of(req);
	u64 start = piece.start, end = piece.end, place = piece.place;
	struct reca_buf *buf = reca_on_ssd(place) ? req->buf : NULL;

	if (buf) {
		start = round_down(start, RECA_PAGE_SECTORS);
		end = round_up(end, RECA_PAGE_SECTORS);
	}
	if (buf != t->buf || place == RECA_NOWHERE)
		reca_place_submit(&req->io, t);
	if (!t->sectors) {
		t->op = buf && req->op == RECA_ZERO ? RECA_WRITE : req->op;
		t->buf = buf;
		t->offset = start - (buf ? pages_to_sectors(first_page(req)) : req->start);
	}
	if (place == RECA_NOWHERE) {
		reca_env_copy(req->io.env, &(struct reca_transfer){
			.op = RECA_READ,
			.sectors = end - start,
			.req = req,
			.offset = t->offset,
		}, tier->zeroes);
		return;
	}
	own(req)->devs |= BIT(reca_on_ssd(place) ? RECA_SSD : RECA_DISK);
	reca_place_transfer(tier, &req->io, t, place, start & (BIT(tier->shift) - 1), end - start);
}

/* Another task's failed flush may lose a write, and a borrowed home would keep its owner's data. */
static u32 flags_for(struct reca_request *req)
{
	if ((req->flags & RECA_FUA) || own(req)->borrows)
		return RECA_FUA;
	return own(req)->fills ? reca_fill_flags(tier_of(req)) : 0;
}

static void submit_data(struct reca_request *req)
{
	struct reca_transfer t = { .flags = flags_for(req), .req = req };
	bool read = req->op == RECA_READ;

	for_each_piece(piece, req)
		submit_piece(req, &t, piece);
	reca_place_submit(&req->io, &t);
	req->hit = !(own(req)->devs & BIT(RECA_DISK));
	if (!req->hit)
		reca_env_count(req->io.env, read ? RECA_STAT_READ_MISSES : RECA_STAT_WRITE_MISSES,
			       1);
	else
		reca_env_count(req->io.env, read ? RECA_STAT_READ_HITS : RECA_STAT_WRITE_HITS, 1);
}

/* The part of the request that lies in @page. */
static void stage_page(struct reca_request *req, u64 page)
{
	reca_stage_copy(req, max(req->start, pages_to_sectors(page)),
			min(req->end, pages_to_sectors(page + 1)));
}

/* The SSD's page for one of a piece that lies there. */
static u64 ssd_page(struct reca_tier *tier, struct reca_piece piece, u64 page)
{
	return reca_place_page(tier, piece.place) + (page & (BIT(tier->order) - 1));
}

#define for_each_ssd_page(page, piece, req)				\
	for_each_piece(piece, req)					\
		for (u64 page = sectors_to_pages(piece.start);		\
		     reca_on_ssd(piece.place) && pages_to_sectors(page) < piece.end; page++)

static void check(struct reca_request *req, const unsigned long *only,
		  void (*done)(struct reca_tier_check *c))
{
	own(req)->check = (struct reca_tier_check){
		tier_of(req), done, req->buf, first_page(req), reca_pages_in(req->start, req->end),
		req->io.error[RECA_SSD], .only = only,
	};
	reca_tier_check(&own(req)->check);
}

static struct reca_request *checker_of(struct reca_tier_check *c)
{
	struct reca_request *req = &container_of(c, struct reca_tier_request, check)->req;

	req->io.error[RECA_SSD] = c->nr_lost ? -EIO : 0;
	return req;
}

static void read_checked(struct reca_tier_check *c)
{
	struct reca_request *req = checker_of(c);

	for_each_ssd_page(page, piece, req)
		if (!c->nr_lost)
			stage_page(req, page);
	transfer_done(&req->io);
}

static void read_done(struct reca_io *io)
{
	check(reca_request_of(io), NULL, read_checked);
}

static void settle_places(struct reca_request *req, bool written)
{
	struct reca_tier *tier = tier_of(req);

	for_each_block(block, req) {
		u64 place = has_no_place(tier, block) ? reca_place_of(tier, block) : RECA_NOWHERE;

		if (place == RECA_NOWHERE)
			continue;
		if (written) {
			reca_place_record(tier, block, place);
			continue;
		}
		reca_place_assign(tier, block, RECA_NOWHERE);
		reca_place_free(tier, place);
	}
}

/* Even a write that has failed may have changed what a slot had. */
static void note_guests(struct reca_request *req, bool written)
{
	struct reca_tier *tier = tier_of(req);

	for_each_block(block, req) {
		struct reca_spot spot = reca_spot_of(tier, block);
		u32 filled = written || !RECA_RULE(failed_write_fills_nothing) ?
				     granules_filled(req, &spot) :
				     0;

		if (reca_on_ssd(spot.place) && !reca_is_extra(tier, block))
			reca_guest_note_write(tier, block, filled,
					      filled | (reca_granules_touched(tier, block,
									      span_of(req)) &
							~spot.absent));
	}
	if (own(req)->fills)
		reca_autocommit_arm(&tier->autocommit);
}

static void write_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	/* Each sector may be the old one or the new. */
	if (io->error[RECA_SSD] && req->buf && own(req)->devs) {
		reca_ssd_strike(io->ssd, RECA_SSD);
		for_each_ssd_page(page, piece, req)
			reca_sums_set(tier_of(req)->sums, ssd_page(tier_of(req), piece, page), NULL,
				      0);
	}
	if (own(req)->places)
		settle_places(req, !reca_io_error(io));
	if (own(req)->devs & BIT(RECA_SSD))
		note_guests(req, !reca_io_error(io));
	transfer_done(io);
}

/* A read must not find what the place held before. */
static void write_zeroes(struct reca_request *req, u64 place, u32 start, u32 end)
{
	struct reca_tier *tier = tier_of(req);

	for (u32 at = start; req->buf && reca_on_ssd(place) && at < end; at += RECA_PAGE_SECTORS)
		reca_sums_set(tier->sums, reca_place_page(tier, place) + sectors_to_pages(at),
			      tier->zeroes, 0);
	while (start < end && RECA_RULE(new_place_is_zeroed)) {
		struct reca_transfer t = { .op = RECA_WRITE,
					   .flags = flags_for(req),
					   .req = req,
					   .buf = tier->zeroes };
		u32 sectors = min_t(u32, end - start, RECA_REGION_SECTORS);

		reca_place_transfer(tier, &req->io, &t, place, start, sectors);
		reca_place_submit(&req->io, &t);
		start += sectors;
	}
}

/* Does the sector read as zeroes now, and get a place from this write? */
static bool is_blank(struct reca_tier *tier, sector_t sector)
{
	return has_no_place(tier, sector >> tier->shift) ||
	       reca_piece_at(tier, sector, sector + 1).place == RECA_NOWHERE;
}

/* What becomes valid is a whole block for an extra, and a granule for a hollow block. */
static void zero_around(struct reca_request *req, sector_t edge, bool before)
{
	struct reca_tier *tier = tier_of(req);
	sector_t inside = before ? edge : edge - 1;
	u64 block = inside >> tier->shift, first = block << tier->shift,
	    place = reca_place_of(tier, block);
	u64 valid = BIT(reca_is_extra(tier, block) ? tier->shift : tier->granule_shift);
	u64 unit = req->buf && reca_on_ssd(place) ? RECA_PAGE_SECTORS : 1;

	if (!is_blank(tier, inside))
		return;
	if (before)
		write_zeroes(req, place, round_down(edge, valid) - first,
			     round_down(edge, unit) - first);
	else
		write_zeroes(req, place, round_up(edge, unit) - first,
			     round_up(edge, valid) - first);
}

static void write_data(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);

	reca_io_begin(&req->io, write_done,
		      (own(req)->places ? 0 : RECA_IO_ATOMIC) | (req->buf ? RECA_IO_DATA : 0) |
			      (flags_for(req) ? RECA_IO_FLUSHES : 0));
	if (own(req)->places || own(req)->fills) {
		zero_around(req, req->start, true);
		zero_around(req, req->end, false);
	}
	if (req->buf) {
		for_each_ssd_page(page, piece, req) {
			stage_page(req, page);
			reca_sums_set(tier->sums, ssd_page(tier, piece, page), req->buf,
				      page - first_page(req));
		}
	}
	submit_data(req);
	reca_io_end(&req->io);
}

static void edges_read(struct reca_tier_check *c)
{
	struct reca_request *req = checker_of(c);

	if (c->nr_lost)
		write_done(&req->io);
	else
		write_data(req);
}

/* A page that is written in part gets the rest from the SSD, or zeroes if it is new. */
static void zones_held(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);

	if (reca_io_error(io)) {
		write_done(io);
		return;
	}
	bitmap_zero(own(req)->edges, RECA_REGION_PAGES);
	reca_for_each_page(page, req->start, req->end) {
		u32 index = from_page(page) - first_page(req);

		if (reca_page_mask(page, req->start, req->end) == RECA_WHOLE_PAGE)
			continue;
		if (!is_blank(tier, reca_sector_of(page)))
			__set_bit(index, own(req)->edges);
		else if (reca_env_has_data(io->env))
			memset(reca_buf_block(req->buf, index), 0, RECA_PAGE_BYTES);
	}
	check(req, own(req)->edges, edges_read);
}

static void staged(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);

	if (req->op == RECA_READ) {
		reca_io_begin(io, req->buf ? read_done : transfer_done,
			      req->buf ? RECA_IO_DATA : RECA_IO_ATOMIC);
		submit_data(req);
		reca_io_end(io);
	} else if (req->buf) {
		own(req)->holds = true;
		own(req)->hold.zones = 0;
		for_each_block(block, req)
			own(req)->hold.zones |= reca_place_zones(tier, reca_place_of(tier, block));
		reca_io_begin(io, zones_held, 0);
		reca_sums_hold(tier->sums, &own(req)->hold, io);
		reca_io_end(io);
	} else {
		write_data(req);
	}
}

/* It is worth it only if none of the write is then left for the disk. */
static bool absorbs(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);

	return READ_ONCE(tier->knobs->absorb_writes) && !(req->flags & RECA_IDLE) &&
	       !reca_ssd_retired(tier->target.ssd) &&
	       !reca_splits_granule_at_home(tier, span_of(req)) &&
	       reca_has_slots_for(tier, span_of(req));
}

/* An SSD with larger sectors has to read and rewrite them, which would undo another write. */
static bool is_partial_write(const struct reca_request *req)
{
	return (req->start | req->end) % RECA_PAGE_SECTORS;
}

/* Will the write change where anything lies, or what is stored beside it? */
static bool needs_blocks_alone(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);
	/* No one may see the data of one write with the checksum of another. */
	bool checked = tier->sums && RECA_RULE(checked_write_is_alone), at_home = false;

	reca_for_each_piece(piece, tier, req->start, req->end) {
		if (piece.place == RECA_NOWHERE ||
		    (reca_on_ssd(piece.place) && (checked || is_partial_write(req))))
			return true;
		at_home |= reca_is_at_home(tier, piece);
	}
	return at_home && absorbs(req);
}

/* False: an extra can have no place yet, and the request waits with no claim. */
static bool give_places(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);
	u32 wanted = 0;
	bool all = true;

	for_each_block(block, req) {
		u64 place;

		if (!has_no_place(tier, block))
			continue;
		place = reca_place_anywhere(tier, block);
		reca_place_assign(tier, block, place);
		own(req)->places = true;
		own(req)->fills |= reca_on_ssd(place);
		own(req)->borrows |= !reca_on_ssd(place);
		all &= place != RECA_NOWHERE;
		wanted++;
	}
	if (all)
		return true;
	settle_places(req, false);
	reca_claim_drop(&own(req)->claim);
	reca_demoter_wait(tier, req, wanted);
	return false;
}

static void give_slots(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);
	bool takes = absorbs(req);

	for_each_block(block, req) {
		struct reca_spot spot = reca_spot_of(tier, block);
		u32 covered = takes ? reca_granules_covered(tier, block, span_of(req)) : 0;

		if (spot.hollow)
			own(req)->fills |= spot.absent &
					   reca_granules_touched(tier, block, span_of(req));
		else if (covered && ((spot.absent & covered) ||
				     (spot.place == block && reca_guest_admit(tier, block))))
			own(req)->fills = true;
	}
	if (own(req)->places)
		reca_demoter_kick(tier);
}

static void claimed(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);
	bool checked = false;

	if (own(req)->claim.kind == RECA_CLAIM_MOVE) {
		if (!give_places(req))
			return;
		give_slots(req);
	} else if (req->op != RECA_READ && needs_blocks_alone(req)) {
		reca_claim_drop(&own(req)->claim);
		reca_claim_then(&own(req)->claim, RECA_CLAIM_MOVE, claimed);
		return;
	}
	for_each_piece(piece, req)
		checked |= tier->sums && reca_on_ssd(piece.place);
	if (!checked || reca_stage(&tier->staging, req, staged))
		staged(io);
}

/* Returns whether the request goes on from a recent one. */
static bool note_heat(struct reca_tier *tier, const struct reca_request *req)
{
	struct reca_touch touch = { req->start, req->end, .read = req->op == RECA_READ,
				    .metadata = req->flags & RECA_META };
	u64 requests = reca_heat_touch(&tier->heat, &tier->knobs->heat, &touch);
	u64 since = requests - READ_ONCE(tier->mover.planned_at);

	if (requests && (since == 1 || since == READ_ONCE(tier->knobs->migrate_requests)))
		reca_mover_kick(tier);
	return touch.follows;
}

void reca_tier_serve(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);

	reca_tier_claim(tier, &own(req)->claim, io, req->start >> tier->shift,
			((req->end - 1) >> tier->shift) + 1);
	own(req)->devs = 0;
	own(req)->places = false;
	own(req)->fills = false;
	own(req)->borrows = false;
	own(req)->holds = false;
	reca_claim_then(&own(req)->claim, RECA_CLAIM_USE, claimed);
}

void reca_tier_submit(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);
	bool follows;

	if (req->op == RECA_DISCARD) {
		reca_tier_discard(req);
		return;
	}
	follows = note_heat(tier, req);
	if (req->op != RECA_READ)
		reca_promote_for_write(tier, req, follows);
	else if (reca_promote_read(tier, req, follows))
		return;
	reca_tier_serve(io);
}

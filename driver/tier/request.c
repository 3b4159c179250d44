// SPDX-License-Identifier: GPL-2.0
/*
 * A request to a tiered volume goes, block by block, to wherever that lies. With checksums, what
 * is for the SSD passes through a buffer in whole pages, and a write has its blocks there to itself.
 */
#include "tier.h"

#define for_each_block(block, req)						\
	for (u64 block = (req)->start >> tier_of(req)->shift;			\
	     block << tier_of(req)->shift < (req)->end; block++)

static struct reca_tier *tier_of(struct reca_request *req)
{
	return container_of(req->target, struct reca_tier, target);
}

static struct reca_tier_request *own(struct reca_request *req)
{
	return container_of(req, struct reca_tier_request, req);
}

static u64 first_page(const struct reca_request *req)
{
	return sectors_to_pages(req->start);
}

static bool has_no_place(struct reca_tier *tier, u64 block)
{
	return block >= tier->disk_blocks &&
	       !reca_map_entry(tier->map, reca_extra_slot(tier, block)).dirty;
}

static void note_write(struct reca_request *req)
{
	if (own(req)->devs & BIT(RECA_DISK))
		reca_disk_note_write(req->io.disk);
	if (own(req)->devs & BIT(RECA_SSD))
		reca_journal_note_write(&tier_of(req)->meta->journal);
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
	reca_io_end(io);
}

static void submit_block(struct reca_request *req, struct reca_transfer *t, u64 block)
{
	struct reca_tier *tier = tier_of(req);
	u64 first = block << tier->shift, place = reca_place_of(tier, block);
	u64 start = max(first, req->start), end = min(first + BIT_ULL(tier->shift), req->end);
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
	reca_place_transfer(tier, &req->io, t, place, start - first, end - start);
}

/* A failed flush may lose a write while the next succeeds, and the place would keep another block's data. */
static u32 flags_for(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);

	for_each_block(block, req)
		if (own(req)->places && has_no_place(tier, block) && reca_on_ssd(reca_place_of(tier, block)) &&
		    RECA_RULE(new_slot_is_written_through))
			return RECA_FUA;
	return req->flags & RECA_FUA;
}

static void submit_data(struct reca_request *req)
{
	struct reca_transfer t = { .flags = flags_for(req), .req = req };
	bool read = req->op == RECA_READ;

	for_each_block(block, req)
		submit_block(req, &t, block);
	reca_place_submit(&req->io, &t);
	req->hit = !(own(req)->devs & BIT(RECA_DISK));
	if (!req->hit)
		reca_env_count(req->io.env, read ? RECA_STAT_READ_MISSES : RECA_STAT_WRITE_MISSES, 1);
	else
		reca_env_count(req->io.env, read ? RECA_STAT_READ_HITS : RECA_STAT_WRITE_HITS, 1);
}

/* The part of the request that lies in @page. */
static void stage_page(struct reca_request *req, u64 page)
{
	reca_stage_copy(req, max(req->start, pages_to_sectors(page)), min(req->end, pages_to_sectors(page + 1)));
}

#define for_each_ssd_page(page, at, req)							\
	for (u64 page = first_page(req), at; pages_to_sectors(page) < (req)->end; page++)	\
		for (at = reca_ssd_page(tier_of(req), page); at != RECA_NOWHERE; at = RECA_NOWHERE)

static void check(struct reca_request *req, const unsigned long *only, void (*done)(struct reca_tier_check *c))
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

	for_each_ssd_page(page, at, req)
		if (!c->nr_lost)
			stage_page(req, page);
	transfer_done(&req->io);
}

static void read_done(struct reca_io *io)
{
	check(reca_request_of(io), NULL, read_checked);
}

static void settle_places(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);

	for_each_block(block, req) {
		u64 place = has_no_place(tier, block) ? reca_place_of(tier, block) : RECA_NOWHERE;

		if (place == RECA_NOWHERE)
			continue;
		if (!reca_io_error(&req->io)) {
			reca_place_record(tier, block, place);
			continue;
		}
		reca_place_assign(tier, block, RECA_NOWHERE);
		reca_place_free(tier, place);
	}
}

static void write_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	/* Each sector may be the old one or the new. */
	if (io->error[RECA_SSD] && req->buf && own(req)->devs) {
		reca_ssd_strike(io->ssd, RECA_SSD);
		for_each_ssd_page(page, at, req)
			reca_sums_set(tier_of(req)->sums, at, NULL, 0);
	}
	if (own(req)->places)
		settle_places(req);
	transfer_done(io);
}

/* A read must not find what the place held before. */
static void write_zeroes(struct reca_request *req, u64 place, u32 start, u32 end)
{
	struct reca_tier *tier = tier_of(req);

	for (u32 at = start; req->buf && reca_on_ssd(place) && at < end; at += RECA_PAGE_SECTORS)
		reca_sums_set(tier->sums, reca_place_page(tier, place) + sectors_to_pages(at), tier->zeroes, 0);
	while (start < end && RECA_RULE(new_place_is_zeroed)) {
		struct reca_transfer t = { .op = RECA_WRITE, .flags = flags_for(req), .req = req, .buf = tier->zeroes };
		u32 sectors = min_t(u32, end - start, RECA_REGION_SECTORS);

		reca_place_transfer(tier, &req->io, &t, place, start, sectors);
		reca_place_submit(&req->io, &t);
		start += sectors;
	}
}

static void zero_around(struct reca_request *req, u64 block)
{
	struct reca_tier *tier = tier_of(req);
	u64 first = block << tier->shift, end = first + BIT_ULL(tier->shift), place = reca_place_of(tier, block);
	u32 unit = req->buf && reca_on_ssd(place) ? RECA_PAGE_SECTORS : 1;

	write_zeroes(req, place, 0, round_down(max(first, req->start), unit) - first);
	write_zeroes(req, place, round_up(min(end, req->end), unit) - first, end - first);
}

static void write_data(struct reca_request *req)
{
	struct reca_tier *tier = tier_of(req);

	reca_io_begin(&req->io, write_done, (own(req)->places ? 0 : RECA_IO_ATOMIC) | (req->buf ? RECA_IO_DATA : 0));
	for_each_block(block, req)
		if (own(req)->places && has_no_place(tier, block))
			zero_around(req, block);
	if (req->buf) {
		for_each_ssd_page(page, at, req) {
			stage_page(req, page);
			reca_sums_set(tier->sums, at, req->buf, page - first_page(req));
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
		if (!has_no_place(tier, from_page(page) >> tier->order))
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
		reca_io_begin(io, req->buf ? read_done : transfer_done, req->buf ? RECA_IO_DATA : RECA_IO_ATOMIC);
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

static void claimed(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);
	bool checked = false;

	for_each_block(block, req) {
		if (own(req)->places && has_no_place(tier, block))
			reca_place_assign(tier, block, reca_place_anywhere(tier, block));
		checked |= tier->sums && reca_on_ssd(reca_place_of(tier, block));
	}
	/* No one may see the data of one write with the checksum of another. */
	if (checked && req->op != RECA_READ && own(req)->claim.kind != RECA_CLAIM_MOVE &&
	    RECA_RULE(checked_write_is_alone)) {
		reca_claim_drop(&own(req)->claim);
		reca_claim_then(&own(req)->claim, RECA_CLAIM_MOVE, claimed);
	} else if (!checked || reca_stage(&tier->staging, req, staged)) {
		staged(io);
	}
}

static void note_heat(struct reca_tier *tier, const struct reca_request *req)
{
	u64 requests = reca_heat_touch(&tier->heat, &tier->knobs->heat, &(struct reca_touch){
		.start = req->start,
		.end = req->end,
		.read = req->op == RECA_READ,
		.metadata = req->flags & RECA_META,
	});
	u64 since = requests - READ_ONCE(tier->mover.planned_at);

	if (requests && (since == 1 || since == READ_ONCE(tier->knobs->migrate_requests)))
		reca_mover_kick(tier);
}

/* An SSD with larger sectors has to read and rewrite them, which would undo another write. */
static bool is_partial_write(const struct reca_request *req)
{
	return req->op != RECA_READ && (req->start | req->end) % RECA_PAGE_SECTORS;
}

void reca_tier_submit(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);

	if (req->op == RECA_DISCARD) {
		req->done(req, -EOPNOTSUPP);
		return;
	}
	note_heat(tier, req);
	reca_tier_claim(tier, &own(req)->claim, io, req->start >> tier->shift,
			((req->end - 1) >> tier->shift) + 1);
	own(req)->devs = 0;
	own(req)->places = false;
	own(req)->holds = false;
	/* This needs no claim: a block that has a place keeps one for good. */
	for_each_block(block, req)
		own(req)->places |= req->op != RECA_READ && has_no_place(tier, block);
	reca_claim_then(&own(req)->claim, own(req)->places || is_partial_write(req) ? RECA_CLAIM_MOVE : RECA_CLAIM_USE,
			claimed);
}

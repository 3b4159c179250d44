// SPDX-License-Identifier: GPL-2.0
/* A request to a tiered volume goes, block by block, to wherever that lies. */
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
	reca_claim_drop(&own(req)->claim);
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

static void submit_data(struct reca_request *req)
{
	struct reca_transfer t = { .op = req->op, .flags = req->flags & RECA_FUA, .req = req };
	struct reca_tier *tier = tier_of(req);
	bool read = req->op == RECA_READ;

	own(req)->devs = 0;
	for_each_block(block, req) {
		u64 first = block << tier->shift, start = max(first, req->start);
		u32 sectors = min(first + BIT_ULL(tier->shift), req->end) - start;
		u64 place = reca_place_of(tier, block);

		if (place != RECA_NOWHERE) {
			own(req)->devs |= BIT(reca_on_ssd(place) ? RECA_SSD : RECA_DISK);
			reca_place_transfer(tier_of(req), &req->io, &t, place, start - first, sectors);
			continue;
		}
		reca_place_submit(&req->io, &t);
		reca_env_copy(req->io.env, &(struct reca_transfer){
			.op = RECA_READ,
			.sectors = sectors,
			.req = req,
			.offset = t.offset,
		}, tier->zeroes);
		t.offset += sectors;
	}
	reca_place_submit(&req->io, &t);
	if (own(req)->devs & BIT(RECA_DISK))
		reca_env_count(req->io.env, read ? RECA_STAT_READ_MISSES : RECA_STAT_WRITE_MISSES, 1);
	else
		reca_env_count(req->io.env, read ? RECA_STAT_READ_HITS : RECA_STAT_WRITE_HITS, 1);
}

static void placed(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);

	for_each_block(block, req) {
		u64 place = has_no_place(tier, block) ? reca_place_of(tier, block) : RECA_NOWHERE;

		if (place == RECA_NOWHERE)
			continue;
		if (!reca_io_error(io)) {
			reca_place_record(tier, block, place);
			continue;
		}
		reca_place_assign(tier, block, RECA_NOWHERE);
		reca_place_free(tier, place);
	}
	transfer_done(io);
}

/* A read must not find what the place held before. */
static void write_zeroes(struct reca_request *req, u64 place, u32 start, u32 end)
{
	while (start < end && RECA_RULE(new_place_is_zeroed)) {
		struct reca_transfer t = { .op = RECA_WRITE, .req = req, .buf = tier_of(req)->zeroes };
		u32 sectors = min_t(u32, end - start, RECA_REGION_SECTORS);

		reca_place_transfer(tier_of(req), &req->io, &t, place, start, sectors);
		reca_place_submit(&req->io, &t);
		start += sectors;
	}
}

/* The first write to some extras. */
static void place_and_write(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier *tier = tier_of(req);

	reca_io_begin(io, placed, 0);
	for_each_block(block, req) {
		u64 first = block << tier->shift, end = first + BIT_ULL(tier->shift), place;

		if (!has_no_place(tier, block))
			continue;
		place = reca_place_anywhere(tier, block);
		reca_place_assign(tier, block, place);
		write_zeroes(req, place, 0, max(first, req->start) - first);
		write_zeroes(req, place, min(end, req->end) - first, end - first);
	}
	submit_data(req);
	reca_io_end(io);
}

static void transfer(struct reca_io *io)
{
	reca_io_begin(io, transfer_done, RECA_IO_ATOMIC);
	submit_data(reca_request_of(io));
	reca_io_end(io);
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
	bool needs_place = false;

	if (req->op == RECA_DISCARD) {
		req->done(req, -EOPNOTSUPP);
		return;
	}
	note_heat(tier, req);
	reca_tier_claim(tier, &own(req)->claim, io, req->start >> tier->shift,
			((req->end - 1) >> tier->shift) + 1);
	/* This needs no claim: a block that has a place keeps one for good. */
	for_each_block(block, req)
		needs_place |= req->op != RECA_READ && has_no_place(tier, block);
	if (needs_place)
		reca_claim_then(&own(req)->claim, RECA_CLAIM_MOVE, place_and_write);
	else
		reca_claim_then(&own(req)->claim,
				is_partial_write(req) ? RECA_CLAIM_MOVE : RECA_CLAIM_USE,
				transfer);
}

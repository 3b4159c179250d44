// SPDX-License-Identifier: GPL-2.0
/*
 * Discards whole blocks, a claim's worth at a time. An extra gives up its place, a block in a slot
 * becomes hollow, and the disk is told of those that are at home.
 */
#include "tier.h"

static void take_next(struct reca_io *io);

static u64 end_of_step(struct reca_request *req)
{
	u64 first = reca_tier_request_of(req)->next;

	return min(req->end >> reca_tier_of(req)->shift,
		   round_down(first, RECA_REGION_PAGES) + RECA_REGION_PAGES);
}

#define for_each_in_step(block, req) \
	for (u64 block = reca_tier_request_of(req)->next; block < end_of_step(req); block++)

/* Its place is free once the journal says so. After an error the extra has it back. */
static void end_extra(struct reca_tier *tier, u64 block, int error)
{
	u64 place = from_page(reca_map_page(tier->map, reca_extra_slot(tier, block)));

	if (error)
		reca_place_record(tier, block, place);
	else
		reca_place_free(tier, place);
}

static void step_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier_request *own = reca_tier_request_of(req);
	struct reca_tier *tier = reca_tier_of(req);

	for_each_in_step(block, req)
		if (test_bit(block % RECA_REGION_PAGES, own->edges))
			end_extra(tier, block, io->error[RECA_SSD]);
	if (own->devs)
		reca_disk_note_write(io->disk);
	reca_claim_drop(&own->claim);
	if (own->places)
		reca_demoter_kick(tier);
	own->next = end_of_step(req);
	if (reca_io_error(io))
		reca_request_finish(io);
	else
		take_next(io);
}

static void forget_losses(struct reca_tier *tier, u64 place)
{
	for (u32 i = 0; i < BIT(tier->order); i++)
		reca_sums_note_good(tier->sums, reca_place_page(tier, place) + i);
}

static void discard_block(struct reca_request *req, struct reca_transfer *t, u64 block)
{
	struct reca_tier_request *own = reca_tier_request_of(req);
	struct reca_tier *tier = reca_tier_of(req);
	u64 place = reca_place_of(tier, block);

	reca_heat_forget(&tier->heat, block);
	if (place == RECA_NOWHERE)
		return;
	if (reca_is_extra(tier, block)) {
		reca_place_give_up(tier, block);
		__set_bit(block % RECA_REGION_PAGES, own->edges);
		own->places = true;
	} else if (reca_on_ssd(place)) {
		reca_guest_make_hollow(tier, block);
	} else {
		sector_t offset = (block << tier->shift) - req->start;

		/* After a growth, homes in a row may have extras between their blocks. */
		if (offset != t->offset + t->sectors) {
			reca_place_submit(&req->io, t);
			t->offset = offset;
		}
		reca_place_transfer(tier, &req->io, t, place, 0, BIT(tier->shift));
		own->devs = BIT(RECA_DISK);
	}
	if (tier->sums && reca_on_ssd(place) &&
	    reca_piece_at(tier, block << tier->shift, req->end).place == RECA_NOWHERE)
		forget_losses(tier, place);
}

static void claimed(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier_request *own = reca_tier_request_of(req);
	struct reca_transfer t = { .op = RECA_DISCARD, .req = req };

	own->devs = 0;
	own->places = false;
	bitmap_zero(own->edges, RECA_REGION_PAGES);
	reca_io_begin(io, step_done, 0);
	for_each_in_step(block, req)
		discard_block(req, &t, block);
	reca_place_submit(io, &t);
	if (own->places && RECA_RULE(discarded_place_kept_until_commit))
		reca_journal_insist(&reca_tier_of(req)->meta->journal, io);
	reca_io_end(io);
}

static void take_next(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);
	struct reca_tier_request *own = reca_tier_request_of(req);

	if (own->next >= end_of_step(req)) {
		reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
		reca_io_end(io);
		return;
	}
	reca_tier_claim(reca_tier_of(req), &own->claim, io, own->next, end_of_step(req));
	reca_claim_then(&own->claim, RECA_CLAIM_MOVE, claimed);
}

void reca_tier_discard(struct reca_request *req)
{
	u32 shift = reca_tier_of(req)->shift;

	reca_tier_request_of(req)->next = round_up(req->start, BIT_ULL(shift)) >> shift;
	take_next(&req->io);
}

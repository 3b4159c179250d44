// SPDX-License-Identifier: GPL-2.0
/*
 * Checks what is read from a tiered volume's SSD. It has the only copy, so a bad page can only be
 * named.
 */
#include "tier.h"

#define SCRUB_PAGES	(32 * RECA_REGION_PAGES)

static void check_from(struct reca_tier_check *c, u32 index);

u64 reca_ssd_page(struct reca_tier *tier, u64 page)
{
	u64 place = reca_piece_at(tier, pages_to_sectors(page), pages_to_sectors(page + 1)).place;

	return reca_on_ssd(place) ?
		       ((place & ~RECA_PLACE_SSD) << tier->order) + page % BIT(tier->order) :
		       RECA_NOWHERE;
}

static void reread(struct reca_io *io)
{
	struct reca_tier_check *c = container_of(io, struct reca_tier_check, io);
	u64 page = reca_ssd_page(c->tier, c->first + c->at);

	if (reca_sums_match(c->tier->sums, page, c->buf, c->at, !reca_io_error(io))) {
		reca_sums_note_good(c->tier->sums, page);
	} else {
		reca_env_count(io->env, RECA_STAT_CHECKSUM_ERRORS, reca_io_error(io) ? 0 : 1);
		if (!reca_io_error(io) || !reca_ssd_retired(io->ssd))
			reca_sums_note_lost(c->tier->sums, page,
					    pages_to_sectors(c->first + c->at));
		c->nr_lost++;
	}
	check_from(c, c->at + 1);
}

static bool matters(const struct reca_tier_check *c, u32 index)
{
	return (!c->only || test_bit(index, c->only)) &&
	       (!c->among || reca_pages_has(c->among, to_page(c->first + index)));
}

static void check_from(struct reca_tier_check *c, u32 index)
{
	for (c->at = index; c->at < c->count; c->at++) {
		u64 page = matters(c, c->at) ? reca_ssd_page(c->tier, c->first + c->at) :
					       RECA_NOWHERE;

		if (page == RECA_NOWHERE)
			continue;
		if (!c->only && reca_sums_match(c->tier->sums, page, c->buf, c->at, !c->unread)) {
			reca_sums_note_good(c->tier->sums, page);
			continue;
		}
		reca_io_begin(&c->io, reread, RECA_IO_DATA);
		reca_io_submit(&c->io, &(struct reca_transfer){
			.dev = RECA_SSD,
			.op = RECA_READ,
			.sector = reca_map_sector(c->tier->map, 0) + pages_to_sectors(page),
			.sectors = RECA_PAGE_SECTORS,
			.buf = c->buf,
			.offset = pages_to_sectors(c->at),
		});
		reca_io_end(&c->io);
		return;
	}
	c->done(c);
}

void reca_tier_check(struct reca_tier_check *c)
{
	reca_io_init(&c->io, c->tier->target.env, c->tier->target.ssd, NULL);
	c->nr_lost = 0;
	check_from(c, 0);
}

struct scrub {
	struct reca_waiter waiter;
	struct reca_claim claim;
	struct reca_tier_check check;
	struct reca_zone_hold hold;
};

static void checked(struct reca_tier_check *c)
{
	reca_waiter_wake(&container_of(c, struct scrub, check)->waiter.io);
}

/* Pages that a crash has left without checksums get them. */
static int add_sums(struct scrub *s, u64 page)
{
	struct reca_tier_check *c = &s->check;
	struct reca_sums *sums = c->tier->sums;
	u32 first = 0;

	while (first < c->count && (reca_sums_has(sums, page + first) ||
				    reca_ssd_page(c->tier, c->first + first) == RECA_NOWHERE))
		first++;
	if (first == c->count || c->nr_lost)
		return 0;
	s->hold.zones = reca_sums_zones(sums, page, c->count);
	reca_io_begin(&s->waiter.io, reca_waiter_wake, 0);
	reca_sums_hold(sums, &s->hold, &s->waiter.io);
	reca_io_end(&s->waiter.io);
	reca_waiter_wait(&s->waiter);
	for (u32 i = first; i < c->count && !reca_io_error(&s->waiter.io); i++)
		reca_sums_set(sums, page + i, c->buf, i);
	reca_sums_let_go(sums, &s->hold);
	return reca_io_error(&s->waiter.io);
}

/* Some pages of one slot, from @page on. */
static int scrub_piece(struct scrub *s, u64 page, struct reca_walk *walk)
{
	struct reca_tier_check *c = &s->check;
	struct reca_tier *tier = c->tier;
	u64 block = reca_block_in(tier, to_slot(page >> tier->order));
	int error = 0;

	if (block >= tier->blocks)
		return 0;
	c->first = (block << tier->order) + page % BIT(tier->order);
	reca_tier_claim(tier, &s->claim, &s->waiter.io, block, block + 1);
	reca_claim_then(&s->claim, RECA_CLAIM_USE, reca_waiter_wake);
	reca_waiter_wait(&s->waiter);
	if (reca_place_of(tier, block) == (RECA_PLACE_SSD | page >> tier->order)) {
		c->unread = reca_io_sync(tier->target.env, NULL, &(struct reca_transfer){
			.dev = RECA_SSD,
			.op = RECA_READ,
			.sector = reca_map_sector(tier->map, 0) + pages_to_sectors(page),
			.sectors = pages_to_sectors(c->count),
			.buf = c->buf,
		});
		reca_tier_check(c);
		reca_waiter_wait(&s->waiter);
		for (u32 i = 0; i < c->count; i++)
			walk->checked_bytes += reca_ssd_page(tier, c->first + i) == RECA_NOWHERE ?
						       0 :
						       RECA_PAGE_BYTES;
		walk->lost_bytes += (u64)c->nr_lost * RECA_PAGE_BYTES;
		error = add_sums(s, page);
	}
	reca_claim_drop(&s->claim);
	return error ?: reca_ssd_retired(tier->target.ssd) ? -EIO : 0;
}

int reca_tier_scrub(struct reca_tier *tier, struct reca_walk *walk)
{
	u64 pages = (u64)tier->ssd_blocks << tier->order,
	    end = min(pages, walk->cursor + SCRUB_PAGES);
	u32 count = sectors_to_pages(reca_tier_buf_sectors(tier, 1));
	struct reca_env *env = tier->target.env;
	struct scrub *s;
	int error;

	if (!tier->sums)
		return -EOPNOTSUPP;
	if (reca_journal_scrub(&tier->meta->journal, walk, pages, &error))
		return error;
	s = reca_env_alloc(env, sizeof(*s));
	if (!s)
		return -ENOMEM;
	reca_io_init(&s->waiter.io, env, NULL, NULL);
	s->check = (struct reca_tier_check){ tier, checked, reca_buf_alloc(env, count),
					     .count = count };
	error = s->check.buf ? 0 : -ENOMEM;
	for (walk->cursor = round_down(walk->cursor, count); walk->cursor < end && !error;
	     walk->cursor += count)
		error = scrub_piece(s, walk->cursor, walk);
	reca_buf_free(env, s->check.buf);
	reca_env_free(env, s, sizeof(*s));
	return error;
}

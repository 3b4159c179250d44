// SPDX-License-Identifier: GPL-2.0
/*
 * Decides what a request brings to the SSD while the head is there anyway. How far its neighbours
 * pay is learned as a cache does it. A read with none that do comes only if its block was used
 * before.
 */
#include "tier.h"

#define MIN_SEEK_PAGES		4
#define MAX_SEEK_PAGES		1024
/* What an unused page costs in room and wear, in percent of its transfer. */
#define WASTE_PERCENT		200
/*
 * Others wait for a window on a loaded disk, and one longer than so many seeks saves little more.
 */
#define LOADED_WINDOW_SEEKS	4
/* What lies ahead comes in pieces, so that the next read need not wait for all of it. */
#define PIECE_SECTORS		pages_to_sectors(32)
#define SCAN_WINDOW_PAGES	32
#define WRITES_PER_FETCH	8

static bool any_at_home(struct reca_tier *tier, sector_t start, sector_t end)
{
	reca_for_each_piece(piece, tier, start, end)
		if (reca_is_at_home(tier, piece))
			return true;
	return false;
}

/* Has a caller brought it to the SSD, or used it there? */
static bool is_used(struct reca_tier *tier, u64 page)
{
	struct reca_span span = { pages_to_sectors(page), pages_to_sectors(page + 1) };
	u64 place = page >> tier->order < tier->blocks ?
			    reca_piece_at(tier, span.start, span.end).place :
			    RECA_NOWHERE;

	return reca_on_ssd(place) && !(READ_ONCE(reca_resident_at(tier, place)->unused) &
				       reca_granules_touched(tier, page >> tier->order, span));
}

/* Returns whether any of the span came as a neighbour, and had not been used yet. */
static bool use_neighbours(struct reca_tier *tier, struct reca_span span)
{
	bool any = false;

	reca_for_each_block(block, tier, span.start, span.end) {
		u64 place = reca_place_of(tier, block);
		u32 unused = reca_on_ssd(place) ? READ_ONCE(reca_resident_at(tier, place)->unused) :
						  0;
		u32 granules = unused & reca_granules_touched(tier, block, span);

		if (granules)
			WRITE_ONCE(reca_resident_at(tier, place)->unused, unused & ~granules);
		any |= granules;
	}
	return any;
}

/* One page from the middle of each ring stands for it. */
static void survey_rings(struct reca_tier *tier, struct reca_miss *miss)
{
	for (int ring = 0; ring < RECA_RINGS; ring++) {
		u32 distance = reca_ring_pages(ring) - reca_ring_pages(ring) / 4;

		for (int side = 0; side < RECA_SIDES; side++) {
			if (is_used(tier, side == RECA_AFTER ? miss->last + distance :
							       miss->first - distance))
				miss->used_rings++;
			else
				miss->absent[side] |= BIT(ring);
		}
	}
}

/* Records what a request needed, and sets how many pages are worth fetching on each side of it. */
static void consult(struct reca_tier *tier, const struct reca_request *req, bool follows,
		    bool missed, u32 *window)
{
	struct reca_disk *disk = tier->target.disk;
	struct reca_promoter *p = &tier->promoter;
	u32 seek = clamp_t(u32, reca_disk_seek_pages(disk), MIN_SEEK_PAGES, MAX_SEEK_PAGES);
	struct reca_prices prices = { seek,
				      reca_disk_loaded(disk) ? LOADED_WINDOW_SEEKS * seek : U32_MAX,
				      .waste_percent = WASTE_PERCENT };
	u32 clock = div_u64((u64)READ_ONCE(tier->arrivals) * RECA_WATCH_LIFETIME,
			    reca_tier_room(tier));
	struct reca_miss miss = {
		.first = sectors_to_pages(req->start),
		.last = sectors_to_pages(req->end - 1),
		.workload.index = req->op != RECA_READ,
		.pattern = follows ? RECA_SEQUENTIAL : RECA_RANDOM,
	};

	survey_rings(tier, &miss);
	spin_lock(&p->lock);
	reca_locality_note_need(&p->locality, miss.first, miss.last, clock);
	if (missed)
		reca_locality_note_miss(&p->locality, &miss, clock);
	reca_locality_advise(&p->locality, &miss, &prices, window);
	spin_unlock(&p->lock);
}

static struct reca_span whole_granules(const struct reca_tier *tier, sector_t start, sector_t end)
{
	u64 sectors = BIT(tier->granule_shift);

	return (struct reca_span){ round_down(start, sectors), round_up(end, sectors) };
}

/* Cuts off the granules at both ends that are not at home. */
static struct reca_span part_at_home(struct reca_tier *tier, struct reca_span span)
{
	struct reca_span part = {};

	reca_for_each_piece(piece, tier, span.start, span.end)
		if (reca_is_at_home(tier, piece))
			part = (struct reca_span){ part.end ? part.start : piece.start, piece.end };
	return part;
}

/*
 * Pieces end with a block where they can, as two fetches in one block take turns. A loaded disk
 * gets few.
 */
static u64 piece_sectors(struct reca_tier *tier, u64 least)
{
	return reca_disk_loaded(tier->target.disk) ?
		       RECA_REGION_SECTORS :
		       max_t(u64, least, reca_tier_buf_sectors(tier, 1));
}

static void fetch_in_pieces(struct reca_tier *tier, struct reca_span span)
{
	u64 sectors = piece_sectors(tier, PIECE_SECTORS);

	while (span.start < span.end) {
		struct reca_span piece = {
			span.start, min(span.end, round_down(span.start, sectors) + sectors)
		};
		struct reca_span part = part_at_home(tier, piece);

		if (part.end && !reca_fetch_granules(tier, part, NULL, false))
			return;
		span.start = piece.end;
	}
}

/* The request with its window, as far as there are homes in a row and slots to spare. */
static struct reca_span span_around(struct reca_tier *tier, const struct reca_request *req,
				    const u32 *window)
{
	struct reca_span homes = reca_homes_around(tier, req->start >> tier->shift);
	u64 most = (u64)reca_tier_free_slots(tier) / 2 << tier->shift;
	u64 before = min3(pages_to_sectors(window[RECA_BEFORE]), req->start - homes.start, most);

	return whole_granules(tier, req->start - before,
			      min(req->end + min(pages_to_sectors(window[RECA_AFTER]), most),
				  homes.end));
}

static bool may_promote(struct reca_tier *tier, const struct reca_request *req)
{
	u64 first = req->start >> tier->shift;

	return !reca_is_extra(tier, first) && req->end <= reca_homes_around(tier, first).end &&
	       !(req->flags & RECA_IDLE) && !reca_ssd_retired(tier->target.ssd);
}

static bool was_used_before(struct reca_tier *tier, const struct reca_request *req)
{
	u64 block = req->start >> tier->shift;

	return reca_on_ssd(reca_place_of(tier, block)) || reca_heat_of(&tier->heat, block);
}

/* All of it goes to the disk in address order, so that the head passes over it once. */
static bool fetch_around(struct reca_tier *tier, struct reca_request *req, const u32 *window)
{
	struct reca_span span = span_around(tier, req, window);
	u64 sectors = piece_sectors(tier, 0);
	struct reca_span middle = { max(span.start, round_down(req->start, sectors)),
				    min(span.end, round_up(req->end, sectors)) };
	struct reca_ssd *ssd = tier->target.ssd;
	bool fetched;

	if (!reca_has_slots_for(tier, (struct reca_span){ req->start, req->end }))
		return false;
	/* The request may end once it is handed over, and a stop must still wait for us. */
	reca_ssd_get(ssd);
	fetch_in_pieces(tier, (struct reca_span){ span.start, middle.start });
	fetched = reca_fetch_granules(tier, middle, req, req->op == RECA_READ);
	if (fetched)
		fetch_in_pieces(tier, (struct reca_span){ middle.end, span.end });
	reca_ssd_put(ssd);
	return fetched;
}

/* A scan that has reached the last quarter of its window gets the next. */
static void stay_ahead(struct reca_tier *tier, const struct reca_request *req, u32 *window)
{
	struct reca_span span;

	window[RECA_BEFORE] = 0;
	span = span_around(tier, req, window);
	span.start = min(span.end, round_up(req->end, BIT_ULL(tier->shift)));
	if (window[RECA_AFTER] >= SCAN_WINDOW_PAGES &&
	    any_at_home(tier, span.start, span.start + (span.end - span.start) / 4) &&
	    !atomic_read(&tier->promoter.pages))
		fetch_in_pieces(tier, span);
}

/* Is a fetch under way there? The read then waits for that. */
static bool is_coming(struct reca_tier *tier, const struct reca_request *req)
{
	reca_page_t block = to_page((req->end - 1) >> tier->shift);
	struct reca_region region;
	unsigned long flags;
	bool coming;

	reca_map_locate(tier->map, block, &region);
	reca_region_lock(&region, flags);
	coming = reca_page_claimed(&region, block, BIT(RECA_CLAIM_MOVE), NULL);
	reca_region_unlock(&region, flags);
	return coming;
}

bool reca_promote_read(struct reca_tier *tier, struct reca_request *req, bool follows)
{
	u32 window[RECA_SIDES] = {};
	bool missed, coming, neighbour;

	if (!READ_ONCE(tier->knobs->promote_reads) || !may_promote(tier, req))
		return false;
	missed = any_at_home(tier, req->start, req->end);
	coming = missed && is_coming(tier, req);
	neighbour = use_neighbours(tier, (struct reca_span){ req->start, req->end });
	if (missed || neighbour)
		consult(tier, req, follows, missed && !coming, window);
	if (!missed || coming) {
		if (follows)
			stay_ahead(tier, req, window);
		return false;
	}
	if (!window[RECA_BEFORE] && !window[RECA_AFTER] && !was_used_before(tier, req))
		return false;
	return fetch_around(tier, req, window);
}

/*
 * A write of part of a granule can be absorbed once the rest has been read, and so can the next
 * ones near it. That read and the demotion cost the disk more than the write, so a loaded one must
 * have been seen to gain.
 */
void reca_promote_for_write(struct reca_tier *tier, struct reca_request *req, bool follows)
{
	struct reca_span span = whole_granules(tier, req->start, req->end);
	u32 window[RECA_SIDES] = {};
	bool missed, coming;

	if (!READ_ONCE(tier->knobs->absorb_writes) ||
	    (span.start == req->start && span.end == req->end) || !may_promote(tier, req))
		return;
	missed = reca_splits_granule_at_home(tier, (struct reca_span){ req->start, req->end });
	coming = missed && is_coming(tier, req);
	if (use_neighbours(tier, span) || missed)
		consult(tier, req, follows, missed && !coming, window);
	if (reca_disk_loaded(tier->target.disk) &&
	    window[RECA_BEFORE] + window[RECA_AFTER] <
		    WRITES_PER_FETCH * reca_pages_in(req->start, req->end))
		return;
	if (missed && !coming)
		fetch_around(tier, req, window);
	else if (follows)
		stay_ahead(tier, req, window);
}

void reca_promote_rest(struct reca_tier *tier, u64 block)
{
	fetch_in_pieces(tier,
			(struct reca_span){ block << tier->shift, (block + 1) << tier->shift });
}

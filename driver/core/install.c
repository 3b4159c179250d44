// SPDX-License-Identifier: GPL-2.0
/* Puts what a fill has fetched on the SSD, or in RAM. */
#include "store.h"

/* The fill's region, in the map of the level that it is for. */
static struct reca_region target_of(struct reca_fill *fill)
{
	struct reca_region region = fill->claim.region;

	if (fill->to_ram)
		reca_map_locate(&fill->io.store->ram->map, reca_page_of(fill->start), &region);
	return region;
}

/* RAM is read first, so it must not have the disk's data where the SSD's may be newer. */
static u8 sectors_to_keep(struct reca_fill *fill, u64 page)
{
	u8 mask = reca_page_mask(page, fill->start, fill->end);

	return fill->to_ram ? mask & ~reca_map_valid(&fill->claim.region, page) : mask;
}

static void install_done(struct reca_io *io)
{
	struct reca_fill *fill = container_of(io, struct reca_fill, io);
	struct reca_region target = target_of(fill);
	unsigned long flags;
	u32 installed = 0;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end) {
		if (reca_io_error(io) || !reca_pages_has(&fill->installing, page))
			continue;
		reca_slot_add_valid(reca_map_find(&target, page), sectors_to_keep(fill, page));
		installed++;
	}
	reca_claim_unlock(&fill->claim, flags);
	if (!fill->to_ram)
		reca_env_count(io->env, RECA_STAT_FILLED_BYTES, installed * RECA_PAGE_BYTES);
	reca_fill_end(fill);
}

static bool for_ssd(const struct reca_fill *fill, u64 page)
{
	return fill->keep == RECA_KEEP_ALL ||
	       (fill->keep == RECA_KEEP_UNASKED && !reca_pages_has(&fill->asked, page));
}

static bool can_install(struct reca_fill *fill, u64 page)
{
	if (fill->to_ram ? !sectors_to_keep(fill, page) : !for_ssd(fill, page))
		return false;
	return !reca_pages_has(&fill->spoilt, page) &&
	       !reca_page_claimed(&fill->claim.region, page, RECA_CLAIMS_WRITING, &fill->claim);
}

static u32 count_unmapped(struct reca_fill *fill, const struct reca_region *target)
{
	unsigned long flags;
	u32 count = 0;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end)
		count += !reca_map_find(target, page) && can_install(fill, page);
	reca_claim_unlock(&fill->claim, flags);
	return count;
}

/* Chooses the pages to install, and keeps writes off them. Returns the slots left over. */
static u32 map_pages(struct reca_fill *fill, const struct reca_region *target, u32 reserved)
{
	unsigned long flags;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end) {
		struct reca_slot *slot = reca_map_find(target, page);

		if (!can_install(fill, page))
			continue;
		if (!slot && reserved) {
			slot = reca_map_add(target, page, fill->order, fill->score);
			if (!reca_pages_has(&fill->asked, page))
				slot->flags |= RECA_SLOT_UNASKED;
			else if (fill->hinted_score)
				WRITE_ONCE(slot->score, fill->hinted_score);
			if (!for_ssd(fill, page))
				slot->flags |= RECA_SLOT_RAM_ONLY;
			reserved--;
		}
		if (slot && slot->valid != RECA_WHOLE_PAGE)
			reca_pages_add(&fill->installing, page);
	}
	fill->claim.kind = RECA_CLAIM_INSTALL;
	reca_claim_unlock(&fill->claim, flags);
	return reserved;
}

static void write_run(struct reca_fill *fill, u64 at, const struct reca_run *run)
{
	struct reca_transfer t = {
		.dev = RECA_SSD,
		.op = RECA_WRITE,
		.flags = RECA_CLEAN,
		.sector = run->ssd_sector,
		.sectors = run->sectors,
		.buf = fill->buf,
		.offset = at - fill->start,
	};

	if (fill->to_ram)
		reca_ram_move(fill->io.store->ram, &t);
	else
		reca_io_submit(&fill->io, &t);
}

void reca_fill_install(struct reca_fill *fill)
{
	struct reca_region target = target_of(fill);
	struct reca_store *store = fill->io.store;
	u32 unmapped = count_unmapped(fill, &target);
	struct reca_run run;
	unsigned long flags;

	if (fill->to_ram ? !reca_ram_reserve_for_reads(store->ram, unmapped) :
			   !reca_evict_reserve(&store->evictor, fill->policy, unmapped))
		unmapped = 0;
	reca_map_unreserve(target.map, map_pages(fill, &target, unmapped));

	reca_io_begin(&fill->io, install_done, 0);
	for (u64 at = fill->start; at < fill->end; at += run.sectors) {
		/* Only the invalid sectors: a valid one may be newer than the disk's. */
		reca_claim_lock(&fill->claim, flags);
		run = reca_map_run(&target, at, fill->end, RECA_PICK_INVALID, &fill->installing);
		reca_claim_unlock(&fill->claim, flags);
		if (run.picked)
			write_run(fill, at, &run);
	}
	reca_io_end(&fill->io);
}

// SPDX-License-Identifier: GPL-2.0
/* Puts what a fill has fetched on the SSD. */
#include "store.h"

static void install_done(struct reca_io *io)
{
	struct reca_fill *fill = container_of(io, struct reca_fill, io);
	unsigned long flags;
	u32 installed = 0;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end) {
		if (reca_io_error(io) || !reca_pages_has(&fill->installing, page))
			continue;
		reca_map_find(&fill->claim.region, page)->valid |=
			reca_page_mask(page, fill->start, fill->end);
		installed++;
	}
	reca_claim_unlock(&fill->claim, flags);
	reca_env_count(io->env, RECA_STAT_FILLED_BYTES, installed * RECA_PAGE_BYTES);
	reca_fill_end(fill);
}

static bool can_install(struct reca_fill *fill, u64 page)
{
	if (fill->keep == RECA_KEEP_UNASKED && reca_pages_has(&fill->asked, page))
		return false;
	return !reca_pages_has(&fill->spoilt, page) &&
	       !reca_page_claimed(&fill->claim.region, page, RECA_CLAIMS_WRITING, &fill->claim);
}

static u32 count_unmapped(struct reca_fill *fill)
{
	unsigned long flags;
	u32 count = 0;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end)
		count += !reca_map_find(&fill->claim.region, page) && can_install(fill, page);
	reca_claim_unlock(&fill->claim, flags);
	return count;
}

/* Chooses the pages to install, and keeps writes off them. Returns the slots left over. */
static u32 map_pages(struct reca_fill *fill, u32 reserved)
{
	const struct reca_region *region = &fill->claim.region;
	unsigned long flags;

	reca_claim_lock(&fill->claim, flags);
	reca_for_each_page(page, fill->start, fill->end) {
		struct reca_slot *slot = reca_map_find(region, page);

		if (!can_install(fill, page))
			continue;
		if (!slot && reserved) {
			slot = reca_map_add(region, page, fill->order, fill->score);
			if (!reca_pages_has(&fill->asked, page))
				slot->flags |= RECA_SLOT_UNASKED;
			reserved--;
		}
		if (slot && slot->valid != RECA_WHOLE_PAGE)
			reca_pages_add(&fill->installing, page);
	}
	fill->claim.kind = RECA_CLAIM_INSTALL;
	reca_claim_unlock(&fill->claim, flags);
	return reserved;
}

void reca_fill_install(struct reca_fill *fill)
{
	struct reca_store *store = fill->io.store;
	u32 unmapped = count_unmapped(fill);
	struct reca_run run;
	unsigned long flags;

	if (!reca_evict_reserve(&store->evictor, fill->policy, unmapped))
		unmapped = 0;
	reca_map_unreserve(&store->map, map_pages(fill, unmapped));

	reca_io_begin(&fill->io, install_done, 0);
	for (u64 at = fill->start; at < fill->end; at += run.sectors) {
		/* Only the invalid sectors: a valid one may be newer than the disk's. */
		reca_claim_lock(&fill->claim, flags);
		run = reca_map_run(&fill->claim.region, at, fill->end, RECA_PICK_INVALID,
				   &fill->installing);
		reca_claim_unlock(&fill->claim, flags);
		if (run.picked)
			reca_io_submit(&fill->io, &(struct reca_transfer){
				.dev = RECA_SSD,
				.op = RECA_WRITE,
				.sector = run.ssd_sector,
				.sectors = run.sectors,
				.buf = fill->buf,
				.offset = at - fill->start,
			});
	}
	reca_io_end(&fill->io);
}

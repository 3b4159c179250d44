// SPDX-License-Identifier: GPL-2.0
/* Puts what a fill has fetched in its level. */
#include "fill.h"

/* For commits to free its slots. */
#define MAX_WAITS	3

#define for_each_fill_page(page, fill) reca_for_each_page(page, (fill)->claim.start, (fill)->claim.end)

/*
 * Upper levels are read first, so they must not get the disk's data where a lower one's is newer.
 */
static u8 sectors_to_keep(struct reca_fill *fill, reca_page_t page)
{
	return reca_page_mask(page, fill->claim.start, fill->claim.end) &
	       ~(RECA_RULE(upper_level_spares_lower) ? reca_levels_valid(fill->level->lower, page) :
		 0);
}

/* A slot that has sectors already gets the rest. Needs the shard's lock. */
static void extend_page(struct reca_fill *fill, struct reca_ledger_changes *changes,
			struct reca_entry entry, struct reca_page_data data)
{
	struct reca_map *map = fill->pool->map;

	data.mask &= ~entry.valid;
	reca_map_set_sum(map, entry.slot,
			 reca_sum_extend(fill->io.env, reca_map_sum(map, entry.slot), data));
	reca_map_set_valid(changes->region, entry.slot, entry.valid | data.mask);
	/* The new sectors count as dirty with the rest. */
	if (entry.dirty && RECA_RULE(extended_page_is_flushed)) {
		reca_journal_note_write(&fill->pool->meta->journal);
		reca_ledger_touch(changes, entry.slot);
	}
}

static bool enter_on_ssd(struct reca_fill *fill, reca_page_t page)
{
	struct reca_page_data data = { fill->buf,
				       from_page(page) - sectors_to_pages(fill->claim.start),
				       sectors_to_keep(fill, page) };
	struct reca_ledger *ledger = &fill->pool->meta->ledger;
	bool failed = reca_io_error(&fill->io) || READ_ONCE(fill->io.ssd->lost_writes);
	u32 sum = reca_map_has_sums(ledger->map) ? reca_sum(fill->io.env, from_page(page), data) :
						   RECA_NO_SUM;
	struct reca_ledger_changes changes;
	struct reca_entry entry;
	unsigned long flags;

	reca_claim_lock(&fill->claim, flags);
	reca_ledger_begin(&changes, ledger, &fill->claim.region);
	entry = reca_map_lookup(&fill->claim.region, page);
	if (!entry.valid)
		reca_map_set_sum(ledger->map, entry.slot, sum);
	if (entry.valid && !failed) {
		extend_page(fill, &changes, entry, data);
	} else if (!entry.valid &&
		   (failed || !reca_map_set_valid(&fill->claim.region, entry.slot, data.mask))) {
		entry.health = failed ? RECA_SUSPECT : RECA_SOUND;
		reca_ledger_drop(&changes, page, entry);
		failed = true;
	}
	if (!failed)
		reca_ledger_note_unsaved(ledger, entry.slot);
	reca_ledger_end(&changes);
	reca_claim_unlock(&fill->claim, flags);
	return !failed;
}

static void enter_above(struct reca_fill *fill)
{
	struct reca_region region = reca_level_region(fill->level, &fill->claim);
	unsigned long flags;

	reca_claim_lock(&fill->claim, flags);
	for_each_fill_page(page, fill) {
		struct reca_entry entry = reca_map_lookup(&region, page);

		if (reca_pages_has(&fill->installing, page))
			reca_map_set_valid(&region, entry.slot,
					   entry.valid | sectors_to_keep(fill, page));
	}
	reca_claim_unlock(&fill->claim, flags);
}

static void install_done(struct reca_io *io)
{
	struct reca_fill *fill = container_of(io, struct reca_fill, io);
	u32 installed = 0;

	if (fill->level->lower)
		enter_above(fill);
	for_each_fill_page(page, fill)
		if (!fill->level->lower && reca_pages_has(&fill->installing, page))
			installed += enter_on_ssd(fill, page);
	if (reca_io_error(io))
		reca_ssd_strike(io->ssd, RECA_SSD);
	reca_env_count(io->env, RECA_STAT_FILLED_BYTES, installed * RECA_PAGE_BYTES);
	reca_fill_end(fill);
}

static bool can_install(struct reca_fill *fill, reca_page_t page)
{
	if (fill->level->lower ? !sectors_to_keep(fill, page) :
				 !reca_pages_has(&fill->admitted, page))
		return false;
	return !reca_pages_has(&fill->invalidated, page) &&
	       !(RECA_RULE(fill_spares_written_pages) &&
		 reca_page_claimed(&fill->claim.region, page, RECA_CLAIMS_WRITING, &fill->claim));
}

static u32 count_unmapped(struct reca_fill *fill, const struct reca_region *region)
{
	unsigned long flags;
	u32 count = 0;

	reca_claim_lock(&fill->claim, flags);
	for_each_fill_page(page, fill)
		count += !reca_entry_mapped(reca_map_lookup(region, page)) &&
			 can_install(fill, page);
	reca_claim_unlock(&fill->claim, flags);
	return count;
}

static void map_page(struct reca_fill *fill, const struct reca_region *region, reca_page_t page)
{
	bool asked = reca_pages_has(&fill->uses.asked, page);
	reca_slot_t slot = reca_map_add(region, page, fill->order,
					asked && fill->hinted_score ? fill->hinted_score :
					fill->score);

	reca_map_set_flag(region, slot, RECA_ENTRY_PREFETCHED, !asked);
	fill->level->ops->insert(fill->level, region, slot, fill->owner.tenant,
				 reca_pages_has(&fill->admitted, page));
}

/* Chooses the pages to install, and keeps writes off them. Returns the slots left over. */
static u32 map_pages(struct reca_fill *fill, const struct reca_region *region, u32 reserved)
{
	unsigned long flags;

	reca_claim_lock(&fill->claim, flags);
	for_each_fill_page(page, fill) {
		struct reca_entry entry = reca_map_lookup(region, page);

		if (entry.valid == RECA_WHOLE_PAGE || !can_install(fill, page) ||
		    (!reca_entry_mapped(entry) && !reserved) ||
		    (!fill->level->lower && !reca_pool_can_extend(fill->pool, entry, false)))
			continue;
		if (!reca_entry_mapped(entry)) {
			map_page(fill, region, page);
			reserved--;
		}
		reca_pages_add(&fill->installing, page);
	}
	fill->claim.kind = RECA_CLAIM_INSTALL;
	reca_claim_unlock(&fill->claim, flags);
	return reserved;
}

static void install_again(struct reca_io *io)
{
	reca_fill_install(container_of(io, struct reca_fill, io));
}

static void wait_for_slots(struct reca_fill *fill)
{
	fill->waits++;
	reca_io_begin(&fill->io, install_again, 0);
	reca_journal_insist(&fill->pool->meta->journal, &fill->io);
	reca_io_end(&fill->io);
}

void reca_fill_install(struct reca_fill *fill)
{
	/* A valid sector may be newer than the disk's. */
	enum reca_pick pick = RECA_RULE(fill_spares_valid) ? RECA_PICK_INVALID : RECA_PICK_ALL;
	struct reca_level *level = fill->level;
	struct reca_region region = reca_level_region(level, &fill->claim);
	u32 unmapped = count_unmapped(fill, &region);
	int error = level->ops->reserve(level, fill->policy, fill->owner, unmapped);
	struct reca_run run;
	unsigned long flags;

	if (error == -EAGAIN && fill->waits < MAX_WAITS) {
		wait_for_slots(fill);
		return;
	}
	if (error)
		unmapped = 0;
	reca_freelist_unreserve(reca_map_freelist(level->map), map_pages(fill, &region, unmapped));

	reca_io_begin(&fill->io, install_done, RECA_IO_DATA);
	for (sector_t at = fill->claim.start; at < fill->claim.end; at += run.sectors) {
		reca_claim_lock(&fill->claim, flags);
		run = reca_map_run(&region, at, fill->claim.end, pick, &fill->installing);
		reca_claim_unlock(&fill->claim, flags);
		if (run.picked)
			level->ops->transfer(level, &fill->io, &(struct reca_transfer){
				.dev = RECA_SSD,
				.op = RECA_WRITE,
				.flags = RECA_CLEAN,
				.sector = run.sector,
				.sectors = run.sectors,
				.buf = fill->buf,
				.offset = at - fill->claim.start,
			});
	}
	reca_io_end(&fill->io);
}

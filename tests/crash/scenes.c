// SPDX-License-Identifier: GPL-2.0
/*
 * The scripts. The comment above each begins with the rule that it is for, which tests/crash/mutate
 * reads.
 */
#include "scene.h"

#define PAGE		RECA_PAGE_SECTORS
/* More than a block of the journal has records for. */
#define MANY_PAGES	(RECA_BLOCK_RECORDS + 8)

static void write_many(struct run *run, u32 start)
{
	request(run, RECA_WRITE, start, MANY_PAGES / 2 * PAGE);
	request(run, RECA_WRITE, RECA_REGION_SECTORS + start, MANY_PAGES / 2 * PAGE);
}

static void fail_a_flush(struct run *run)
{
	run->m->fault_odds[RECA_SSD] = 1;
	flush(run);
	calm_down(run);
}

/* detach_drops_clean */
static void write_after_detach(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	restart(run);
	reca_engine_suspend(&run->m->engine);
	unload(run->m);
	request(run, RECA_WRITE, 0, 4 * PAGE);
	flush(run);
	recover(run->m, &run->expect);
}

/* stale_ssd_is_reported */
static void write_around_failed_ssd(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	restart(run);
	run->m->fault_odds[RECA_SSD] = 1;
	request(run, RECA_WRITE, 0, 4 * PAGE);
	flush(run);
}

static bool is_disk_flush(const struct machine *m, const struct reca_transfer *t)
{
	return t->dev == RECA_DISK && t->op == RECA_FLUSH;
}

/* unsaved_page_waits: the saver's flush of the disk does not cover the second write. */
static void write_while_saving(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	hold_next(run, is_disk_flush);
	request(run, RECA_WRITE, 0, 4 * PAGE);
	cut_often(run, 8);
	release_held(run);
	pass_time(run, 1);
}

/* dirty_page_is_mirrored_whole: an SSD that joins is not given the clean half. */
static void dirty_rest_of_clean_page(struct run *run)
{
	request(run, RECA_WRITE, 0, PAGE / 2);
	add_ssd(run);
	pass_time(run, 1);
	request(run, RECA_WRITE, PAGE / 2, PAGE / 2);
	cut_often(run, 8);
	flush(run);
}

/*
 * extended_page_is_flushed: the last write changes nothing in the map, so the fill's record must do
 * for it.
 */
static void overwrite_filled_sectors(struct run *run)
{
	request(run, RECA_WRITE, 0, PAGE / 2);
	flush(run);
	request(run, RECA_READ, 0, PAGE);
	pass_time(run, 1);
	request(run, RECA_WRITE, PAGE / 2, PAGE / 2);
	flush(run);
}

/* failed_flush_loses_writes */
static void read_after_failed_flush(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	fail_a_flush(run);
	request(run, RECA_READ, 0, 4 * PAGE);
}

/* move_is_one_block: the page's two slots are more than a block's records apart. */
static void move_far(struct run *run)
{
	request(run, RECA_WRITE, 0, PAGE);
	flush(run);
	write_many(run, PAGE);
	request(run, RECA_WRITE, 0, PAGE);
	cut_often(run, 4);
	flush(run);
}

static bool is_long_round(const struct machine *m, const struct reca_transfer *t)
{
	return t->buf == m->set.meta.journal.buf && t->sectors > PAGE;
}

/*
 * start_has_new_epoch: a cut leaves a round's second block, and the next start's first round ends
 * before it.
 */
static void write_up_to_stray_block(struct run *run)
{
	write_many(run, 0);
	plan_cut(run, is_long_round, PAGE);
	begin_request(run, RECA_FLUSH, 0, 0);
	take_cut(run);
	start_after_crash(run);
	request(run, RECA_WRITE, RECA_REGION_SECTORS + (MANY_PAGES / 2 - 1) * PAGE, PAGE);
	flush(run);
}

static void sweep(struct run *run)
{
	struct reca_walk walk = {};

	while (!reca_engine_scrub(&run->m->engine, &walk) && walk.cursor < walk.end)
		;
}

static bool is_second_summary(const struct machine *m, const struct reca_transfer *t)
{
	return t->op == RECA_WRITE &&
	       t->sector == reca_summary_transfer(m->set.meta.super.block, 1, 0, 1).sector;
}

/* torn_summary_is_mended: one cut tears the second copy, and the next one the first. */
static void tear_both_summaries(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	flush(run);
	sweep(run);
	request(run, RECA_WRITE, 4 * PAGE, 4 * PAGE);
	flush(run);
	plan_cut(run, is_second_summary, 1);
	sweep(run);
	take_cut(run);
	start_after_crash(run);
	request(run, RECA_WRITE, 8 * PAGE, 4 * PAGE);
	flush(run);
	cut_often(run, 16);
	sweep(run);
}

static bool is_new_super(const struct machine *m, const struct reca_transfer *t)
{
	return t->dev == RECA_SSD && t->buf == m->set.meta.super.buf;
}

/* both_ssds_migrate: a cut leaves version 2 on the write SSD, and version 1 on the read SSD. */
static void migrate_half_a_pair(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	flush(run);
	reca_engine_suspend(&run->m->engine);
	if (reca_engine_close(&run->m->engine, NULL))
		fail("a stop failed with no fault");
	machine_make_old(run->m);
	unload(run->m);
	plan_cut(run, is_new_super, 0);
	recover(run->m, &run->expect);
	take_cut(run);
	cut_often(run, 8);
	start_after_crash(run);
}

/* The first block that has no home on the disk. Its first write gives it a slot. */
static u32 extra(const struct run *run)
{
	return run->model.on_disk;
}

/* new_slot_is_written_through */
static void read_new_block_after_failed_flush(struct run *run)
{
	request(run, RECA_WRITE, extra(run), 4 * PAGE);
	fail_a_flush(run);
	flush(run);
	request(run, RECA_READ, extra(run), 4 * PAGE);
}

static bool is_sums_write(const struct machine *m, const struct reca_transfer *t)
{
	return t->op == RECA_WRITE && t->buf == m->engine.tier->sums->buf;
}

/* written_zone_stays_open */
static void write_to_closing_zone(struct run *run)
{
	request(run, RECA_WRITE, extra(run), PAGE);
	flush(run);
	hold_next(run, is_sums_write);
	request(run, RECA_WRITE, extra(run), PAGE);
	release_held(run);
	pass_time(run, 1);
	flush(run);
}

/* zone_is_flushed_before_close */
static void leave_zone_unflushed(struct run *run)
{
	request(run, RECA_WRITE, extra(run), PAGE);
	/* Until a slot is filled again, nothing commits unasked. */
	restart(run);
	request(run, RECA_WRITE, extra(run), PAGE);
	cut_often(run, 4);
	pass_time(run, 100);
}

/* hollow_block_zeroes_home: the block is sent home with one of its two pages never written. */
static void evict_discarded_guest(struct run *run)
{
	request(run, RECA_WRITE, 0, PAGE);
	request(run, RECA_DISCARD, 0, 2 * PAGE);
	request(run, RECA_READ, 0, 2 * PAGE);
	/* Each of these earns a higher priority. */
	for (u32 i = 3; i < 3 * 40; i++) {
		request(run, RECA_WRITE, i / 3 * 2 * PAGE, PAGE);
		pass_time(run, 1);
	}
	request(run, RECA_READ, 0, 2 * PAGE);
}

/* Until the backup is up to date, and its write-intent bitmap is clear. */
static void settle(struct run *run)
{
	pass_time(run, 200);
}

static bool is_intent_write(const struct machine *m, const struct reca_transfer *t)
{
	return t->op == RECA_WRITE && t->buf == m->engine.tier->backup.intent.buf;
}

/* failed_intent_sets_nothing */
static void flush_after_failed_intent(struct run *run)
{
	settle(run);
	run->m->doomed = is_intent_write;
	request(run, RECA_WRITE, 0, PAGE);
	flush(run);
	run->m->doomed = NULL;
	flush(run);
	cut_often(run, 8);
	settle(run);
}

static bool clears_intent(const struct machine *m, const struct reca_transfer *t)
{
	return is_intent_write(m, t) &&
	       !((struct reca_disk_intent *)reca_buf_block(t->buf, 0))->chunks[0];
}

/* cleared_chunk_is_not_durable */
static void flush_while_chunk_is_cleared(struct run *run)
{
	settle(run);
	request(run, RECA_WRITE, 0, PAGE);
	flush(run);
	hold_next(run, clears_intent);
	request(run, RECA_WRITE, PAGE, PAGE);
	begin_request(run, RECA_FLUSH, 0, 0);
	for (int i = 0; i < 256; i++)
		machine_step(run->m);
	cut_often(run, 8);
	release_held(run);
	pass_time(run, 1);
}

static bool is_backup_segment(const struct machine *m, const struct reca_transfer *t)
{
	const struct reca_backup *b = &m->engine.tier->backup;

	return t->op == RECA_WRITE && t->buf == b->buf && b->pass.step == RECA_BACKUP_SEGMENTS;
}

static bool is_second_side(const struct machine *m, const struct reca_transfer *t)
{
	return is_backup_segment(m, t) && m->engine.tier->backup.pass.side;
}

/* older_side_goes_first: each write changes more than one sector of the segment. */
static void tear_both_sides(struct run *run)
{
	settle(run);
	plan_cut(run, is_second_side, 1);
	request(run, RECA_WRITE, 0, 24 * PAGE);
	take_cut(run);
	start_after_crash(run);
	request(run, RECA_WRITE, 24 * PAGE, 24 * PAGE);
	cut_often(run, 8);
	pass_time(run, 10);
}

/* failed_side_is_void */
static void fail_backup_segments(struct run *run)
{
	settle(run);
	run->m->doomed = is_backup_segment;
	request(run, RECA_WRITE, 0, PAGE);
	flush(run);
	settle(run);
	run->m->doomed = NULL;
}

/*
 * any_failed_flush_counts: the journal's flush loses what the demoter wrote, and the demoter's own
 * succeeds.
 */
static void fail_flush_beside_demoter(struct run *run)
{
	struct machine *m = run->m;
	u32 slots = m->engine.tier->ssd_blocks, guests = 0;

	while (!m->engine.tier->demoter.stale.count)
		request(run, RECA_WRITE, guests++ * PAGE, PAGE);
	hold_next(run, is_disk_flush);
	request(run, RECA_WRITE, guests * PAGE, PAGE);
	/* As after an extra has been put on the disk. */
	m->set.meta.journal.disk_unflushed = true;
	m->forgetful_disk = true;
	m->fault_odds[RECA_DISK] = 1;
	flush(run);
	m->fault_odds[RECA_DISK] = 0;
	release_held(run);
	for (u32 i = guests + 1; i < 2 * slots; i++) {
		request(run, RECA_WRITE, i * PAGE, PAGE);
		pass_time(run, 1);
	}
	request(run, RECA_READ, 0, guests * PAGE);
}

const struct scene scenes[] = {
	{ write_after_detach, .mode = RECA_MODE_WT, .sole_writer = true },
	{ write_around_failed_ssd, .mode = RECA_MODE_WT, .sole_writer = true },
	{ write_while_saving, .mode = RECA_MODE_WT, .sole_writer = true, .no_checksums = true },
	{ dirty_rest_of_clean_page, .mode = RECA_MODE_WB, .ram = true },
	{ overwrite_filled_sectors, .mode = RECA_MODE_WB, .no_checksums = true },
	{ read_after_failed_flush, .mode = RECA_MODE_WB, .no_checksums = true },
	{ move_far, .mode = RECA_MODE_WB, .ssd_pages = 600 },
	/* A smaller cache's rounds have one block. */
	{ write_up_to_stray_block, .mode = RECA_MODE_WB, .ssd_pages = 4200 },
	{ tear_both_summaries, .mode = RECA_MODE_WB },
	{ migrate_half_a_pair, .mode = RECA_MODE_WB, .ram = true, .pair = true },
	{ read_new_block_after_failed_flush, .tier = true, .no_checksums = true },
	{ write_to_closing_zone, .tier = true },
	{ leave_zone_unflushed, .tier = true },
	{ evict_discarded_guest, .tier = true, .block_order = 1 },
	{ flush_after_failed_intent, .tier = true },
	{ flush_while_chunk_is_cleared, .tier = true },
	{ tear_both_sides, .tier = true },
	{ fail_backup_segments, .tier = true },
	{ fail_flush_beside_demoter, .tier = true },
};

const u32 nr_scenes = ARRAY_SIZE(scenes);

// SPDX-License-Identifier: GPL-2.0
/* The scenes of caches and pairs. */
#include "scene.h"

/* More than a block of the journal has records for. */
#define MANY_PAGES	(RECA_BLOCK_RECORDS + 8)

static void write_many(struct run *run, u32 start)
{
	request(run, RECA_WRITE, start, MANY_PAGES / 2 * PAGE);
	request(run, RECA_WRITE, RECA_REGION_SECTORS + start, MANY_PAGES / 2 * PAGE);
}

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

static void write_around_failed_ssd(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	restart(run);
	run->m->fault_odds[RECA_SSD] = 1;
	request(run, RECA_WRITE, 0, 4 * PAGE);
	flush(run);
}

/* The saver's flush of the disk does not cover the second write. */
static void write_while_saving(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	hold_next(run, is_disk_flush);
	request(run, RECA_WRITE, 0, 4 * PAGE);
	cut_often(run, 8);
	release_held(run);
	pass_time(run, 1);
}

/* An SSD that joins is not given the clean half. */
static void dirty_rest_of_clean_page(struct run *run)
{
	request(run, RECA_WRITE, 0, PAGE / 2);
	add_ssd(run);
	pass_time(run, 1);
	request(run, RECA_WRITE, PAGE / 2, PAGE / 2);
	cut_often(run, 8);
	flush(run);
}

/* The last write changes nothing in the map, so the fill's record must do for it. */
static void overwrite_filled_sectors(struct run *run)
{
	request(run, RECA_WRITE, 0, PAGE / 2);
	flush(run);
	request(run, RECA_READ, 0, PAGE);
	pass_time(run, 1);
	request(run, RECA_WRITE, PAGE / 2, PAGE / 2);
	flush(run);
}

static void read_after_failed_flush(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	fail_a_flush(run);
	request(run, RECA_READ, 0, 4 * PAGE);
}

/* The page's two slots are more than a block's records apart. */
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

/* A cut leaves a round's second block, and the next start's first round ends before it. */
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

/* One cut tears the second copy, and the next one the first. */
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

static void stop(struct run *run)
{
	reca_engine_suspend(&run->m->engine);
	if (reca_engine_close(&run->m->engine, NULL))
		fail("a stop failed with no fault");
}

static bool is_new_super(const struct machine *m, const struct reca_transfer *t)
{
	return t->dev == RECA_SSD && t->buf == m->set.meta.super.buf;
}

/* A cut leaves version 2 on the write SSD, and version 1 on the read SSD. */
static void migrate_half_a_pair(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	flush(run);
	stop(run);
	machine_make_old(run->m);
	unload(run->m);
	plan_cut(run, is_new_super, 0);
	recover(run->m, &run->expect);
	take_cut(run);
	cut_often(run, 8);
	start_after_crash(run);
}

static void fill_ram(struct run *run)
{
	for (u32 at = 8 * PAGE; at < run->model.sectors; at += 4 * PAGE) {
		begin_request(run, RECA_READ, at, 4 * PAGE);
		pass_time(run, 0);
	}
}

static void fill_ram_during_hit(struct run *run)
{
	request(run, RECA_READ, 0, PAGE);
	pass_time(run, 1);
	before_next_copy(run, fill_ram);
	request(run, RECA_READ, 0, PAGE);
}

/* Takes the last write back from one SSD, as if it had been in place and had not got there. */
static void lose_overwrite(struct run *run, struct medium *ssd)
{
	for (u32 s = 0; s < ssd->sectors; s++) {
		u32 sector = (ssd->current[s] >> 32) - 1;

		if (sector < run->model.sectors &&
		    ssd->current[s] == stamp(sector, run->model.version)) {
			ssd->current[s] = stamp(sector, run->model.version - 1);
			ssd->durable[s] = ssd->current[s];
		}
	}
}

/* Version 1 overwrote dirty pages in place, so its crash may leave the SSDs unlike. */
static void stop_before_resync(struct run *run)
{
	request(run, RECA_WRITE, 0, 4 * PAGE);
	flush(run);
	request(run, RECA_WRITE, 0, 4 * PAGE);
	stop(run);
	if (machine_make_old(run->m))
		lose_overwrite(run, &run->m->media[RECA_READ_SSD]);
	unload(run->m);
	run->expect.ssds_may_differ = true;
	recover(run->m, &run->expect);
	stop(run);
	unload(run->m);
	start_after_crash(run);
	run->m->fault_odds[RECA_READ_SSD] = 1;
	request(run, RECA_READ, 0, 4 * PAGE);
}

/* The start gives the read SSD the records of pages that it lacks. */
static void start_with_read_ssd_behind(struct run *run)
{
	run->expect.both_flushed = false;
	run->m->engine.knobs.flush_both = false;
	reca_engine_apply_knobs(&run->m->engine);
	pass_time(run, 1);
	run->m->read_ssd_lags = true;
	request(run, RECA_WRITE, 0, 24 * PAGE);
	flush(run);
	cut_now(run);
	cut_often(run, 8);
	start_after_crash(run);
}

const struct scene cache_scenes[] = {
	{ "detach_drops_clean", write_after_detach, .mode = RECA_MODE_WT, .sole_writer = true },
	{ "stale_ssd_is_reported", write_around_failed_ssd,
	  .mode = RECA_MODE_WT, .sole_writer = true },
	{ "unsaved_page_waits", write_while_saving,
	  .mode = RECA_MODE_WT, .sole_writer = true, .no_checksums = true },
	{ "dirty_page_is_mirrored_whole", dirty_rest_of_clean_page,
	  .mode = RECA_MODE_WB, .ram = true },
	{ "extended_page_is_flushed", overwrite_filled_sectors,
	  .mode = RECA_MODE_WB, .no_checksums = true },
	{ "failed_flush_loses_writes", read_after_failed_flush,
	  .mode = RECA_MODE_WB, .no_checksums = true },
	{ "move_is_one_block", move_far, .mode = RECA_MODE_WB, .ssd_pages = 600 },
	/* A smaller cache's rounds have one block. */
	{ "start_has_new_epoch", write_up_to_stray_block, .mode = RECA_MODE_WB, .ssd_pages = 4200 },
	{ "torn_summary_is_mended", tear_both_summaries, .mode = RECA_MODE_WB },
	{ "both_ssds_migrate", migrate_half_a_pair,
	  .mode = RECA_MODE_WB, .ram = true, .pair = true },
	{ "claimed_ram_stays", fill_ram_during_hit, .mode = RECA_MODE_WB, .ram = true },
	{ "resync_outlasts_stop", stop_before_resync,
	  .mode = RECA_MODE_WB, .ram = true, .pair = true, .no_checksums = true },
	{ "labels_before_journal", start_with_read_ssd_behind,
	  .mode = RECA_MODE_WB, .ram = true, .pair = true },
	{}
};

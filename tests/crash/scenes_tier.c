// SPDX-License-Identifier: GPL-2.0
/* The scenes of tiered volumes. */
#include "scene.h"

/* The first block that has no home on the disk. Its first write gives it a slot. */
static u32 extra(const struct run *run)
{
	return run->model.on_disk;
}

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

static void leave_zone_unflushed(struct run *run)
{
	request(run, RECA_WRITE, extra(run), PAGE);
	/* Until a slot is filled again, nothing commits unasked. */
	restart(run);
	request(run, RECA_WRITE, extra(run), PAGE);
	cut_often(run, 4);
	pass_time(run, 100);
}

/* The block is sent home with one of its two pages never written. */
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

/* Each write changes more than one sector of the segment. */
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

static bool is_backup_header(const struct machine *m, const struct reca_transfer *t)
{
	const struct reca_backup *b = &m->engine.tier->backup;

	return t->op == RECA_WRITE && t->buf == b->buf && b->pass.step == RECA_BACKUP_HEADER;
}

static void leave_header_in_disk_cache(struct run *run)
{
	settle(run);
	request(run, RECA_WRITE, 0, 24 * PAGE);
	crash_after(run, is_backup_header);
	start_after_crash(run);
	request(run, RECA_WRITE, 24 * PAGE, 24 * PAGE);
	cut_often(run, 16);
	pass_time(run, 10);
}

/* The first side of a new volume is finished during the stop. */
static void stop_in_first_pass(struct run *run)
{
	hold_next(run, is_backup_header);
	request(run, RECA_WRITE, 0, 24 * PAGE);
	release_held(run);
	cut_often(run, 8);
	restart(run);
}

static void fail_backup_segments(struct run *run)
{
	settle(run);
	run->m->doomed = is_backup_segment;
	request(run, RECA_WRITE, 0, PAGE);
	flush(run);
	settle(run);
	run->m->doomed = NULL;
}

/* The journal's flush loses what the demoter wrote, and the demoter's own succeeds. */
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

static void leave_new_block_unflushed(struct run *run)
{
	request(run, RECA_WRITE, extra(run), 4 * PAGE);
	cut_often(run, 4);
	pass_time(run, 100);
}

const struct scene tier_scenes[] = {
	{ "new_slot_is_written_through", read_new_block_after_failed_flush,
	  .tier = true, .no_checksums = true },
	{ "written_zone_stays_open", write_to_closing_zone, .tier = true },
	{ "zone_is_flushed_before_close", leave_zone_unflushed, .tier = true },
	{ "hollow_block_zeroes_home", evict_discarded_guest, .tier = true, .block_order = 1 },
	{ "failed_intent_sets_nothing", flush_after_failed_intent, .tier = true },
	{ "cleared_chunk_is_not_durable", flush_while_chunk_is_cleared, .tier = true },
	{ "older_side_goes_first", tear_both_sides, .tier = true },
	{ "start_flushes_backup", leave_header_in_disk_cache, .tier = true },
	{ "suspend_ends_backup_step", stop_in_first_pass, .tier = true },
	{ "failed_side_is_void", fail_backup_segments, .tier = true },
	{ "any_failed_flush_counts", fail_flush_beside_demoter, .tier = true },
	{ "new_place_needs_flush", leave_new_block_unflushed, .tier = true },
	{}
};

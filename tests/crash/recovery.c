// SPDX-License-Identifier: GPL-2.0
/* The checks at one crash point. */
#include "recovery.h"

/* Write-back, so that nothing is destaged unasked. */
static const struct reca_settings quiet = { .mode = RECA_MODE_WB, .line_size = RECA_MIN_LINE };

static void keep_still(struct machine *m)
{
	m->engine.knobs.volume.pace.dirty_high = 100;
	m->engine.knobs.volume.pace.idle_clean_seconds = 0;
	m->engine.knobs.tier.migrate_idle_seconds = 0;
}

struct machine *crashed_copy(const struct machine *m)
{
	struct machine *after = machine_crash(m, &quiet);

	after->in_order = true;
	after->no_memory_odds = 1;
	keep_still(after);
	for (int i = 0; i < MAX_GUESTS; i++)
		if (after->guests[i])
			keep_still(after->guests[i]);
	return after;
}

void recover(struct machine *m, const struct expectation *expect)
{
	char why[RECA_MESSAGE_SIZE] = "";
	struct reca_status status;
	bool cold = m->cold;
	int error = machine_start(m, why);

	if (error && expect->ssd_optional &&
	    (error == -ENODATA || error == -EUCLEAN || error == -ENODEV))
		return;
	if (error || (*why && !cold))
		fail("after a crash: %s", why);
	if (m->tier_block_bytes && m->engine.disk.sectors < expect->model->sectors)
		fail("after a crash: the volume has shrunk to %llu sectors",
		     m->engine.disk.sectors);
	reca_engine_status(&m->engine, &status);
	if (expect->never_dirty && status.dirty_bytes)
		fail("after a crash: there is dirty data, though write-back was never on");
}

static void compare(const struct model *model, const u64 *first, const u64 *later, const char *when)
{
	for (u32 s = 0; s < model->sectors; s++)
		if (!tokens_alike(first[s], later[s]) &&
		    !(model->at[s].wounded &&
		      (first[s] == TOKEN_UNREADABLE || later[s] == TOKEN_UNREADABLE)))
			fail("after a crash: sector %u read as %#llx, but as %#llx %s", s, first[s],
			     later[s], when);
}

/* What was read once must be read again: after another cut, and from the disk once it is clean. */
static void check_stays(struct machine *m, const struct expectation *expect, const u64 *tokens)
{
	struct machine *again;
	u64 *later;

	if (!m->media[RECA_DISK].count && !m->media[RECA_SSD].count &&
	    !m->media[RECA_READ_SSD].count) {
		again = crashed_copy(m);
		recover(again, expect);
		later = machine_read_all(again);
		compare(expect->model, tokens, later, "after another");
		tokens_free(later);
		machine_free(again);
	}
	if (m->tier_block_bytes)
		return;
	m->no_memory_odds = 0;
	if (!machine_try_clean(m) && !expect->model->wounded)
		fail("after a crash: cleaning gave up with no fault");
	compare(expect->model, tokens, m->media[RECA_DISK].current, "on the disk");
}

static void check_crash(const struct machine *m, const struct expectation *expect, bool cut_again);
static void maybe_lose_an_ssd(const struct machine *m, const struct expectation *expect);

static void cut_in_recovery(struct machine *m, const struct reca_transfer *t)
{
	struct expectation expect = *(const struct expectation *)m->owner;

	tally.in_recovery++;
	expect.ssds_may_differ = true;
	check_crash(m, &expect, false);
	if (m->tier_block_bytes)
		check_salvage(m, &expect);
	maybe_lose_an_ssd(m, &expect);
}

static void check_crash(const struct machine *m, const struct expectation *expect, bool cut_again)
{
	size_t mark = tokens_mark();
	struct machine *after = crashed_copy(m);
	struct reca_status status;
	u64 *tokens;

	tally.crash_points++;
	after->owner = (void *)expect;
	after->on_write = cut_again ? cut_in_recovery : NULL;
	recover(after, expect);
	after->on_write = NULL;

	reca_engine_status(&after->engine, &status);
	tally.kept_clean += m->set.meta.ledger.lone.keeps_clean &&
			    status.cached_bytes > status.dirty_bytes;
	tokens = machine_read_all(after);
	model_check_crashed(expect->model, tokens);
	if ((status.cached_bytes > status.dirty_bytes && !m->tier_block_bytes) || one_in(32))
		check_stays(after, expect, tokens);
	tokens_free(tokens);
	machine_free(after);
	tokens_release(mark);
}

/* Only the write SSD's loss may cost flushed data, and then the start must say so. */
static void check_crash_without(const struct machine *m, const struct expectation *expect,
				enum reca_dev lost)
{
	size_t mark = tokens_mark();
	struct machine *after = crashed_copy(m);
	char why[RECA_MESSAGE_SIZE] = "";
	u64 *tokens;
	int error;

	tally.crash_points++;
	tally.with_one_ssd++;
	machine_unplug(after, lost);
	error = machine_start(after, why);
	if (error && (lost != RECA_SSD || expect->both_flushed))
		fail("after a crash that took an SSD: %s", why);
	after->accept_loss = error == -ENOLINK;
	if (after->accept_loss)
		error = machine_start(after, why);
	if (error && error != -ENODEV)
		fail("after a crash that took the write SSD: %s", why);
	if (!error) {
		tokens = machine_read_all(after);
		/*
		 * What an earlier crash left unflushed may still differ, and the model took one
		 * side.
		 */
		if (after->accept_loss || (lost == RECA_SSD && expect->ssds_may_differ))
			model_check_own(expect->model, tokens);
		else
			model_check_crashed(expect->model, tokens);
		tokens_free(tokens);
	}
	machine_free(after);
	tokens_release(mark);
}

static void maybe_lose_an_ssd(const struct machine *m, const struct expectation *expect)
{
	if (expect->ssd_optional || expect->attaching)
		return;
	if (m->set.mirror && !m->set.ssd.broken && one_in(2))
		check_crash_without(m, expect, one_in(4) ? RECA_READ_SSD : RECA_SSD);
}

void crash_point(const struct machine *m, const struct expectation *expect)
{
	check_crash(m, expect, one_in(32));
	if (m->tier_block_bytes)
		check_salvage(m, expect);
	maybe_lose_an_ssd(m, expect);
}

// SPDX-License-Identifier: GPL-2.0
/* How much of a sweep each round of the journal carries. */
#include "meta/meta.h"
#include "part.h"

#define SSD_SECTORS	(1U << 23)
#define ROUND_SLOTS	(49 * RECA_BLOCK_RECORDS)

static struct reca_journal *j;
static struct reca_meta meta;
static struct reca_ssd ssd;

/* All its slots are dirty, in runs of so many pages, and a sweep is due. */
static void start(u32 run)
{
	char why[RECA_MESSAGE_SIZE];
	struct reca_disk_super sb;

	ssd = (struct reca_ssd){ .env = &env };
	assert_int_equal(reca_super_make(&sb, SSD_SECTORS, 512, why), 0);
	assert_int_equal(reca_meta_init(&meta, &ssd, &sb), 0);
	for (u32 i = 0; i < reca_map_size(meta.map); i++)
		reca_map_restore(meta.map, to_slot(i), to_page(i + i / run), RECA_WHOLE_PAGE, RECA_WHOLE_PAGE);
	assert_int_equal(reca_map_build(meta.map), 0);
	reca_ledger_build(&meta.ledger);
	j = &meta.journal;
	for (; !j->sweeping; j->head++)
		reca_journal_gather_round(j);
	reca_journal_round_durable(j);
}

/* A round with so many scattered changes. Returns how many slots its sweep passed. */
static u32 commit_round(u32 changes)
{
	u32 from = from_slot(j->next_swept);

	for (u32 i = 0; i < changes; i++)
		reca_ledger_note_change(&meta.ledger, to_slot(2 * i));
	j->next_changed = 0;
	reca_journal_gather_round(j);
	reca_journal_round_durable(j);
	return min(from_slot(j->next_swept), reca_map_size(meta.map)) - from;
}

static void small_commits_carry_none_of_a_sweep_that_is_ahead(void **state)
{
	start(U32_MAX);
	for (int i = 0; i < 10; i++) {
		assert_int_equal(commit_round(1), 0);
		reca_journal_sweep_ahead(j);
		assert_int_equal(commit_round(0), ROUND_SLOTS);
	}
	reca_meta_exit(&meta, &env);
}

static void a_sweep_that_changes_alone_drive_ends_in_time(void **state)
{
	static const u32 runs[] = { 1, 3, U32_MAX }, changes[] = { 1, 15 * RECA_BLOCK_RECORDS };

	for (size_t i = 0; i < ARRAY_SIZE(runs) * ARRAY_SIZE(changes); i++) {
		u32 slots, budget;

		start(runs[i / ARRAY_SIZE(changes)]);
		slots = reca_map_size(meta.map);
		/* The smallest ring holds two sweeps, one round, and the checkpoint after a crash. */
		budget = (reca_journal_min_blocks(slots) - reca_journal_buf_blocks(j) -
			  (slots / RECA_BLOCK_RECORDS + 1)) / 2;
		while (j->next_swept != RECA_NO_SLOT)
			assert_in_range(commit_round(changes[i % ARRAY_SIZE(changes)]), 0, ROUND_SLOTS);
		assert_in_range(j->head - j->sweep_start, 1, budget);
		reca_meta_exit(&meta, &env);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(small_commits_carry_none_of_a_sweep_that_is_ahead),
		test(a_sweep_that_changes_alone_drive_ends_in_time),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

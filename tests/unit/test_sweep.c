// SPDX-License-Identifier: GPL-2.0
/* How much of a sweep each round of the journal carries. */
#include "meta/meta.h"
#include "part.h"

#define SSD_SECTORS	(1U << 23)

static struct reca_journal *j;
static struct reca_meta meta;
static struct reca_ssd ssd;

static void write_round(u32 changes)
{
	for (u32 i = 0; i < changes; i++)
		reca_ledger_note_change(&meta.ledger,
					to_slot(reca_env_random(&env) % reca_map_size(meta.map)));
	j->next_changed = 0;
	reca_journal_gather_round(j);
	reca_journal_round_durable(j);
}

/* All its slots are dirty, and a sweep of every segment has begun. */
static void start(void)
{
	char why[RECA_MESSAGE_SIZE];
	struct reca_disk_super sb;

	ssd = (struct reca_ssd){ .env = &env };
	assert_int_equal(reca_super_make(&sb, SSD_SECTORS, 512, why), 0);
	assert_int_equal(reca_meta_init(&meta, &ssd, &sb, 2 * SSD_SECTORS, true), 0);
	for (u32 i = 0; i < reca_map_size(meta.map); i++)
		reca_map_restore(meta.map, to_slot(i),
				 (struct reca_stored){ reca_stored_entry(i, RECA_WHOLE_PAGE, true),
						       i });
	assert_int_equal(reca_map_build(meta.map, 512, &meta.tally), 0);
	reca_ledger_build(&meta.ledger, &meta.tally);
	j = &meta.journal;
	do {
		write_round(100);
		reca_sweep_due(j);
	} while (!j->sweep.running);
}

/* A commit of so many scattered changes. Returns how many summaries it had to write first. */
static u32 commit(u32 changes)
{
	u32 summaries = 0;

	j->next_changed = 0;
	while (j->sweep.next < j->sweep.end && reca_sweep_due(j) && reca_sweep_gather(j))
		summaries += j->sweep.count;
	if (j->sweep.next < j->sweep.end)
		write_round(changes);
	return summaries;
}

static void small_commits_carry_none_of_a_sweep_that_is_ahead(void **state)
{
	start();
	for (int i = 0; i < 10; i++) {
		assert_int_equal(commit(1), 0);
		reca_journal_sweep_ahead(j);
		assert_int_equal(commit(0), RECA_SWEEP_BATCH);
	}
	reca_meta_exit(&meta, &env);
}

static void a_sweep_that_changes_alone_drive_ends_in_time(void **state)
{
	static const u32 changes[] = { 1, 15 * RECA_BLOCK_RECORDS };

	for (size_t i = 0; i < ARRAY_SIZE(changes); i++) {
		start();
		while (j->sweep.next < j->sweep.end)
			assert_in_range(commit(changes[i]), 0, 2 * RECA_SWEEP_BATCH);
		assert_in_range(j->head - j->tail, 1,
				le32_to_cpu(meta.super.block->journal_blocks));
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

// SPDX-License-Identifier: GPL-2.0
/* The map and the ledger, with nothing above them. */
#include "meta/ledger.h"
#include "part.h"

#define SLOTS		600
#define FIRST_SECTOR	800
/* The highest bits of a page's number are kept apart from the rest. */
#define FAR_PAGE	((1ULL << 40) - 1)

static struct reca_region region;
static struct reca_map_tally tally;
static struct reca_map *map;

static void make_map(void)
{
	map = reca_map_new(&env, &(struct reca_map_shape){
		SLOTS, SLOTS, FIRST_SECTOR, RECA_MAX_DISK_PAGES, .has_sums = true
	});
	assert_non_null(map);
	tally = (struct reca_map_tally){};
}

static int build(void)
{
	return reca_map_build(map, 512, &tally);
}

static void restore(u32 slot, u64 page, u8 valid, bool dirty)
{
	reca_map_restore(map, to_slot(slot),
			 (struct reca_stored){ reca_stored_entry(page, valid, dirty), slot });
}

static reca_page_t lock(u64 page)
{
	reca_map_locate(map, to_page(page), &region);
	spin_lock(&region.shard->lock);
	return to_page(page);
}

static void unlock(void)
{
	spin_unlock(&region.shard->lock);
}

static struct reca_entry entry_of(u64 page)
{
	struct reca_entry entry = reca_map_lookup(&region, lock(page));

	unlock();
	return entry;
}

static void add(u64 page, u8 valid)
{
	assert_true(reca_freelist_reserve(reca_map_freelist(map), 1));
	reca_map_set_valid(&region, reca_map_add(&region, lock(page), 3, page & RECA_SCORE_MASK),
			   valid);
	unlock();
}

static void random_changes_agree_with_a_plain_table(void **state)
{
	static bool cached[4 * SLOTS];
	u32 count = 0;

	make_map();
	assert_int_equal(build(), 0);
	for (int i = 0; i < 50000; i++) {
		u32 n = reca_env_random(&env) % ARRAY_SIZE(cached);
		/* Pages that differ only in their highest bits must not be mistaken. */
		u64 page = (u64)(n % 4) << 32 | n / 4 * 7;
		struct reca_entry entry = entry_of(page);

		assert_int_equal(reca_entry_mapped(entry), cached[n]);
		if (cached[n]) {
			assert_true(entry.score == (page & RECA_SCORE_MASK) && entry.order == 3 &&
				    entry.valid == 0x0f);
			assert_true(reca_map_page(map, entry.slot) == lock(page));
			assert_true(reca_map_remove(&region, to_page(page), entry.slot));
			unlock();
			cached[n] = false;
			count--;
		} else if (count < SLOTS) {
			add(page, 0x0f);
			cached[n] = true;
			count++;
		} else {
			assert_false(reca_freelist_reserve(reca_map_freelist(map), 1));
		}
		assert_int_equal(reca_freelist_count(reca_map_freelist(map)), SLOTS - count);
	}
	reca_map_free(map);
}

static void expect_run(sector_t start, enum reca_pick pick, bool picked, u32 sectors, u32 offset)
{
	struct reca_run run;

	lock(0);
	run = reca_map_run(&region, start, 64, pick, NULL);
	unlock();
	assert_int_equal(run.picked, picked);
	assert_int_equal(run.sectors, sectors);
	if (picked)
		assert_int_equal(run.sector, FIRST_SECTOR + offset);
}

static void a_run_ends_where_the_sectors_or_the_slots_change(void **state)
{
	make_map();
	assert_int_equal(build(), 0);
	add(0, 0xf0);
	add(1, 0xff);
	add(3, 0x03);
	add(2, 0xff);
	expect_run(0, RECA_PICK_VALID, false, 4, 0);
	expect_run(4, RECA_PICK_VALID, true, 12, 4);
	expect_run(16, RECA_PICK_VALID, true, 8, 24);
	expect_run(24, RECA_PICK_VALID, true, 2, 16);
	expect_run(26, RECA_PICK_VALID, false, 38, 0);
	expect_run(26, RECA_PICK_INVALID, true, 6, 18);
	expect_run(0, RECA_PICK_ALL, true, 16, 0);
	expect_run(0, RECA_PICK_DIRTY, false, 64, 0);
	reca_map_free(map);
}

static void a_page_in_two_slots_is_refused(void **state)
{
	make_map();
	restore(1, FAR_PAGE, 1, false);
	restore(SLOTS - 1, FAR_PAGE, 2, false);
	assert_int_equal(build(), -EUCLEAN);
	reca_map_free(map);
}

static void dropping_clean_pages_keeps_the_dirty_ones(void **state)
{
	struct reca_ledger ledger = {};
	u32 dropped;

	make_map();
	restore(1, FAR_PAGE, 0x3f, false);
	restore(2, 9, 0x06, true);
	assert_int_equal(build() || reca_ledger_init(&ledger, &env, map), 0);
	assert_int_equal(reca_share_cached_end(&ledger, &ledger.lone),
			 pages_to_sectors(FAR_PAGE) + 6);
	assert_true(reca_ledger_drop_share(&ledger, NULL, false, &dropped));
	assert_int_equal(dropped, 1);
	assert_false(reca_entry_mapped(entry_of(FAR_PAGE)));
	assert_int_equal(entry_of(9).valid, 0x06);
	assert_int_equal(reca_map_sum(map, entry_of(9).slot), 2);
	assert_int_equal(reca_share_cached_end(&ledger, &ledger.lone), 9 * RECA_PAGE_SECTORS + 3);
	reca_ledger_exit(&ledger);
	reca_map_free(map);
}

/* Page 9 is dirty in slot 5, and the journal says so. */
static void make_ledger(struct reca_ledger *ledger)
{
	make_map();
	restore(5, 9, 0xff, true);
	assert_int_equal(build() || reca_ledger_init(ledger, &env, map), 0);
	reca_ledger_build(ledger, &tally);
}

static void a_cleaned_slot_is_held_until_the_journal_lets_go(void **state)
{
	struct reca_ledger_changes changes;
	struct reca_ledger ledger = {};

	make_ledger(&ledger);
	assert_true(reca_map_next_dirty(map, 0) == to_slot(5));
	reca_ledger_begin(&changes, &ledger, &region);
	reca_ledger_set_dirty(&changes, reca_map_lookup(&region, lock(9)), false);
	reca_ledger_end(&changes);
	unlock();
	assert_int_equal(reca_ledger_nr_dirty(&ledger), 0);
	assert_true(reca_entry_held(entry_of(9)) && !reca_ledger_settled(&ledger));
	assert_true(reca_ledger_take_changed(&ledger, 0) == to_slot(5));
	assert_true(reca_ledger_take_changed(&ledger, 0) == RECA_NO_SLOT);
	reca_ledger_set_logged(&changes, reca_map_lookup(&region, lock(9)), false);
	reca_ledger_end(&changes);
	unlock();
	assert_true(!reca_entry_held(entry_of(9)) && reca_ledger_settled(&ledger));
	reca_ledger_exit(&ledger);
	reca_map_free(map);
}

static void a_slot_that_its_page_has_left_is_free_once_the_journal_lets_go(void **state)
{
	struct reca_ledger_changes changes;
	struct reca_ledger ledger = {};

	make_ledger(&ledger);
	reca_ledger_begin(&changes, &ledger, &region);
	reca_ledger_drop(&changes, to_page(9), reca_map_lookup(&region, lock(9)));
	reca_ledger_release(&changes, to_page(9), to_slot(5));
	reca_ledger_end(&changes);
	assert_false(reca_entry_mapped(reca_map_lookup(&region, to_page(9))));
	assert_int_equal(reca_freelist_count(reca_map_freelist(map)), SLOTS - 1);
	reca_ledger_set_logged(&changes, reca_map_get(&region, to_slot(5)), false);
	reca_ledger_release(&changes, to_page(9), to_slot(5));
	reca_ledger_end(&changes);
	unlock();
	assert_int_equal(reca_freelist_count(reca_map_freelist(map)), SLOTS);
	reca_ledger_exit(&ledger);
	reca_map_free(map);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(random_changes_agree_with_a_plain_table),
		test(a_run_ends_where_the_sectors_or_the_slots_change),
		test(a_page_in_two_slots_is_refused),
		test(dropping_clean_pages_keeps_the_dirty_ones),
		test(a_cleaned_slot_is_held_until_the_journal_lets_go),
		test(a_slot_that_its_page_has_left_is_free_once_the_journal_lets_go),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

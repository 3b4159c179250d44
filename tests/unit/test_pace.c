// SPDX-License-Identifier: GPL-2.0
/* When the destager works, and how hard. */
#include "cache/destage/pace.h"
#include "part.h"

#define SLOTS	1600

static struct reca_pace_knobs knobs;
static struct reca_cleaning cleaning;
static struct reca_journal journal;
static struct reca_ledger ledger;
static struct reca_work work;
static struct reca_disk disk;
static struct reca_pace pace;
static struct reca_ssd ssd;

static int set_up(void **state)
{
	start_env(state);
	env.now = NSEC_PER_SEC;
	knobs = (struct reca_pace_knobs){ .dirty_high = 40, .dirty_low = 20, .idle_clean_seconds = 30 };
	cleaning = (struct reca_cleaning){ .write_back = true };
	ledger = (struct reca_ledger){};
	disk = (struct reca_disk){};
	ssd = (struct reca_ssd){ .env = &env };
	journal = (struct reca_journal){ .ssd = &ssd, .ledger = &ledger };
	reca_lock_init(&journal.lock, RECA_LOCK_JOURNAL);
	reca_disk_init(&disk, &env);
	if (reca_ledger_init(&ledger, &env, reca_map_new(&env, SLOTS, SLOTS, 0, NULL)))
		return -1;
	pace = (struct reca_pace){ &journal, &disk, &work, &knobs, .cleaning = &cleaning };
	reca_pace_init(&pace);
	return 0;
}

static int tear_down(void **state)
{
	reca_ledger_exit(&ledger);
	reca_map_free(ledger.map);
	return end_env(state);
}

static struct reca_orders orders_at(u32 dirty)
{
	ledger.nr_dirty = dirty;
	return reca_pace_orders(&pace, 0);
}

static void dirty_data_goes_from_the_high_mark_down_to_the_low(void **state)
{
	assert_false(orders_at(640).destage);
	assert_int_equal(orders_at(640).alarm, 641);
	assert_true(orders_at(641).destage);
	assert_true(orders_at(321).destage);
	assert_false(orders_at(320).destage);
	assert_false(orders_at(600).destage);
}

static void a_low_mark_above_the_high_one_is_clamped(void **state)
{
	knobs.dirty_low = 90;
	assert_true(orders_at(700).destage);
	assert_true(orders_at(641).destage);
	assert_false(orders_at(640).destage);
}

static void a_busy_disk_is_left_alone_until_it_is_urgent(void **state)
{
	atomic_inc(&disk.users);
	assert_int_equal(orders_at(1070).depth, 0);
	assert_int_equal(orders_at(1071).depth, 2);
	reca_disk_put(&disk);
	assert_true(work.queued);
	assert_int_equal(orders_at(700).depth, 0);
	env.now += NSEC_PER_MSEC;
	assert_int_equal(orders_at(700).depth, 1);
	env.now += NSEC_PER_SEC;
	assert_int_equal(orders_at(700).depth, RECA_MAX_DESTAGES);
	reca_work_cancel(&env, &work);
}

static void each_reason_to_drain_takes_the_last_page(void **state)
{
	bool *const reasons[] = { &cleaning.once, &ssd.retired, &ssd.broken };

	assert_false(orders_at(1).destage);
	for (size_t i = 0; i < ARRAY_SIZE(reasons); i++) {
		*reasons[i] = true;
		assert_true(orders_at(1).destage);
		*reasons[i] = false;
	}
	cleaning.write_back = false;
	assert_true(orders_at(1).destage);
}

static void an_idle_cache_is_cleaned_and_a_request_puts_that_off(void **state)
{
	env.now += 29 * NSEC_PER_SEC;
	assert_false(orders_at(1).destage);
	reca_pace_note_request(&pace);
	assert_false(orders_at(1).destage);
	env.now += 29 * NSEC_PER_SEC;
	assert_false(orders_at(1).destage);
	env.now += NSEC_PER_SEC;
	assert_true(orders_at(1).destage);
}

static void unflushed_data_is_committed_after_five_seconds(void **state)
{
	journal.unflushed = true;
	assert_int_equal(orders_at(1).delay, 5 * NSEC_PER_SEC);
	assert_false(orders_at(1).commit);
	env.now += 5 * NSEC_PER_SEC;
	assert_true(orders_at(1).commit);
}

static void failures_double_the_wait_and_then_count_as_stuck(void **state)
{
	for (int i = 0; i < 4; i++) {
		assert_false(reca_pace_stuck(&pace));
		reca_pace_note_batch(&pace, true);
		assert_false(orders_at(700).destage);
		assert_int_equal(orders_at(700).delay, 50 * NSEC_PER_MSEC << i);
	}
	assert_true(reca_pace_stuck(&pace));
	reca_pace_note_batch(&pace, false);
	assert_true(orders_at(700).destage && !reca_pace_stuck(&pace));
}

static void a_sixteenth_stays_clean(void **state)
{
	ledger.nr_dirty = SLOTS - SLOTS / 16 - 1;
	assert_false(reca_pace_full(&pace));
	ledger.nr_dirty++;
	assert_true(reca_pace_full(&pace));
}

#define pace_test(name)	cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		pace_test(dirty_data_goes_from_the_high_mark_down_to_the_low),
		pace_test(a_low_mark_above_the_high_one_is_clamped),
		pace_test(a_busy_disk_is_left_alone_until_it_is_urgent),
		pace_test(each_reason_to_drain_takes_the_last_page),
		pace_test(an_idle_cache_is_cleaned_and_a_request_puts_that_off),
		pace_test(unflushed_data_is_committed_after_five_seconds),
		pace_test(failures_double_the_wait_and_then_count_as_stuck),
		pace_test(a_sixteenth_stays_clean),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

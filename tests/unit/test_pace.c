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
	const struct reca_map_shape shape = { SLOTS, .nr_hashed = SLOTS };

	start_env(state);
	env.now = NSEC_PER_SEC;
	knobs = (struct reca_pace_knobs){ .dirty_high = 40,
					  .dirty_low = 20,
					  .idle_clean_seconds = 30 };
	cleaning = (struct reca_cleaning){ .write_back = true };
	ledger = (struct reca_ledger){};
	disk = (struct reca_disk){};
	ssd = (struct reca_ssd){ .env = &env };
	journal = (struct reca_journal){ .ssd = &ssd, .ledger = &ledger };
	reca_lock_init(&journal.lock, RECA_LOCK_JOURNAL);
	reca_disk_init(&disk, &env);
	if (reca_ledger_init(&ledger, &env, reca_map_new(&env, &shape)))
		return -1;
	pace = (struct reca_pace){ &journal, &ledger.lone, &disk,
				   &work,    &knobs,	   .cleaning = &cleaning };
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
	ledger.lone.nr_dirty = dirty;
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

static void start_reads(int count)
{
	const struct reca_transfer t = { .op = RECA_READ, .sector = 1 << 20, .sectors = 8 };

	while (count--)
		reca_disk_begin(&disk, RECA_FOREGROUND, &t);
}

static void a_lone_caller_is_left_alone_until_it_is_urgent(void **state)
{
	start_reads(1);
	assert_int_equal(orders_at(1100).disk_ns, 0);
	assert_true(orders_at(1120).disk_ns > 0);
	reca_disk_end(&disk, RECA_FOREGROUND);
	assert_true(work.queued);
	assert_int_equal(orders_at(700).disk_ns, 0);
	reca_work_cancel(&env, &work);
}

static void an_idle_disk_gets_more_the_longer_it_is_idle(void **state)
{
	start_reads(1);
	reca_disk_end(&disk, RECA_FOREGROUND);
	env.now += 8 * NSEC_PER_MSEC;
	assert_int_equal(orders_at(700).disk_ns, NSEC_PER_MSEC);
	env.now += NSEC_PER_SEC;
	assert_int_equal(orders_at(700).disk_ns, 100 * NSEC_PER_MSEC);
	assert_true(orders_at(700).ssd_pages >= RECA_REGION_PAGES);
	reca_pace_note_request(&pace);
	assert_int_equal(orders_at(700).disk_ns, 10 * NSEC_PER_MSEC);

	/* This request is old by the time that it is noticed, and no other follows it. */
	reca_pace_note_request(&pace);
	env.now += 4 * NSEC_PER_SEC;
	assert_int_equal(orders_at(700).disk_ns, 10 * NSEC_PER_MSEC);
	env.now += 20 * NSEC_PER_MSEC;
	assert_int_equal(orders_at(700).disk_ns, 100 * NSEC_PER_MSEC);
}

static void the_share_of_a_loaded_disk_follows_the_pressure(void **state)
{
	u64 load;

	start_reads(4);
	load = reca_disk_load_ns(&disk);
	assert_int_equal(orders_at(1500).disk_ns, load);
	assert_int_equal(orders_at(320 + 1180 / 8 + 1).disk_ns, load / 2);
	assert_int_equal(orders_at(321).disk_ns, 0);
	assert_int_equal(orders_at(321).ssd_pages, 4);
	assert_int_equal(orders_at(1500).ssd_pages, 512);

	/* Where a seek costs next to nothing, the destager adds half to the queue at most. */
	disk.costs.ns[RECA_COST_PAGE] = disk.costs.ns[RECA_COST_READ_SEEK] / 8;
	assert_int_equal(orders_at(1500).disk_ns, load / 2);
}

static void a_drain_keeps_to_its_rate_unless_the_ssd_is_failing(void **state)
{
	struct reca_orders orders;
	u32 started = 0;

	knobs.drain_rate = 100 * RECA_PAGE_BYTES;
	cleaning.once = true;
	start_reads(16);
	for (int ms = 0; ms < 3000; ms += 10, env.now += 10 * NSEC_PER_MSEC) {
		orders = orders_at(1000 - started);
		for (; orders.disk_ns && reca_pace_wants_more(&pace, &orders); started += 5) {
			reca_pace_note_start(&pace, 5);
			reca_pace_note_written(&pace, 5);
		}
	}
	assert_in_range(started, 300, 305);
	assert_in_range(pace.seconds_left, 7, 8);
	reca_pace_note_start(&pace, 100);
	assert_false(reca_pace_wants_more(&pace, &orders));
	ssd.broken = true;
	orders = orders_at(500);
	assert_true(reca_pace_wants_more(&pace, &orders));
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
	ledger.lone.nr_dirty = SLOTS - SLOTS / 16 - 1;
	assert_false(reca_pace_full(&pace));
	ledger.lone.nr_dirty++;
	assert_true(reca_pace_full(&pace));
}

#define pace_test(name)	cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		pace_test(dirty_data_goes_from_the_high_mark_down_to_the_low),
		pace_test(a_low_mark_above_the_high_one_is_clamped),
		pace_test(a_lone_caller_is_left_alone_until_it_is_urgent),
		pace_test(an_idle_disk_gets_more_the_longer_it_is_idle),
		pace_test(the_share_of_a_loaded_disk_follows_the_pressure),
		pace_test(a_drain_keeps_to_its_rate_unless_the_ssd_is_failing),
		pace_test(each_reason_to_drain_takes_the_last_page),
		pace_test(an_idle_cache_is_cleaned_and_a_request_puts_that_off),
		pace_test(failures_double_the_wait_and_then_count_as_stuck),
		pace_test(a_sixteenth_stays_clean),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

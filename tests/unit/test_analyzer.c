// SPDX-License-Identifier: GPL-2.0
/* Typing, the choice of a class, and how it meets the knobs. */
#include "analyzer/analyzer.h"
#include "analyzer/scans.h"
#include "part.h"

static struct reca_analyzer an;
static struct reca_cpu_lane lanes[RECA_USER_CPUS];
static u64 next_sector;

static void start(enum reca_mode mode)
{
	static struct reca_class_table table;

	reca_classes_default(&table);
	memset(&an, 0, sizeof(an));
	memset(lanes, 0, sizeof(lanes));
	reca_lock_init(&lanes->lane.lock, RECA_LOCK_LANE);
	reca_analyzer_init(&an, &env, &table, &(struct reca_settings){ .mode = mode });
}

static struct reca_type type_of(u64 stream, u64 sector, u32 sectors, bool write)
{
	struct reca_type type = { .write = write };

	reca_analyze(&an, lanes, stream, sector, sectors, &type);
	return type;
}

static void random_reads(u64 stream, int count)
{
	while (count--)
		type_of(stream, reca_env_random(&env) % (1 << 30) * 8, 8, false);
}

static void sequential_writes(u64 stream, int count)
{
	while (count--)
		type_of(stream, next_sector += 128, 128, true);
}

static struct reca_switch status(void)
{
	struct reca_switch now;

	reca_analyzer_status(&an, &now);
	return now;
}

static void expect_class(const char *name)
{
	struct reca_switch now = status();

	assert_string_equal(now.class, name);
}

static void a_request_is_typed_by_those_before_it(void **state)
{
	start(RECA_MODE_AUTO);
	assert_int_equal(type_of(0, 100000, 8, false).pattern, RECA_RANDOM);
	assert_int_equal(type_of(0, 100008, 8, false).pattern, RECA_SEQUENTIAL);
	assert_int_equal(type_of(0, 100080, 8, false).pattern, RECA_STRIDED);
	assert_int_equal(type_of(0, 100153, 8, false).pattern, RECA_RANDOM);
	assert_int_equal(type_of(0, 900000, 256, false).pattern, RECA_SEQUENTIAL);
	assert_true(type_of(0, 900010, 8, false).overlapped);
	random_reads(0, RECA_RECENT);
	assert_false(type_of(0, 900010, 8, false).overlapped);
}

static void the_first_window_decides_alone_and_later_it_takes_two(void **state)
{
	start(RECA_MODE_AUTO);
	sequential_writes(0, RECA_DEFAULT_WINDOW);
	expect_class("large-file-generator");
	random_reads(0, RECA_DEFAULT_WINDOW);
	expect_class("large-file-generator");
	assert_in_range(status().features[RECA_RANDOM_READ], 990, 1000);
	sequential_writes(0, RECA_DEFAULT_WINDOW);
	random_reads(0, RECA_DEFAULT_WINDOW);
	expect_class("large-file-generator");
	random_reads(0, RECA_DEFAULT_WINDOW);
	expect_class("random-consumer");
	assert_int_equal(status().number, 2);
}

static void a_small_hot_set_is_random_and_a_stride_is_not(void **state)
{
	for (u32 pages = 256; pages <= 16384; pages *= 2) {
		start(RECA_MODE_AUTO);
		for (int i = 0; i < RECA_DEFAULT_WINDOW; i++)
			type_of(0, (1 << 20) + reca_env_random(&env) % pages * 8, 8, i % 14 == 0);
		expect_class("random-consumer");
		assert_in_range(status().features[RECA_RANDOM_READ], 667, 950);
	}
	for (int i = 0; i < RECA_DEFAULT_WINDOW; i++)
		type_of(0, (1 << 24) + i * 24, 8, false);
	assert_in_range(status().features[RECA_STRIDED_READ], 990, 1000);
}

static void random_mix(int windows, int writes_in_64)
{
	for (int i = 0; i < windows * RECA_DEFAULT_WINDOW; i++)
		type_of(0, reca_env_random(&env) % (1 << 30) * 8, 8, i % 64 < writes_in_64);
}

static void a_class_that_won_by_a_hair_does_not_stay_for_good(void **state)
{
	start(RECA_MODE_AUTO);
	random_mix(1, 19);
	expect_class("random-producer-consumer");
	random_mix(4, 18);
	expect_class("random-producer-consumer");
	random_mix(4, 18);
	expect_class("random-consumer");
}

static void futile_writes_go_around_in_their_own_class_alone(void **state)
{
	start(RECA_MODE_AUTO);
	sequential_writes(0, RECA_DEFAULT_WINDOW);
	reca_analyzer_set_futile(&an, an.whole.advice.workload, BIT(RECA_MODE_WT));
	assert_int_equal(status().settings.mode, RECA_MODE_WT);
	sequential_writes(0, RECA_DEFAULT_WINDOW);
	assert_true(status().settings.mode == RECA_MODE_RO && status().number == 2);
	random_reads(0, 2 * RECA_DEFAULT_WINDOW);
	assert_int_equal(status().settings.mode, RECA_MODE_WT);
	sequential_writes(0, 2 * RECA_DEFAULT_WINDOW);
	assert_int_equal(status().settings.mode, RECA_MODE_RO);
	reca_analyzer_set_knobs(&an, &(struct reca_settings){ .mode = RECA_MODE_WT });
	assert_int_equal(status().settings.mode, RECA_MODE_WT);
	reca_analyzer_set_knobs(&an, &(struct reca_settings){ .mode = RECA_MODE_AUTO_WB });
	assert_int_equal(status().settings.mode, RECA_MODE_WB);
}

static void auto_never_writes_back_and_a_knob_outranks_the_class(void **state)
{
	struct reca_settings knobs = { RECA_MODE_AUTO_WB, 8192, &reca_fifo };
	struct reca_switch logged;

	start(RECA_MODE_AUTO);
	assert_int_equal(status().settings.mode, RECA_MODE_WT);
	reca_analyzer_set_knobs(&an, &knobs);
	assert_true(reca_analyzer_next_switch(&an, 0, &logged) && !logged.by_analyzer);
	sequential_writes(0, RECA_DEFAULT_WINDOW);
	assert_int_equal(status().settings.mode, RECA_MODE_WB);
	assert_int_equal(status().settings.line_size, 8192);
	assert_ptr_equal(status().settings.policy, &reca_fifo);
}

static void each_stream_gets_a_class_of_its_own(void **state)
{
	struct reca_stream_status reader, writer;

	start(RECA_MODE_AUTO);
	for (int i = 0; i < RECA_DEFAULT_WINDOW; i++) {
		random_reads(7, 1);
		sequential_writes(9, 1);
	}
	assert_true(reca_analyzer_stream(&an, 0, &reader) && reca_analyzer_stream(&an, 1, &writer));
	assert_true(reader.id == 7 && writer.id == 9);
	assert_string_equal(reader.class, "random-consumer");
	assert_string_equal(writer.class, "large-file-generator");
	assert_false(reca_analyzer_stream(&an, 2, &reader));
}

static void scans_are_followed_side_by_side_and_to_any_length(void **state)
{
	static struct reca_scans scans;
	const u64 step = 1ULL << 28;

	for (u64 round = 0; round < 64; round++) {
		for (u64 stream = 1; stream <= 128; stream++) {
			u64 at = (stream << 36) + stream * 8 + round * step;
			struct reca_scan scan = reca_scans_take(&scans, at, false);

			assert_int_equal(reca_scans_take(&scans, at, true).sectors, 0);
			assert_int_equal(scan.sectors, round * step);
			scan.sectors += step;
			reca_scans_put(&scans, at + step, false, scan);
		}
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(a_request_is_typed_by_those_before_it),
		test(the_first_window_decides_alone_and_later_it_takes_two),
		test(a_small_hot_set_is_random_and_a_stride_is_not),
		test(a_class_that_won_by_a_hair_does_not_stay_for_good),
		test(futile_writes_go_around_in_their_own_class_alone),
		test(auto_never_writes_back_and_a_knob_outranks_the_class),
		test(each_stream_gets_a_class_of_its_own),
		test(scans_are_followed_side_by_side_and_to_any_length),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

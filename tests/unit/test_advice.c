// SPDX-License-Identifier: GPL-2.0
/* The observer's samples, the curve that is made of them, and the count of bytes written. */
#include "sim/server.h"

#include "part.h"

#define MIB	BIT_ULL(20)
#define GIB	BIT_ULL(30)

static struct reca_observer observer;
static const struct reca_target target = { .env = &env };
static u64 completions, hits;

static void done(struct reca_request *req, int error)
{
	completions++;
	hits += req->hit;
}

static int start(void **state)
{
	memset(&observer, 0, sizeof(observer));
	reca_observer_init(&observer);
	completions = 0;
	hits = 0;
	return start_env(state);
}

static int end(void **state)
{
	reca_observer_exit(&observer, &env);
	return end_env(state);
}

static void serve_request(struct reca_request req, bool hit, u64 ns, int error)
{
	req.done = done;
	req.io.env = &env;
	reca_observe(&observer, &target, &req);
	env.now += ns;
	req.hit = hit;
	req.done(&req, error);
	assert_ptr_equal(req.done, done);
}

/* One request of a whole extent. */
static void serve(enum reca_op op, u64 extent, bool hit, u64 ns, int error)
{
	serve_request(
		(struct reca_request){
			.op = op,
			.start = extent * RECA_EXTENT_SECTORS,
			.end = (extent + 1) * RECA_EXTENT_SECTORS,
		},
		hit, ns, error);
}

static u64 extents_in(u64 bytes)
{
	return bytes / RECA_EXTENT_PAGES / RECA_PAGE_BYTES;
}

static void read_at_random(u64 bytes, u64 count)
{
	while (count--)
		serve(RECA_READ, reca_env_random(&env) % extents_in(bytes), false, 0, 0);
}

static struct curve fitted(u64 cache_bytes)
{
	struct curve curve = { .cache_bytes = cache_bytes, .hits = hits };

	curve_take(&curve, &observer);
	assert_true(curve_fit(&curve));
	return curve;
}

static u64 timed(enum reca_outcome outcome, u32 bin)
{
	return atomic64_read(&observer.latencies[outcome].bins[bin]);
}

static void each_outcome_is_timed_apart_whatever_its_period(void **state)
{
	for (u32 i = 0; i < 1000; i++) {
		for (u32 hit = 0; hit < 13; hit++)
			serve(RECA_READ, i, true, 100 * NSEC_PER_USEC, 0);
		serve(RECA_READ, i, false, 8 * NSEC_PER_MSEC, 0);
		serve(RECA_WRITE, i, true, 3600 * NSEC_PER_SEC, 0);
		serve(RECA_READ, i, false, 0, -EIO);
		serve(RECA_DISCARD, i, false, 0, 0);
	}
	assert_int_equal(completions, 17000);
	assert_int_equal(reca_observer_requests(&observer), 16000);
	assert_in_range(timed(RECA_OUTCOME_HIT, 7), 790, 835);
	assert_in_range(timed(RECA_OUTCOME_MISS, 13), 55, 70);
	assert_in_range(timed(RECA_OUTCOME_WRITE, RECA_LATENCY_BINS - 1), 55, 70);
	assert_int_equal(timed(RECA_OUTCOME_MISS, 0), 0);
	assert_int_equal(atomic64_read(&observer.latencies[RECA_OUTCOME_MISS].sum_ns),
			 timed(RECA_OUTCOME_MISS, 13) * 8 * NSEC_PER_MSEC);
}

/* Under LRU, uniform reads hit in proportion to the size. The larger range overflows the table. */
static void with_no_ssd_the_curve_is_that_of_lru(void **state)
{
	for (u64 range = GIB; range <= 24 * GIB; range *= 24) {
		struct curve curve;
		const struct curve *one = &curve;

		read_at_random(range, 4 * extents_in(range));
		reca_observer_zero(&observer);
		read_at_random(range, 200000);
		curve = fitted(0);
		assert_float_equal(curve_hit_ratio(&curve, range / 4.0), 0.25, 0.04);
		assert_float_equal(curve_hit_ratio(&curve, range / 2.0), 0.5, 0.05);
		assert_float_equal(curve_hit_ratio(&curve, range * 2.0), 0.98, 0.02);
		assert_in_range(curves_recommend(&one, 1), range, 2 * range);
	}
	assert_int_equal(observer.distances.order, 6);
}

/* A loop of twice the size, of which a cache that is not LRU keeps a part. */
static void the_curve_goes_through_what_was_measured(void **state)
{
	struct curve curve;

	for (u32 pass = 0; pass < 10; pass++)
		for (u64 i = 0; i < extents_in(GIB); i++)
			serve(RECA_READ, 2 * i, pass && i % 10 < 4, 0, 0);
	curve = fitted(GIB / 2);
	assert_float_equal(curve_hit_ratio(&curve, GIB / 2.0), 0.36, 0.001);
	assert_float_equal(curve_hit_ratio(&curve, GIB * 4.0), 0.9, 0.03);
}

/*
 * A loop over 256 MiB keeps each extent in use, though it comes back to a page only once in each
 * pass.
 */
static void neighbours_count_only_as_far_as_they_are_seen_to_hit(void **state)
{
	const u64 extents = extents_in(256 * MIB);
	struct curve curve;

	for (u64 i = 0; i < 4 * extents * RECA_EXTENT_PAGES; i++) {
		u64 page = i / RECA_EXTENT_PAGES % extents * RECA_EXTENT_PAGES +
			   i * 7 % RECA_EXTENT_PAGES;

		serve_request((struct reca_request){ .start = pages_to_sectors(page),
						     .end = pages_to_sectors(page + 1) },
			      false, 0, 0);
	}
	curve = fitted(16 * MIB);
	assert_float_equal(curve_hit_ratio(&curve, 64.0 * MIB), 0, 0.01);
	assert_float_equal(curve_hit_ratio(&curve, GIB), 0.75, 0.03);
	curve = fitted(0);
	assert_true(curve_hit_ratio(&curve, 64.0 * MIB) > 0.7);
}

static void sampling_starts_again_when_the_stamps_run_out(void **state)
{
	struct curve curve;

	read_at_random(GIB, 10000);
	observer.distances.stacks[RECA_BY_PAGE].groups->first = U32_MAX / 2;
	read_at_random(GIB, 100000);
	assert_in_range(observer.distances.stacks[RECA_BY_PAGE].groups->first, 1, 10000);
	reca_observer_zero(&observer);
	read_at_random(GIB, 200000);
	curve = fitted(0);
	assert_float_equal(curve_hit_ratio(&curve, GIB / 2.0), 0.5, 0.05);
}

static void memory_comes_with_the_samples_and_is_bounded(void **state)
{
	struct curve curve = {};

	assert_int_equal(env.memory_bytes, 0);
	read_at_random(BIT_ULL(52), 400);
	assert_in_range(env.memory_bytes, 1, 4096);
	curve_take(&curve, &observer);
	assert_false(curve_fit(&curve));
	read_at_random(BIT_ULL(52), 1000000);
	assert_in_range(env.memory_bytes + sizeof(observer), 640 << 10, 672 << 10);
}

static void write_megabytes(struct sim *sim, u32 count)
{
	char why[RECA_MESSAGE_SIZE];

	for (u32 i = 0; i < 16 * count; i++)
		assert_int_equal(sim_request(sim,
					     &(struct trace_request){ .op = RECA_WRITE,
								      .sector = i * 4096,
								      .sectors = 128 },
					     why),
				 0);
}

static void write_through_saves_the_count_of_bytes_at_each_lap(void **state)
{
	static struct reca_class_table classes;
	char why[RECA_MESSAGE_SIZE];
	struct sim_config config;
	struct reca_set *set;
	struct sim *sim;

	reca_classes_default(&classes);
	sim_config_init(&config, &classes);
	config.cache_bytes = 64 * MIB;
	config.knobs.settings.mode = RECA_MODE_WT;
	sim = sim_new(&config, why);
	set = &sim->disks->set;
	atomic64_add(RECA_ODOMETER_LAP - 2 * MIB, &set->ssd.odometer.lanes->bytes[RECA_SSD]);
	write_megabytes(sim, 1);
	assert_in_range(le64_to_cpu(set->meta.super.block->written_bytes[0]), 0, MIB);
	write_megabytes(sim, 2);
	assert_in_range(le64_to_cpu(set->meta.super.block->written_bytes[0]), RECA_ODOMETER_LAP,
			RECA_ODOMETER_LAP + MIB);
	assert_int_equal(set->meta.journal.supers_due, 0);
	sim_finish(sim, NULL);
}

#define observed(name)	cmocka_unit_test_setup_teardown(name, start, end)

int main(void)
{
	const struct CMUnitTest tests[] = {
		observed(each_outcome_is_timed_apart_whatever_its_period),
		observed(with_no_ssd_the_curve_is_that_of_lru),
		observed(the_curve_goes_through_what_was_measured),
		observed(neighbours_count_only_as_far_as_they_are_seen_to_hit),
		observed(sampling_starts_again_when_the_stamps_run_out),
		observed(memory_comes_with_the_samples_and_is_bounded),
		test(write_through_saves_the_count_of_bytes_at_each_lap),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

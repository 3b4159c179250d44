// SPDX-License-Identifier: GPL-2.0
/* What is learned of a disk's speeds, and when reads leave the SSD for it. */
#include "cache/offload.h"
#include "part.h"

static struct reca_offload offload;
static struct reca_disk disk;

static void start(void)
{
	disk = (struct reca_disk){};
	offload = (struct reca_offload){};
	reca_disk_init(&disk, &env);
}

/* Random reads of 1 to 64 pages, with @depth always queued at a disk that serves one at a time. */
static void serve_reads(int count, int depth, u64 seek_ns, u64 page_ns)
{
	u32 queue[64];

	for (int i = 0; i < count + depth; i++) {
		if (i >= depth) {
			env.now += seek_ns + queue[i % depth] * page_ns;
			reca_disk_end(&disk, RECA_FOREGROUND);
		}
		if (i >= count)
			continue;
		/* Sizes come in spells, as they do from real callers. */
		queue[i % depth] = 1 + reca_env_random(&env) % (i / 300 % 2 ? 64 : 8);
		reca_disk_begin(&disk, RECA_FOREGROUND, &(struct reca_transfer){
			.op = RECA_READ,
			.sector = reca_env_random(&env) % (1ULL << 32),
			.sectors = pages_to_sectors(queue[i % depth]),
		});
	}
}

static void expect_costs(u64 seek_ns, u64 page_ns)
{
	assert_in_range(reca_disk_cost(&disk, RECA_COST_READ_SEEK), seek_ns * 85 / 100,
			seek_ns * 115 / 100);
	assert_in_range(reca_disk_cost(&disk, RECA_COST_PAGE), page_ns * 85 / 100,
			page_ns * 115 / 100);
}

static void costs_are_found_at_any_depth(void **state)
{
	for (int depth = 1; depth <= 16; depth *= 4) {
		start();
		serve_reads(8000, depth, NSEC_PER_MSEC, 30000);
		expect_costs(NSEC_PER_MSEC, 30000);
		assert_int_equal(reca_disk_load_ns(&disk), 0);
	}
}

static void costs_follow_a_disk_that_changes(void **state)
{
	start();
	serve_reads(4000, 4, 100000, 2000);
	serve_reads(16000, 4, 12 * NSEC_PER_MSEC, 40000);
	expect_costs(12 * NSEC_PER_MSEC, 40000);
}

static void one_stall_changes_little(void **state)
{
	start();
	serve_reads(4000, 1, 5 * NSEC_PER_MSEC, 30000);
	serve_reads(1, 1, 60 * NSEC_PER_SEC, 0);
	serve_reads(64, 1, 5 * NSEC_PER_MSEC, 30000);
	assert_in_range(reca_disk_cost(&disk, RECA_COST_READ_SEEK), 3 * NSEC_PER_MSEC,
			7 * NSEC_PER_MSEC);
}

static void time_ssd(int count, u64 ns, u32 pages)
{
	while (count--)
		reca_offload_note_ssd(&offload, &disk, ns, pages);
}

static void only_an_ssd_that_stays_slow_is_left(void **state)
{
	start();
	time_ssd(10, 20 * NSEC_PER_MSEC, RECA_REGION_PAGES);
	assert_false(reca_offload_alert(&offload));
	time_ssd(2, 200 * NSEC_PER_MSEC, 1);
	assert_false(reca_offload_takes(&offload, &disk, env.now));
	time_ssd(1, 200 * NSEC_PER_MSEC, 1);
	assert_true(reca_offload_takes(&offload, &disk, env.now));

	env.now += 7 * NSEC_PER_SEC;
	assert_false(reca_offload_takes(&offload, &disk, env.now));
	assert_true(reca_offload_takes(&offload, &disk, env.now));
	time_ssd(1, 100 * NSEC_PER_USEC, 1);
	assert_false(reca_offload_alert(&offload));
}

static void the_disk_takes_reads_until_its_queue_is_too_long(void **state)
{
	const struct reca_transfer t = { .op = RECA_READ, .sector = 1 << 20, .sectors = 8 };
	int taken = 0;

	start();
	time_ssd(3, 200 * NSEC_PER_MSEC, 1);
	for (; taken < 100 && reca_offload_takes(&offload, &disk, env.now); taken++)
		reca_disk_begin(&disk, RECA_FOREGROUND, &t);
	assert_int_equal(taken, 13);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		test(costs_are_found_at_any_depth),
		test(costs_follow_a_disk_that_changes),
		test(one_stall_changes_little),
		test(only_an_ssd_that_stays_slow_is_left),
		test(the_disk_takes_reads_until_its_queue_is_too_long),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

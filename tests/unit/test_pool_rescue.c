// SPDX-License-Identifier: GPL-2.0
/* The offline rescue of one disk of a pool, which must cost the other disks nothing. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "rescuing.h"
#include "../images/pool.c"	/* NOLINT(bugprone-suspicious-include) */

#define GROWN_BYTES	(RECA_MIN_SSD_BYTES * 3 / 2)

static struct host hosts[POOL_DISKS];
static u8 disks[POOL_DISKS][DISK_BYTES], wholes[POOL_DISKS][DISK_BYTES];
/* The disk that is in media[], and what the SSD had of each at first. */
static u32 chosen;
static u8 chosen_uuid[RECA_UUID_SIZE];
static struct offline_report before[POOL_DISKS];

static struct offline_ssds for_chosen(struct offline_ssds ssds)
{
	ssds.volume_uuid = chosen_uuid;
	return ssds;
}

static void choose(u32 disk)
{
	chosen = disk;
	pool_volume_uuid(disk, chosen_uuid);
	memcpy(media[RECA_DISK], disks[disk], DISK_BYTES);
}

static void note_disks(void)
{
	struct offline_pool pool = {};

	assert_int_equal(offline_check_pool(all_ssds(), &report, &pool), 0);
	assert_int_equal(pool.count, POOL_DISKS);
	for (u32 i = 0; i < POOL_DISKS; i++)
		before[i] = pool.disks[i].report;
	offline_pool_free(&pool);
}

/* A pair has grown too. */
static void prepare(bool pair, bool stopped, u32 disk)
{
	u8 *const mirrors[POOL_DISKS] = { wholes[0], wholes[1], wholes[2] };

	plug(RECA_DISK, DISK_BYTES);
	plug(RECA_SSD, pair ? GROWN_BYTES : RECA_MIN_SSD_BYTES);
	plug(RECA_READ_SSD, pair ? GROWN_BYTES : 0);
	reca_for_each_ssd(dev) {
		hosts->devices[dev] = machine.devices[dev];
		hosts->devices[dev].sectors = min_t(u64, machine.devices[dev].sectors,
						    RECA_MIN_SSD_BYTES >> SECTOR_SHIFT);
	}
	for (u32 i = 0; i < POOL_DISKS; i++) {
		hosts[i].devices[RECA_DISK] = (struct ram_device){ disks[i], SAMPLE_DISK_SECTORS,
								   SAMPLE_DISK_SECTORS };
		sample_stamp(disks[i], 0, SAMPLE_DISK_SECTORS, 1000 * i);
		memcpy(wholes[i], disks[i], DISK_BYTES);
	}
	pool_run(hosts, mirrors, pair ? GROWN_BYTES >> SECTOR_SHIFT : 0);
	if (stopped)
		pool_stop(hosts);
	open_devices();
	note_disks();
	choose(disk);
	for (u32 i = 0; i < POOL_DISKS; i++)
		assert_true(before[i].dirty_bytes);
}

static int flush(struct offline_ssds ssds, bool keep_dirty)
{
	return offline_flush(for_chosen(ssds), fds[RECA_DISK], keep_dirty, false, &report);
}

static void expect_rescue(struct offline_ssds ssds)
{
	if (flush(ssds, false))
		fail_msg("%s", report.message);
	assert_true(!memcmp(media[RECA_DISK], wholes[chosen], DISK_BYTES));
}

static void expect_intact(const struct offline_disk *disk, bool clean_too)
{
	const struct offline_report *was = &before[disk->report.volume_uuid[0]];

	assert_int_equal(disk->report.dirty_bytes, was->dirty_bytes);
	assert_int_equal(disk->report.closed, was->closed);
	if (clean_too)
		assert_int_equal(disk->report.cached_bytes, was->cached_bytes);
	assert_int_equal(disk->found.verified_bytes, disk->report.cached_bytes);
	for (int copy = 0; copy < OFFLINE_NR_COPIES; copy++)
		assert_int_equal(disk->found.bad[copy].pages, 0);
}

static void expect_others_intact(struct offline_ssds ssds, bool clean_too)
{
	struct offline_pool pool = {};
	u32 others = 0;

	assert_int_equal(offline_verify_pool(ssds, &report, NULL, &pool), 0);
	for (size_t i = 0; i < pool.count; i++) {
		if (pool.disks[i].report.volume_uuid[0] == chosen)
			continue;
		expect_intact(&pool.disks[i], clean_too);
		others++;
	}
	assert_int_equal(others, POOL_DISKS - 1);
	offline_pool_free(&pool);
}

/* The engine runs on copies, as its writes cannot be undone. */
static void start_on_copies(void)
{
	static u8 copies[RECA_NR_DEVS][DISK_BYTES];

	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		struct ram_device *device = &hosts[dev == RECA_DISK ? chosen : 0].devices[dev];

		*device = machine.devices[dev];
		device->data = memcpy(copies[dev], media[dev], bytes_in(device->sectors));
	}
	assert_int_equal(pool_start(hosts), 0);
}

static void expect_disk_served(u32 disk)
{
	assert_int_equal(pool_join(hosts, disk, false), 0);
	assert_string_equal(hosts[disk].why, "");
	host_start(&hosts[disk]);
	host_expect(&hosts[disk], wholes[disk]);
}

static void expect_all_served(void)
{
	start_on_copies();
	for (u32 disk = 0; disk < POOL_DISKS; disk++)
		expect_disk_served(disk);
}

/* A read SSD that claims to be enough by itself must be, for every disk. */
static void try_read_ssd(void)
{
	if (!machine.devices[RECA_READ_SSD].sectors ||
	    offline_check(only(RECA_READ_SSD), &report) || report.behind)
		return;
	expect_rescue(only(RECA_READ_SSD));
	expect_others_intact(only(RECA_READ_SSD), false);
}

static void try_cut(u32 count, enum cut cut)
{
	cut_after(count, cut);
	expect_rescue(all_ssds());
	expect_others_intact(all_ssds(), true);
	cut_after(count, cut);
	try_read_ssd();
}

static void cut_everywhere(bool in_data_too)
{
	recording = true;
	expect_rescue(all_ssds());
	recording = false;
	assert_true(done.count > 100);
	unsetenv("RECA_RESCUE_BYTES");
	for (u32 i = 0; i < done.count; i++) {
		const struct event *e = &done.events[i];

		if (e->bytes && (e->dev != RECA_DISK || in_data_too))
			try_cut(i + 1, KEEP_SOME);
		else if (!e->bytes)
			try_cut(i + 1, KEEP_NONE);
	}
	cut_after(done.count, KEEP_ALL);
	expect_all_served();
}

static void a_cut_at_any_write_costs_no_disk_anything(void **state)
{
	for (int pair = 0; pair < 2; pair++) {
		for (int stopped = 0; stopped < 2; stopped++) {
			prepare(pair, stopped, stopped ? 2 : 1);
			cut_everywhere(!pair && !stopped);
		}
	}
}

static void the_driver_serves_what_a_cut_leaves(void **state)
{
	prepare(false, false, 1);
	recording = true;
	expect_rescue(all_ssds());
	recording = false;
	for (u32 i = 0; i < done.count; i++) {
		if (done.events[i].dev == RECA_DISK || !done.events[i].bytes)
			continue;
		cut_after(i + 1, KEEP_ALL);
		start_on_copies();
		expect_disk_served(chosen);
	}
}

static void a_pair_is_whole_again_only_after_the_last_disk(void **state)
{
	prepare(true, false, 0);
	for (u32 disk = 0; disk < POOL_DISKS; disk++) {
		choose(disk);
		expect_rescue(all_ssds());
		assert_int_equal(!offline_check(only(RECA_READ_SSD), &report),
				 disk == POOL_DISKS - 1);
	}
	assert_false(report.dirty_bytes || report.behind);
}

static void a_changed_disk_loses_only_its_own_clean_pages(void **state)
{
	prepare(false, true, 1);
	assert_true(before[1].cached_bytes > before[1].dirty_bytes);
	/* Sector 0 is always watched, and its end is in no stamp. */
	media[RECA_DISK][500] ^= 1;
	assert_int_equal(flush(all_ssds(), false), -ESTALE);
	assert_int_equal(undo.count, 0);
	assert_int_equal(flush(all_ssds(), true), 0);
	assert_int_equal(offline_check(for_chosen(all_ssds()), &report), 0);
	assert_int_equal(report.cached_bytes, before[1].dirty_bytes);
	assert_int_equal(report.dirty_bytes, 0);
	expect_others_intact(all_ssds(), true);
}

static void a_pool_is_never_taken_for_one_cache(void **state)
{
	struct offline_findings found = {};
	struct offline_list dirty = {};

	prepare(false, false, 0);
	assert_int_equal(offline_flush(all_ssds(), fds[RECA_DISK], true, true, &report),
			 -EMEDIUMTYPE);
	assert_int_equal(offline_verify(all_ssds(), &report, &found), -EMEDIUMTYPE);
	assert_int_equal(offline_list_dirty(all_ssds(), &report, &dirty), -EMEDIUMTYPE);
	assert_int_equal(offline_leave(all_ssds(), true, &report), -EMEDIUMTYPE);
	pool_volume_uuid(GONE, chosen_uuid);
	assert_int_equal(flush(all_ssds(), true), -ENOENT);
	assert_int_equal(undo.count, 0);
}

/* The next disk gets the same ranges, of which the summaries and the journal still speak. */
static void expect_clean_successor(void)
{
	start_on_copies();
	assert_int_equal(pool_join(hosts, chosen, false), -ENOENT);
	add_disk(&hosts[chosen], hosts, chosen);
	assert_int_equal(pool_start(hosts), 0);
	assert_int_equal(pool_join(hosts, chosen, false), 0);
	host_start(&hosts[chosen]);
	host_expect(&hosts[chosen], disks[chosen]);
}

static void a_disk_leaves_whole_or_not_at_all(void **state)
{
	for (int pair = 0; pair < 2; pair++) {
		prepare(pair, false, 1);
		assert_int_equal(offline_leave(for_chosen(all_ssds()), false, &report), -ENOTEMPTY);
		assert_int_equal(undo.count, 0);
		recording = true;
		assert_int_equal(offline_leave(for_chosen(all_ssds()), true, &report), 0);
		recording = false;
		expect_clean_successor();
		for (u32 i = 0; i < done.count; i++) {
			int error;

			cut_after(i + 1, KEEP_SOME);
			expect_others_intact(all_ssds(), true);
			error = offline_check(for_chosen(all_ssds()), &report);
			assert_true(error == -ENOENT ||
				    (!error && report.dirty_bytes == before[1].dirty_bytes));
		}
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_cut_at_any_write_costs_no_disk_anything),
		cmocka_unit_test(the_driver_serves_what_a_cut_leaves),
		cmocka_unit_test(a_pair_is_whole_again_only_after_the_last_disk),
		cmocka_unit_test(a_changed_disk_loses_only_its_own_clean_pages),
		cmocka_unit_test(a_pool_is_never_taken_for_one_cache),
		cmocka_unit_test(a_disk_leaves_whole_or_not_at_all),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

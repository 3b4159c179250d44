// SPDX-License-Identifier: GPL-2.0
/* The offline rescue, on devices in memory that lose power or have bad sectors. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "rescuing.h"

#define HEADER	4096

static void prepare(enum sample_kind kind, bool stopped)
{
	plug(RECA_DISK, DISK_BYTES);
	plug(RECA_SSD, RECA_MIN_SSD_BYTES);
	plug(RECA_READ_SSD, sample_is_pair(kind) ? RECA_MIN_SSD_BYTES : 0);
	sample_stamp(media[RECA_DISK], 0, SAMPLE_DISK_SECTORS, 0);
	memcpy(expected, media[RECA_DISK], DISK_BYTES);
	sample_run(&machine, kind, expected);
	if (stopped) {
		reca_engine_suspend(&machine.engine);
		must(!reca_engine_close(&machine.engine,
					&(struct reca_headers){ &(u64){ HEADER }, .count = 1 }));
	}
	open_devices();
}

static int flush(struct offline_ssds ssds)
{
	return offline_flush(ssds, fds[RECA_DISK], false, false, &report);
}

static u64 dirty_pages(void)
{
	assert_int_equal(offline_check(all_ssds(), &report), 0);
	return report.dirty_bytes / RECA_PAGE_BYTES;
}

static void expect_rescue(struct offline_ssds ssds)
{
	if (flush(ssds))
		fail_msg("%s", report.message);
	assert_true(!memcmp(media[RECA_DISK], expected, DISK_BYTES));
}

/* As the driver would: a notice in @why means that it does not trust the disk. */
static void load_in_engine(void)
{
	host_boot(&machine);
	assert_int_equal(host_load(&machine), 0);
	*machine.why = '\0';
	assert_int_equal(host_check(&machine, false), 0);
	assert_string_equal(machine.why, "");
}

/* An SSD that claims to be enough by itself must be. */
static void try_alone(u32 count, enum cut cut, enum reca_dev dev)
{
	cut_after(count, cut);
	if (!offline_check(only(dev), &report) && !report.behind)
		expect_rescue(only(dev));
	else
		assert_int_equal(dev, RECA_READ_SSD);
}

static void try_cut(u32 count, enum cut cut, bool each_alone)
{
	cut_after(count, cut);
	expect_rescue(all_ssds());
	reca_for_each_ssd(dev)
		if (each_alone)
			try_alone(count, cut, dev);
}

static void cut_everywhere(enum sample_kind kind)
{
	recording = true;
	expect_rescue(all_ssds());
	recording = false;
	assert_true(done.count > 100);
	unsetenv("RECA_RESCUE_BYTES");
	for (u32 i = 0; i < done.count; i++) {
		bool is_data = done.events[i].dev == RECA_DISK && done.events[i].bytes;

		/* A pair writes its disk as a single SSD does. */
		if (is_data && kind == SAMPLE_CACHE)
			try_cut(i + 1, KEEP_SOME, false);
		for (enum cut cut = 0; cut < NR_CUTS && !is_data; cut++)
			try_cut(i + 1, cut, sample_is_pair(kind));
	}
}

static void a_cut_at_any_write_loses_nothing(void **state)
{
	for (enum sample_kind kind = 0; kind < SAMPLE_TIER; kind++) {
		for (int stopped = 0; stopped < 2; stopped++) {
			prepare(kind, stopped);
			cut_everywhere(kind);
		}
	}
}

static void a_cut_in_the_rescue_of_version_1_loses_nothing(void **state)
{
	for (int stopped = 0; stopped < 2; stopped++) {
		plug_archive("version-1", stopped);
		open_devices();
		cut_everywhere(SAMPLE_CACHE);
		plug_archive("version-1-pair", stopped);
		open_devices();
		cut_everywhere(SAMPLE_PAIR);
	}
}

static bool watches_header(void)
{
	for (u32 i = 0; i < le32_to_cpu(machine.super.nr_samples); i++)
		if (le64_to_cpu(machine.super.samples[i].sector) == HEADER)
			return le32_to_cpu(machine.super.samples[i].sectors) == RECA_SAMPLE_SECTORS;
	return false;
}

static void expect_warm_start(enum sample_kind kind, bool stopped)
{
	struct reca_status status = {};
	u64 cached;

	prepare(kind, stopped);
	expect_rescue(all_ssds());
	cached = report.cached_bytes;
	load_in_engine();
	machine.engine.loaded->ops->stats(machine.engine.loaded, &status);
	assert_int_equal(status.cached_bytes, cached);
	assert_int_equal(status.dirty_bytes, 0);
	assert_false(machine.set.ssd.degraded || machine.set.ssd.retired);
	assert_true(le32_to_cpu(machine.super.nr_samples) >= 8);
	assert_int_equal(watches_header(), stopped);
	expect_served();
}

static void the_cache_starts_warm_afterwards(void **state)
{
	for (enum sample_kind kind = 0; kind < SAMPLE_TIER; kind++) {
		expect_warm_start(kind, true);
		expect_warm_start(kind, false);
	}
}

static void a_changed_disk_loses_the_clean_pages(void **state)
{
	u64 dirty;

	prepare(SAMPLE_CACHE, true);
	dirty = dirty_pages();
	assert_true(report.cached_bytes > report.dirty_bytes);
	media[RECA_DISK][HEADER << SECTOR_SHIFT] ^= 1;
	assert_int_equal(flush(all_ssds()), -ESTALE);
	assert_int_equal(undo.count, 0);
	assert_int_equal(offline_flush(all_ssds(), fds[RECA_DISK], true, false, &report), 0);
	assert_int_equal(dirty_pages(), 0);
	assert_int_equal(report.cached_bytes, dirty * RECA_PAGE_BYTES);
}

static u8 sectors_in(u32 number, bool dirty)
{
	struct reca_region region;
	struct reca_entry entry;
	unsigned long flags;
	reca_page_t page;

	must(number < reca_map_size(machine.set.meta.map));
	if (!reca_map_lock_slot(machine.set.meta.map, to_slot(number), &page, &region, &flags))
		return 0;
	entry = reca_map_get(&region, to_slot(number));
	reca_region_unlock(&region, flags);
	return reca_entry_mapped(entry) && !!entry.dirty == dirty ? entry.valid : 0;
}

/* The bytes on @dev of the @nth page that has just these sectors. */
static struct fault find_page(enum reca_dev dev, u32 nth, u8 mask, bool dirty)
{
	const struct reca_map *map = machine.set.meta.map;
	u32 number = 0;
	u64 sector;

	while (sectors_in(number, dirty) != mask || nth--)
		number++;
	sector = dev == RECA_DISK ? reca_sector_of(reca_map_page(map, to_slot(number))) :
				    reca_map_sector(map, to_slot(number));
	return (struct fault){ sector << SECTOR_SHIFT, (sector << SECTOR_SHIFT) + RECA_PAGE_BYTES };
}

static struct fault dirty_page(enum reca_dev dev, u32 nth)
{
	return find_page(dev, nth, RECA_WHOLE_PAGE, true);
}

static void garble(enum reca_dev dev, struct fault page)
{
	media[dev][page.start + 1000] ^= 1;
}

/* Is just this page of the disk in the list? Frees it. */
static void expect_listed(struct offline_list *list, struct fault page)
{
	assert_int_equal(list->pages, 1);
	assert_int_equal(list->count, 1);
	assert_int_equal(bytes_in(list->extents->sector), page.start);
	assert_int_equal(bytes_in(list->extents->sectors), page.end - page.start);
	free(list->extents);
	*list = (struct offline_list){};
}

static void expect_bad(enum offline_copy good, struct fault page)
{
	struct offline_findings found = {};

	assert_int_equal(offline_verify(all_ssds(), &report, &found), 0);
	assert_int_equal(found.verified_bytes, report.cached_bytes);
	if (page.end)
		expect_listed(&found.bad[good], page);
	for (int copy = 0; copy < OFFLINE_NR_COPIES; copy++)
		assert_int_equal(found.bad[copy].pages, 0);
}

static void expect_all_good(void)
{
	expect_bad(OFFLINE_NOWHERE, (struct fault){});
}

static void wrong_bytes_never_reach_the_disk(void **state)
{
	struct offline_list dirty = {};
	u8 before[RECA_PAGE_BYTES];

	for (int stopped = 0; stopped < 2; stopped++) {
		struct fault page;

		prepare(SAMPLE_CACHE, stopped);
		page = dirty_page(RECA_DISK, 10);
		memcpy(before, media[RECA_DISK] + page.start, sizeof(before));
		expect_all_good();
		garble(RECA_SSD, dirty_page(RECA_SSD, 10));
		expect_bad(OFFLINE_NOWHERE, page);
		assert_int_equal(flush(all_ssds()), -EIO);
		assert_memory_equal(before, media[RECA_DISK] + page.start, sizeof(before));
		assert_int_equal(offline_list_dirty(all_ssds(), &report, &dirty), 0);
		expect_listed(&dirty, page);
		expect_bad(OFFLINE_NOWHERE, page);
		garble(RECA_SSD, dirty_page(RECA_SSD, 10));
		expect_rescue(all_ssds());
		expect_all_good();
	}
}

static void a_page_in_the_wrong_slot_is_bad(void **state)
{
	prepare(SAMPLE_SOLE_WRITER, false);
	memcpy(media[RECA_SSD] + find_page(RECA_SSD, 1, RECA_WHOLE_PAGE, false).start,
	       media[RECA_SSD] + find_page(RECA_SSD, 2, RECA_WHOLE_PAGE, false).start,
	       RECA_PAGE_BYTES);
	expect_bad(OFFLINE_ON_DISK, find_page(RECA_DISK, 1, RECA_WHOLE_PAGE, false));
	expect_rescue(all_ssds());
	load_in_engine();
	expect_served();
}

static void either_ssd_makes_up_for_the_other(void **state)
{
	reca_for_each_ssd(dev) {
		prepare(SAMPLE_PAIR, true);
		garble(dev, dirty_page(dev, 10));
		expect_bad(dev == RECA_SSD ? OFFLINE_ON_READ_SSD : OFFLINE_ON_WRITE_SSD,
			   dirty_page(RECA_DISK, 10));
		expect_rescue(all_ssds());
		expect_all_good();
	}
	prepare(SAMPLE_PAIR, true);
	garble(RECA_SSD, dirty_page(RECA_SSD, 10));
	bad_reads[RECA_READ_SSD] = dirty_page(RECA_SSD, 10);
	expect_bad(OFFLINE_NOWHERE, dirty_page(RECA_DISK, 10));
	assert_int_equal(flush(all_ssds()), -EIO);
	assert_int_equal(dirty_pages(), 1);
}

static void a_checksum_vouches_for_a_read_ssd_that_is_behind(void **state)
{
	prepare(SAMPLE_PAIR, false);
	bad_reads[RECA_SSD] = dirty_page(RECA_SSD, 10);
	expect_bad(OFFLINE_ON_READ_SSD, dirty_page(RECA_DISK, 10));
	expect_rescue(all_ssds());
}

static void a_bad_sector_beside_those_in_use_costs_nothing(void **state)
{
	prepare(SAMPLE_CACHE, true);
	bad_reads[RECA_SSD] = find_page(RECA_SSD, 0, 0x01, true);
	bad_reads[RECA_SSD].start += SECTOR_BYTES;
	expect_all_good();
	expect_rescue(all_ssds());
}

/* Of the metadata, only the part of the journal that is in use has no second copy. */
static bool is_only_copy(const struct reca_disk_super *sb, u64 block)
{
	for (u64 sequence = le64_to_cpu(sb->journal_tail); sequence < machine.set.meta.journal.head;
	     sequence++)
		if (reca_ring_transfer(sb, 0, sequence, 1).sector == pages_to_sectors(block))
			return true;
	return false;
}

static void a_bad_sector_in_other_metadata_costs_nothing(void **state)
{
	for (int stopped = 0; stopped < 2; stopped++) {
		const struct reca_disk_super *sb;

		prepare(SAMPLE_CACHE, stopped);
		sb = machine.set.meta.super.block;
		for (size_t block = 0; block < le64_to_cpu(sb->first_slot_block); block++) {
			if (is_only_copy(sb, block))
				continue;
			bad_reads[RECA_SSD] = (struct fault){ block * RECA_BLOCK_SIZE,
							      block * RECA_BLOCK_SIZE + 1 };
			expect_rescue(all_ssds());
			forget(&undo, 0, true);
		}
	}
}

static void only_bad_pages_stay_dirty(void **state)
{
	for (int stopped = 0; stopped < 2; stopped++) {
		prepare(SAMPLE_CACHE, stopped);
		bad_reads[RECA_SSD] = dirty_page(RECA_SSD, 10);
		bad_writes[RECA_DISK] = dirty_page(RECA_DISK, 15);
		assert_int_equal(flush(all_ssds()), -EIO);
		assert_string_equal(report.message,
				    "I/O errors on the disk; 8 KiB are still dirty");
		assert_int_equal(dirty_pages(), 2);
		bad_writes[RECA_DISK] = (struct fault){};
		assert_int_equal(flush(all_ssds()), -EIO);
		assert_string_equal(report.message, "I/O errors on the SSD; 4 KiB are still dirty");
		bad_reads[RECA_SSD] = (struct fault){};
		expect_rescue(all_ssds());
	}
}

static void an_unwritable_summary_keeps_nothing_from_the_disk(void **state)
{
	size_t at;
	u64 dirty;

	prepare(SAMPLE_CACHE, true);
	dirty = dirty_pages();
	at = bytes_in(reca_summary_transfer(machine.set.meta.super.block, 0, 0, 1).sector);
	bad_writes[RECA_SSD] = (struct fault){ at, at + 1 };
	assert_int_equal(flush(all_ssds()), -EIO);
	assert_true(!memcmp(media[RECA_DISK], expected, DISK_BYTES));
	assert_int_equal(dirty_pages(), dirty);
}

static void a_dead_disk_leaves_all_dirty(void **state)
{
	u64 dirty;

	prepare(SAMPLE_PAIR, false);
	dirty = dirty_pages();
	bad_writes[RECA_DISK].end = DISK_BYTES;
	assert_int_equal(flush(all_ssds()), -EIO);
	assert_int_equal(dirty_pages(), dirty);
	assert_int_not_equal(offline_check(only(RECA_READ_SSD), &report), 0);
	load_in_engine();
	expect_served();
}

static void without_checksums_the_read_ssd_stands_in_only_if_it_is_whole(void **state)
{
	machine.no_checksums = true;
	prepare(SAMPLE_PAIR, true);
	bad_reads[RECA_SSD] = dirty_page(RECA_SSD, 10);
	bad_reads[RECA_READ_SSD] = dirty_page(RECA_SSD, 15);
	expect_rescue(all_ssds());

	prepare(SAMPLE_PAIR, false);
	bad_reads[RECA_SSD] = dirty_page(RECA_SSD, 10);
	assert_int_equal(flush(all_ssds()), -EIO);
	assert_int_equal(dirty_pages(), 1);
	machine.no_checksums = false;
}

static void a_pair_does_without_an_ssd_that_takes_no_writes(void **state)
{
	reca_for_each_ssd(dev) {
		prepare(SAMPLE_PAIR, true);
		bad_writes[dev].end = RECA_MIN_SSD_BYTES;
		expect_rescue(all_ssds());
		assert_int_equal(dirty_pages(), 0);
		load_in_engine();
		bad_writes[dev].end = 0;
		expect_served();
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_cut_at_any_write_loses_nothing),
		cmocka_unit_test(a_cut_in_the_rescue_of_version_1_loses_nothing),
		cmocka_unit_test(the_cache_starts_warm_afterwards),
		cmocka_unit_test(a_changed_disk_loses_the_clean_pages),
		cmocka_unit_test(wrong_bytes_never_reach_the_disk),
		cmocka_unit_test(a_page_in_the_wrong_slot_is_bad),
		cmocka_unit_test(either_ssd_makes_up_for_the_other),
		cmocka_unit_test(a_checksum_vouches_for_a_read_ssd_that_is_behind),
		cmocka_unit_test(a_bad_sector_beside_those_in_use_costs_nothing),
		cmocka_unit_test(a_bad_sector_in_other_metadata_costs_nothing),
		cmocka_unit_test(only_bad_pages_stay_dirty),
		cmocka_unit_test(an_unwritable_summary_keeps_nothing_from_the_disk),
		cmocka_unit_test(a_dead_disk_leaves_all_dirty),
		cmocka_unit_test(without_checksums_the_read_ssd_stands_in_only_if_it_is_whole),
		cmocka_unit_test(a_pair_does_without_an_ssd_that_takes_no_writes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

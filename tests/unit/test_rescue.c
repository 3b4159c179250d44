// SPDX-License-Identifier: GPL-2.0
/* The offline rescue, on devices in memory that lose power or have bad sectors. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "../images/host.c"	/* NOLINT(bugprone-suspicious-include) */
#include "../images/sample.c"	/* NOLINT(bugprone-suspicious-include) */
#include "offline.h"

#define DISK_BYTES	(SAMPLE_DISK_SECTORS << SECTOR_SHIFT)
#define MAX_EVENTS	8192
#define HEADER	4096
/* Windows of 256 slots, so that a sample has four. */
#define SMALL_BUDGET	"4096"

/* A write, or with no bytes a flush. */
struct event {
	enum reca_dev dev;
	size_t offset, bytes;
	u8 *data;
};

struct history {
	struct event events[MAX_EVENTS];
	u32 count;
};

struct fault {
	size_t start, end;
};

enum cut { KEEP_ALL, KEEP_NONE, KEEP_SOME, NR_CUTS };

static u8 media[RECA_NR_DEVS][DISK_BYTES], expected[DISK_BYTES];
static int fds[RECA_NR_DEVS];
static struct host machine;
static struct history done, undo;
static bool recording;
static struct fault bad_reads[RECA_NR_DEVS], bad_writes[RECA_NR_DEVS];
static bool write_failed[RECA_NR_DEVS];
static struct offline_report report;

static enum reca_dev dev_of(int fd)
{
	return fd == fds[RECA_DISK] ? RECA_DISK : fd == fds[RECA_SSD] ? RECA_SSD : RECA_READ_SSD;
}

static void note(struct history *h, enum reca_dev dev, size_t offset, const void *data, size_t bytes)
{
	u8 *kept = malloc(bytes + 1);

	must(kept && h->count < MAX_EVENTS);
	h->events[h->count++] = (struct event){ dev, offset, bytes, memcpy(kept, data, bytes) };
}

static void put(enum reca_dev dev, size_t offset, const void *data, size_t bytes)
{
	note(&undo, dev, offset, media[dev] + offset, bytes);
	memcpy(media[dev] + offset, data, bytes);
}

static void forget(struct history *h, bool restore)
{
	while (h->count) {
		struct event *e = &h->events[--h->count];

		if (restore)
			memcpy(media[e->dev] + e->offset, e->data, e->bytes);
		free(e->data);
	}
}

static bool hits(struct fault fault, size_t offset, size_t bytes)
{
	return offset < fault.end && offset + bytes > fault.start;
}

/* These three take the place of the C library's. */
ssize_t pread(int fd, void *data, size_t bytes, off_t offset)
{
	errno = EIO;
	if (hits(bad_reads[dev_of(fd)], offset, bytes))
		return -1;
	memcpy(data, media[dev_of(fd)] + offset, bytes);
	return (ssize_t)bytes;
}

/* As behind the page cache, only the next flush tells of a failure. */
ssize_t pwrite(int fd, const void *data, size_t bytes, off_t offset)
{
	if (hits(bad_writes[dev_of(fd)], offset, bytes))
		write_failed[dev_of(fd)] = true;
	else
		put(dev_of(fd), offset, data, bytes);
	if (recording)
		note(&done, dev_of(fd), offset, data, bytes);
	return (ssize_t)bytes;
}

int fdatasync(int fd)
{
	if (recording)
		note(&done, dev_of(fd), 0, "", 0);
	errno = EIO;
	return xchg(&write_failed[dev_of(fd)], false) ? -1 : 0;
}

static void plug(enum reca_dev dev, size_t bytes)
{
	u64 sectors = bytes >> SECTOR_SHIFT;

	memset(media[dev], 0, bytes);
	machine.devices[dev] = (struct ram_device){ media[dev], sectors, sectors };
	fds[dev] = fds[dev] ?: memfd_create("device", 0);
	must(fds[dev] > 0 && !ftruncate(fds[dev], (off_t)bytes));
	bad_reads[dev] = (struct fault){};
	bad_writes[dev] = (struct fault){};
}

static void prepare(enum sample_kind kind, bool stopped)
{
	forget(&done, false);
	forget(&undo, false);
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
	setenv("RECA_RESCUE_BYTES", SMALL_BUDGET, 1);
}

static struct offline_ssds only(enum reca_dev dev)
{
	return (struct offline_ssds){ { fds[dev], -1 } };
}

static struct offline_ssds all_ssds(void)
{
	if (!machine.devices[RECA_READ_SSD].sectors)
		return only(RECA_SSD);
	return (struct offline_ssds){ { fds[RECA_SSD], fds[RECA_READ_SSD] } };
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

static void expect_served(void)
{
	static u8 data[RECA_REGION_SECTORS << SECTOR_SHIFT];

	host_start(&machine);
	for (u64 at = 0; at < SAMPLE_DISK_SECTORS; at += RECA_REGION_SECTORS) {
		host_request(&machine, RECA_READ, at, RECA_REGION_SECTORS, data);
		assert_true(!memcmp(data, expected + (at << SECTOR_SHIFT), sizeof(data)));
	}
}

static void put_some(const struct event *e)
{
	for (size_t at = 0; at < e->bytes; at += SECTOR_BYTES)
		if (reca_env_random(&machine.env) & 1)
			put(e->dev, e->offset + at, e->data + at, SECTOR_BYTES);
}

/* Leaves the devices as a cut after @count events would. @cut says what of the unflushed stays. */
static void cut_after(u32 count, enum cut cut)
{
	u32 flushed[RECA_NR_DEVS] = {};

	forget(&undo, true);
	for (u32 i = 0; i < count; i++)
		if (!done.events[i].bytes)
			flushed[done.events[i].dev] = i;
	for (u32 i = 0; i < count; i++) {
		const struct event *e = &done.events[i];

		if (i < flushed[e->dev] || cut == KEEP_ALL)
			put(e->dev, e->offset, e->data, e->bytes);
		else if (cut == KEEP_SOME)
			put_some(e);
	}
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

static void cut_everywhere(enum sample_kind kind, bool stopped)
{
	prepare(kind, stopped);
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
		cut_everywhere(kind, true);
		cut_everywhere(kind, false);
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
	assert_false(machine.engine.ssd.degraded || machine.engine.ssd.retired);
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

/* The @nth dirty page's bytes on @dev. */
static struct fault dirty_page(enum reca_dev dev, u32 nth)
{
	const struct reca_map *map = machine.engine.meta.map;
	u32 number = 0;
	u64 sector;

	while (!reca_map_entry(map, to_slot(number)).dirty || nth--)
		number++;
	sector = dev == RECA_DISK ? reca_sector_of(reca_map_page(map, to_slot(number))) :
				    reca_map_sector(map, to_slot(number));
	return (struct fault){ sector << SECTOR_SHIFT, (sector << SECTOR_SHIFT) + RECA_PAGE_BYTES };
}

static void only_bad_pages_stay_dirty(void **state)
{
	for (int stopped = 0; stopped < 2; stopped++) {
		prepare(SAMPLE_CACHE, stopped);
		bad_reads[RECA_SSD] = dirty_page(RECA_SSD, 10);
		bad_writes[RECA_DISK] = dirty_page(RECA_DISK, 100);
		assert_int_equal(flush(all_ssds()), -EIO);
		assert_string_equal(report.message, "I/O errors on the disk; 8 KiB are still dirty");
		assert_int_equal(dirty_pages(), 2);
		bad_writes[RECA_DISK] = (struct fault){};
		assert_int_equal(flush(all_ssds()), -EIO);
		assert_string_equal(report.message, "I/O errors on the SSD; 4 KiB are still dirty");
		bad_reads[RECA_SSD] = (struct fault){};
		expect_rescue(all_ssds());
	}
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

static void the_read_ssd_stands_in_only_if_it_is_whole(void **state)
{
	prepare(SAMPLE_PAIR, true);
	bad_reads[RECA_SSD] = dirty_page(RECA_SSD, 10);
	bad_reads[RECA_READ_SSD] = dirty_page(RECA_SSD, 20);
	expect_rescue(all_ssds());

	prepare(SAMPLE_PAIR, false);
	bad_reads[RECA_SSD] = dirty_page(RECA_SSD, 10);
	assert_int_equal(flush(all_ssds()), -EIO);
	assert_int_equal(dirty_pages(), 1);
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
		cmocka_unit_test(the_cache_starts_warm_afterwards),
		cmocka_unit_test(a_changed_disk_loses_the_clean_pages),
		cmocka_unit_test(only_bad_pages_stay_dirty),
		cmocka_unit_test(a_dead_disk_leaves_all_dirty),
		cmocka_unit_test(the_read_ssd_stands_in_only_if_it_is_whole),
		cmocka_unit_test(a_pair_does_without_an_ssd_that_takes_no_writes),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

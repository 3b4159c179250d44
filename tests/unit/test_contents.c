// SPDX-License-Identifier: GPL-2.0
/* What recactl finds inside a device. Image files stand in for it, made by the usual tools. */
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../images/pv.h"
#include "cache/backing.h"
#include "cache/vet.h"
#include "device/foreign.h"
#include "device/survey.h"

/* After ours, since it makes "fail" a macro. */
#include <cmocka.h>

#define KIB	1024ULL
#define MIB	(1024 * KIB)

static char folder[32] = "/tmp/reca-test-XXXXXX";
static struct blockdev image;
static struct survey survey;

PRINTF_LIKE(1) static void shell(const char *format, ...)
{
	char command[1024], line[2048];
	va_list args;

	va_start(args, format);
	vsnprintf(command, sizeof(command), format, args);
	va_end(args);
	FORMAT(line, "cd %s && PATH=$PATH:/usr/sbin:/sbin && { %s; } >log 2>&1 || ! cat log",
	       folder, command);
	assert_int_equal(system(line), 0);
}

static void blank(uint64_t bytes)
{
	unlink(image.path);
	close(creat(image.path, 0600));
	assert_int_equal(truncate(image.path, bytes), 0);
}

static void put(uint64_t offset, const void *data, size_t size)
{
	int fd = open(image.path, O_WRONLY);

	assert_int_equal(pwrite(fd, data, size, offset), size);
	close(fd);
}

static void put_ext4(uint64_t offset)
{
	shell("dd if=ext4 of=image bs=512 seek=%llu conv=notrunc", (u64)offset / 512);
}

static void put_luks(uint64_t offset)
{
	put(offset, "LUKS\xba\xbe\0\1", 8);
}

/* Its text wraps round the end of the ring. */
static void put_pv(uint64_t offset, const char *text)
{
	static uint8_t head[PV_HEAD_BYTES];

	pv_make(head, text, strlen(text) + 1, PV_AREA_BYTES - 128);
	put(offset, head, sizeof(head));
}

static void new_pv(const char *text)
{
	blank(64 * MIB);
	put_pv(0, text);
}

static void assert_has(const char *text, const char *part)
{
	if (!strstr(text, part))
		assert_string_equal(text, part);
}

static void assert_gap(const char *part)
{
	survey_take(image.path, 0, &survey);
	assert_has(survey.gap, part);
}

/* Takes the places in bytes, ending with 0. */
static void assert_complete(const uint64_t *places)
{
	struct reca_watch watch = {};
	uint32_t count = 0;

	survey_take(image.path, 0, &survey);
	assert_string_equal(survey.gap, "");
	assert_true(survey_add_places(&survey, false, &watch));
	for (; places[count]; count++)
		assert_int_equal(watch.sectors[count] * 512, places[count]);
	assert_int_equal(watch.count, count);
}

#define assert_places(...)	assert_complete((const uint64_t[]){ __VA_ARGS__, 0 })

static void plain_filesystems_need_only_the_start(void **state)
{
	static const char *const makers[] = {
		"mkfs.ext2", "mkfs.ext3", "mkfs.ext4", "mkfs.btrfs", "mkfs.xfs", "mkswap",
	};

	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		blank(300 * MIB);
		shell("%s image", makers[i]);
		assert_places(0);
		assert_true(survey_is_watched(&survey, (uint64_t[]){ 0 }, 1));
		assert_false(survey_is_watched(&survey, (uint64_t[]){ 8 }, 1));
	}
}

static void xfs_has_its_log_watched_and_must_be_version_5(void **state)
{
	struct reca_watch watch = {};

	blank(300 * MIB);
	shell("mkfs.xfs image");
	survey_take(image.path, 0, &survey);
	assert_true(survey_add_places(&survey, true, &watch));
	assert_int_equal(watch.count, 1);
	shell("[ $(od -An -tx1 -N4 -j%llu image | tr -d ' ') = feedbabe ]", watch.sectors[0] * 512);
	shell("mkfs.xfs -f -m crc=0 image");
	assert_gap("(xfs)");
}

static void other_contents_leave_a_gap(void **state)
{
	blank(8 * MIB);
	assert_gap("no known kind");
	put_luks(0);
	assert_gap("it holds encrypted data (crypto_LUKS)");
	blank(8 * MIB);
	shell("make-bcache -B image");
	assert_gap("need not change when it is written (bcache)");
	unlink(image.path);
	assert_gap("cannot be read");
}

static void put_md(uint64_t offset, uint32_t level)
{
	uint8_t sb[256] = {};

	pv_put(sb, 0xa92b4efc, 4);
	pv_put(sb + 4, 1, 4);
	pv_put(sb + 72, level, 4);
	pv_put(sb + 144, offset / 512, 8);
	/* Its checksum is the sum of its words. */
	pv_put(sb + 216, 0xa92b4efc + 1 + level + offset / 512, 4);
	put(offset, sb, sizeof(sb));
}

static void md_members_count_only_with_redundancy(void **state)
{
	blank(8 * MIB);
	put_md(8 * MIB - 8 * KIB, 1);
	assert_places(8 * MIB - 8 * KIB);
	blank(8 * MIB);
	put_md(4 * KIB, 5);
	assert_places(0);
	put_md(4 * KIB, 0);
	assert_gap("linux_raid_member");
}

static void partitions_are_followed(void **state)
{
	blank(64 * MIB);
	shell("printf 'label: gpt\\n1M,1M,21686148-6449-6E6F-744E-656564454649\\n2M,8M\\n10M,8M' | sfdisk image");
	put_ext4(2 * MIB);
	assert_gap("no known kind");
	put_ext4(10 * MIB);
	assert_places(MIB, 2 * MIB, 10 * MIB);
	assert_false(survey_is_watched(&survey, (uint64_t[]){ 0, 2048, 4096 }, 3));
	assert_true(survey_is_watched(&survey, (uint64_t[]){ 0, 2048, 4096, 20480 }, 4));
}

static void extended_partitions_have_their_links_watched(void **state)
{
	blank(64 * MIB);
	shell("printf '1M,40M,5\\n2M,8M\\n20M,8M' | sfdisk image");
	put_ext4(2 * MIB);
	put_ext4(20 * MIB);
	assert_places(MIB, 19 * MIB, 2 * MIB, 20 * MIB);
}

static void too_many_places_do_not_fit(void **state)
{
	struct reca_watch watch = {};

	blank(128 * MIB);
	shell("{ echo label: gpt; seq -f %%gM,2M 2 2 112; } | sfdisk image");
	shell("for at in $(seq 2 2 112); do dd if=ext4 of=image bs=1M seek=$at conv=notrunc; done");
	survey_take(image.path, 0, &survey);
	assert_string_equal(survey.gap, "");
	assert_false(survey_add_places(&survey, false, &watch));
}

static void a_table_that_contains_itself_ends(void **state)
{
	uint8_t mbr[512] = { [510] = 0x55, 0xaa };

	blank(8 * MIB);
	for (int entry = 446; entry < 510; entry += 16) {
		mbr[entry + 4] = 0x83;
		pv_put(mbr + entry + 8, 1, 4);
		pv_put(mbr + entry + 12, 8192, 4);
	}
	for (int sector = 0; sector < 16; sector++) {
		put(sector * 512, mbr, sizeof(mbr));
		for (int entry = 446; entry < 510; entry += 16)
			pv_put(mbr + entry + 12, 8191 - sector, 4);
	}
	assert_gap("too many");
}

static void volumes_are_followed(void **state)
{
	blank(64 * MIB);
	shell("echo 2M | sfdisk image");
	put_pv(2 * MIB, GROUP(VISIBLE("linear", LINEAR(1, 0, 4, pv0, 3))
			      VISIBLE("elsewhere", LINEAR(1, 0, 4, pv1, 0))
			      VISIBLE("grown", LINEAR(1, 0, 4, pv0, 20) LINEAR(2, 4, 4, pv1, 4))
			      VISIBLE("striped", STRIPED(8, pv0, 10, pv1, 8))));
	put_ext4(6 * MIB);
	put_ext4(23 * MIB);
	put_luks(13 * MIB);
	assert_gap("encrypted");
	put_ext4(13 * MIB);
	assert_places(2 * MIB, 6 * MIB, 23 * MIB, 13 * MIB);
}

static void a_table_in_a_scattered_volume_is_followed(void **state)
{
	new_pv(GROUP(VISIBLE("guest", LINEAR(1, 0, 4, pv0, 30) LINEAR(2, 4, 12, pv0, 0))));
	shell("truncate -s 16M guest && printf 'label: gpt\\n1M,4M\\n6M,4M' | sfdisk guest");
	shell("dd if=guest of=image bs=1M count=1 seek=31 conv=notrunc");
	put_ext4(32 * MIB);
	put_ext4(3 * MIB);
	assert_places(31 * MIB, 32 * MIB, 3 * MIB);
}

static void stripes_are_dealt_in_turn(void **state)
{
	const struct region disk = { .bytes = 10000 };
	const struct piece piece = { 100, 600, 5000, .chunk = 50, .stripes = 3, .stripe = 1 };
	const struct region volume = { .bytes = 700, .parent = &disk, &piece, 1 };
	uint64_t at;

	assert_int_equal(region_locate(&volume, 149, &at), 0);
	assert_int_equal(region_locate(&volume, 310, &at), 40);
	assert_int_equal(at, 5060);
	assert_int_equal(region_locate(&volume, 350, &at), 0);
}

static void some_volumes_cannot_be_followed(void **state)
{
	new_pv(GROUP(VISIBLE("tail", LINEAR(1, 0, 4, pv1, 0) LINEAR(2, 4, 4, pv0, 0))));
	put_ext4(MIB);
	assert_gap("begins on another disk");
	put_pv(0, GROUP(VISIBLE("second", STRIPED(8, pv1, 0, pv0, 0))));
	assert_gap("begins on another disk");
	put_pv(0, GROUP(HIDDEN("pool_tdata", LINEAR(1, 0, 4, pv0, 0))));
	assert_gap("thin");
	put_pv(0, GROUP(VISIBLE("new", SEGMENT(1, 0, 4, "novel", "areas = [\"pv0\", 0]"))));
	assert_gap("thin");
	put_pv(0, GROUP(VISIBLE("plain", LINEAR(1, 0, 4, pv0, 0))));
	assert_places(MIB);
	put(PV_AREA_AT + 600, "?", 1);
	assert_gap("no readable metadata");
	put_pv(0, "vg { extent_size = 2048");
	assert_gap("no readable metadata");
}

static void assert_foreign(const char *cache, const char *origin)
{
	struct foreign found;

	assert_int_equal(foreign_find_cache(&image, &found), *cache != '\0');
	assert_has(found.what, cache);
	assert_int_equal(foreign_find_origin(&image, 0, &found), *origin != '\0');
	assert_has(found.what, origin);
}

/* It has a checksum, which newer releases of libblkid verify. */
static void set_bcache_field(size_t at, uint64_t value)
{
	uint8_t sb[208];
	uint64_t crc = ~0ULL;
	int fd = open(image.path, O_RDONLY);

	assert_int_equal(pread(fd, sb, sizeof(sb), 4096), sizeof(sb));
	close(fd);
	pv_put(sb + at, value, 8);
	for (size_t i = 8; i < sizeof(sb); i++) {
		crc ^= (uint64_t)sb[i] << 56;
		for (int bit = 0; bit < 8; bit++)
			crc = crc << 1 ^ (crc >> 63 ? 0x42f0e1eba9ea3693 : 0);
	}
	pv_put(sb, ~crc, 8);
	put(4096, sb, sizeof(sb));
}

enum {
	BCACHE_VERSION_AT = 16,
	BCACHE_FLAGS_AT = 104,
	BCACHE_INCOMPAT_AT = 128,
	BCACHE_DATA_AT = 184
};

static void set_bcache_state(uint64_t state)
{
	set_bcache_field(BCACHE_FLAGS_AT, state << 61 | 1);
}

static void new_backing(const char *options)
{
	blank(32 * MIB);
	image.bytes = 32 * MIB;
	shell("make-bcache -B %s image", options);
}

static void assert_data_at(uint64_t wanted)
{
	uint64_t offset;

	assert_int_equal(backing_find_data(&image, &offset), STATUS_DONE);
	assert_int_equal(offset, wanted);
}

static void assert_backing_refused(const char *cause)
{
	int saved = dup(STDERR_FILENO), said = memfd_create("said", 0);
	char text[1024] = "";
	enum status status;
	uint64_t offset;

	dup2(said, STDERR_FILENO);
	status = backing_find_data(&image, &offset);
	dup2(saved, STDERR_FILENO);
	assert_int_equal(status, STATUS_FAILED);
	assert_true(pread(said, text, sizeof(text) - 1, 0) > 0);
	assert_has(text, cause);
	close(said);
	close(saved);
}

static void bcache_gives_the_offset(void **state)
{
	new_backing("");
	assert_data_at(8 * KIB);
	new_backing("-o 2048");
	assert_data_at(MIB);
	set_bcache_field(BCACHE_VERSION_AT, 6);
	set_bcache_field(BCACHE_INCOMPAT_AT, 2);
	assert_data_at(MIB);
	new_backing("-w 4k");
	assert_data_at(8 * KIB);

	/* A later table makes the superblock a leftover. */
	new_backing("");
	shell("echo 1M | sfdisk --wipe never image");
	assert_data_at(0);
	blank(32 * MIB);
	put_ext4(0);
	assert_data_at(0);
}

static void bcache_in_doubt_is_refused(void **state)
{
	static const struct {
		size_t at;
		uint64_t value;
		const char *cause;
	} flaws[] = {
		{ BCACHE_FLAGS_AT, 2ULL << 61, "dirty bcache" },
		{ BCACHE_FLAGS_AT, 3ULL << 61, "inconsistent bcache" },
		{ BCACHE_VERSION_AT, 7, "version 7" },
		{ BCACHE_INCOMPAT_AT, 4, "features" },
		{ BCACHE_DATA_AT, 8, "damaged" },
		{ BCACHE_DATA_AT, 32 * MIB / 512, "past" },
		{ BCACHE_DATA_AT, 1ULL << 63, "past" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(flaws); i++) {
		new_backing("-o 2048");
		set_bcache_field(BCACHE_VERSION_AT, 6);
		set_bcache_field(flaws[i].at, flaws[i].value);
		assert_backing_refused(flaws[i].cause);
	}
	new_backing("");
	put(4096 + 72, "label", 5);
	assert_backing_refused("damaged");
	new_backing("-w 4k");
	put(8 * KIB + 510, "\x55\xaa", 2);
	assert_backing_refused("sectors of 4096 bytes");
}

static void bcache_is_detached_as_its_tools_would(void **state)
{
	new_backing("");
	set_bcache_state(1);
	assert_int_equal(backing_take(&image, 8 * KIB), STATUS_DONE);
	shell("bcache-super-show image >shown");
	shell("grep 'csum.*match' shown && grep 'state.*detached' shown && grep 'mode.*writeback' shown");
}

static void a_survey_counts_from_the_data(void **state)
{
	struct reca_watch watch = {};

	blank(32 * MIB);
	shell("echo 1M,30M | sfdisk image && dd if=image of=table bs=512 count=1");
	new_backing("");
	shell("dd if=table of=image bs=8K seek=1 conv=notrunc");
	put_ext4(MIB + 8 * KIB);
	survey_take(image.path, 8 * KIB, &survey);
	assert_string_equal(survey.gap, "");
	assert_true(survey_add_places(&survey, false, &watch));
	assert_int_equal(watch.count, 1);
	assert_int_equal(watch.sectors[0] * 512, MIB);
}

static void bcache_is_found(void **state)
{
	blank(8 * MIB);
	shell("make-bcache -B image");
	set_bcache_state(1);
	assert_foreign("", "");
	set_bcache_state(2);
	assert_foreign("", "dirty bcache");
	set_bcache_state(3);
	assert_foreign("", "inconsistent bcache");

	blank(128 * MIB);
	shell("truncate -s 96M part && make-bcache -C part && echo 1M | sfdisk image");
	shell("dd if=part of=image bs=1M seek=1 count=1 conv=notrunc");
	assert_foreign("bcache cache that may have the only copy", "");
}

#define POOLED(mode, slow, fast) \
	GROUP(VISIBLE("lv", SEGMENT(1, 0, 4, "cache", "cache_pool = \"p\"\norigin = \"lv_corig\"")) \
	      HIDDEN("p", SEGMENT(1, 0, 4, "cache-pool", "cache_mode = \"" mode "\"")) \
	      HIDDEN("p_cdata", LINEAR(1, 0, 4, fast, 8)) \
	      HIDDEN("lv_corig", LINEAR(1, 0, 4, slow, 0)))
#define ON_VOLUME(type, keys, slow, fast) \
	GROUP(VISIBLE("lv", SEGMENT(1, 0, 4, type, keys " = \"v_cvol\"\norigin = \"lv_orig\"")) \
	      HIDDEN("v_cvol", LINEAR(1, 0, 4, fast, 8)) \
	      HIDDEN("lv_orig", LINEAR(1, 0, 4, slow, 0)))
#define CACHEVOL(slow, fast) \
	ON_VOLUME("cache+CACHE_USES_CACHEVOL", "cache_mode = \"writeback\"\ncache_pool", slow, fast)

static void lvm_caches_are_found(void **state)
{
	static const char *const cases[][3] = {
		{ POOLED("writeback", pv0, pv1), "", "vg/lv" },
		{ POOLED("writeback", pv1, pv0), "only copy", "" },
		{ POOLED("writeback", pv0, pv0), "only copy", "" },
		{ POOLED("writethrough", pv0, pv1), "", "" },
		{ CACHEVOL(pv0, pv1), "", "vg/lv" },
		{ CACHEVOL(pv1, pv0), "only copy", "" },
		{ ON_VOLUME("writecache", "writecache", pv0, pv1), "", "vg/lv" },
		{ ON_VOLUME("writecache", "writecache", pv1, pv0), "only copy", "" },
		{ GROUP(VISIBLE("p_cdata", LINEAR(1, 0, 4, pv0, 0))), "", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		new_pv(cases[i][0]);
		assert_foreign(cases[i][1], cases[i][2]);
	}
}

static bool swapped(bool disk_rotates, uint64_t disk_bytes, bool ssd_rotates, uint64_t ssd_bytes)
{
	static struct blockdev disk, ssd;

	FORMAT(disk.whole_dir, "%s/%d", folder, disk_rotates);
	FORMAT(ssd.whole_dir, "%s/%d", folder, ssd_rotates);
	disk.bytes = disk_bytes;
	ssd.bytes = ssd_bytes;
	assert_int_equal(vet_roles(&disk, &ssd, true), STATUS_DONE);
	return vet_roles(&disk, &ssd, false);
}

static void a_swap_takes_both_rotation_and_size(void **state)
{
	shell("for n in 0 1; do mkdir -p $n/queue && echo $n >$n/queue/rotational; done");
	assert_true(swapped(false, 100, true, 100));
	assert_false(swapped(false, 100, true, 99));
	assert_true(swapped(true, 100, true, 400));
	assert_false(swapped(true, 100, true, 399));
	assert_false(swapped(true, 100, false, 1600));
	assert_false(swapped(false, 100, false, 1600));
}

static int make_folder(void **state)
{
	assert_non_null(mkdtemp(folder));
	FORMAT(image.path, "%s/image", folder);
	shell("truncate -s 2M ext4 && mkfs.ext4 ext4 && truncate -s 4K ext4");
	return 0;
}

static int remove_folder(void **state)
{
	shell("rm -r %s", folder);
	return 0;
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(plain_filesystems_need_only_the_start),
		cmocka_unit_test(xfs_has_its_log_watched_and_must_be_version_5),
		cmocka_unit_test(other_contents_leave_a_gap),
		cmocka_unit_test(md_members_count_only_with_redundancy),
		cmocka_unit_test(partitions_are_followed),
		cmocka_unit_test(extended_partitions_have_their_links_watched),
		cmocka_unit_test(too_many_places_do_not_fit),
		cmocka_unit_test(a_table_that_contains_itself_ends),
		cmocka_unit_test(volumes_are_followed),
		cmocka_unit_test(a_table_in_a_scattered_volume_is_followed),
		cmocka_unit_test(stripes_are_dealt_in_turn),
		cmocka_unit_test(some_volumes_cannot_be_followed),
		cmocka_unit_test(bcache_is_found),
		cmocka_unit_test(bcache_gives_the_offset),
		cmocka_unit_test(bcache_in_doubt_is_refused),
		cmocka_unit_test(bcache_is_detached_as_its_tools_would),
		cmocka_unit_test(a_survey_counts_from_the_data),
		cmocka_unit_test(lvm_caches_are_found),
		cmocka_unit_test(a_swap_takes_both_rotation_and_size),
	};

	return cmocka_run_group_tests(tests, make_folder, remove_folder);
}

// SPDX-License-Identifier: GPL-2.0
/* What recactl concludes about devices. Files and folders stand in for them and for sysfs. */
#include <fcntl.h>
#include <setjmp.h>
#include <stdarg.h>
#include <unistd.h>

#include "cache/module.h"
#include "device/identity.h"
#include "device/signature.h"

/* After ours, since it makes "fail" a macro. */
#include <cmocka.h>

static void overlap_is_by_bytes_of_one_base(void **state)
{
	static const struct blockdev whole = { .base = "/dev/sda", .bytes = 100 };
	static const struct blockdev first = { .base = "/dev/sda", .offset = 10, .bytes = 40 };
	static const struct blockdev second = { .base = "/dev/sda", .offset = 50, .bytes = 50 };
	static const struct blockdev other = { .base = "/dev/sdaa", .bytes = 100 };

	assert_true(blockdev_overlap(&whole, &first));
	assert_true(blockdev_overlap(&second, &whole));
	assert_false(blockdev_overlap(&first, &second));
	assert_false(blockdev_overlap(&second, &first));
	assert_false(blockdev_overlap(&whole, &other));
}

static void identity_follows_the_serial_and_the_start(void **state)
{
	static struct blockdev dev = { .whole_dir = "/tmp/reca-test-XXXXXX" };
	char path[PATH_MAX];
	FILE *serial;

	assert_non_null(mkdtemp(dev.whole_dir));
	assert_false(identity_matches(&dev, "serial:"));
	FORMAT(path, "%s/serial", dev.whole_dir);
	serial = fopen(path, "w");
	fputs("  WD 42\t\n", serial);
	fclose(serial);

	assert_true(identity_matches(&dev, "serial:WD%2042"));
	assert_false(identity_matches(&dev, "serial:WD%2043"));
	assert_false(identity_matches(&dev, "wwid:WD%2042"));
	dev.offset = 1 << 20;
	assert_false(identity_matches(&dev, "serial:WD%2042"));
	assert_true(identity_matches(&dev, "serial:WD%2042@1048576"));
	unlink(path);
	rmdir(dev.whole_dir);
}

static void long_identities_stay_distinct(void **state)
{
	char value[1024] = "", a[RECA_DISK_ID_SIZE], b[RECA_DISK_ID_SIZE];

	for (int length = 1; length < sizeof(value); length++) {
		memset(value, length % 2 ? ' ' : 'x', length);
		identity_spell("loop", value, a);
		value[length - 1] = '#';
		identity_spell("loop", value, b);
		assert_string_not_equal(a, b);
	}
}

static void assert_holds(const struct blockdev *dev, const char *expected)
{
	char what[REASON_SIZE];

	assert_int_equal(signature_describe(dev, what), STATUS_DONE);
	assert_string_equal(what, expected);
}

static void signatures_are_named_and_wiped(void **state)
{
	static struct blockdev dev = { .path = "/tmp/reca-test-XXXXXX" };
	static const uint8_t mbr[512] = { [450] = 0x83, [454] = 8, [458] = 8, [510] = 0x55, 0xaa };
	static const uint8_t swap_header[8] = { [0] = 1, [4] = 255 };
	int fd = mkstemp(dev.path);

	assert_int_equal(ftruncate(fd, 8 << 20), 0);
	assert_holds(&dev, "");
	assert_int_equal(pwrite(fd, mbr, sizeof(mbr), 0), sizeof(mbr));
	assert_holds(&dev, "a partition table (dos)");
	assert_int_equal(pwrite(fd, swap_header, sizeof(swap_header), 1024), sizeof(swap_header));
	assert_int_equal(pwrite(fd, "SWAPSPACE2", 10, 4086), 10);
	assert_holds(&dev, "a signature (swap)");

	assert_int_equal(signature_wipe(&dev), STATUS_DONE);
	assert_holds(&dev, "");
	close(fd);
	unlink(dev.path);
}

static void failures_to_load_the_module_get_a_cure(void **state)
{
	assert_non_null(strstr(module_advice(-EKEYREJECTED), "mokutil"));
	assert_non_null(strstr(module_advice(-ENODEV), "dkms"));
	assert_null(module_advice(-ENOMEM));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(overlap_is_by_bytes_of_one_base),
		cmocka_unit_test(identity_follows_the_serial_and_the_start),
		cmocka_unit_test(long_identities_stay_distinct),
		cmocka_unit_test(signatures_are_named_and_wiped),
		cmocka_unit_test(failures_to_load_the_module_get_a_cure),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

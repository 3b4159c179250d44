// SPDX-License-Identifier: GPL-2.0
/* Programs and SSDs that are out in the field rely on these numbers. None may ever change. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "reca_format.h"

#define assert_at(type, field, offset)	assert_int_equal(offsetof(struct type, field), offset)

static void ioctls_keep_their_numbers(void **state)
{
	assert_int_equal(RECA_IOC_START, 0xc370ec40);
	assert_int_equal(RECA_IOC_STOP, 0xc370ec41);
	assert_int_equal(RECA_IOC_CLEAN, 0xc370ec42);
	assert_int_equal(RECA_IOC_DETACH, 0xc370ec43);
	assert_int_equal(RECA_IOC_ATTACH, 0xc370ec44);
	assert_int_equal(RECA_IOC_RESIZE, 0xc370ec45);
	assert_int_equal(RECA_IOC_GET_CLASSES, 0xb108ec46);
	assert_int_equal(RECA_IOC_LOAD_CLASSES, 0xf108ec47);
	assert_int_equal(RECA_IOC_MIGRATE, 0xc370ec48);
}

static void a_command_keeps_its_layout(void **state)
{
	assert_at(reca_command, flags, 64);
	assert_at(reca_command, index, 68);
	assert_at(reca_command, disk_major, 72);
	assert_at(reca_command, ssd_major, 80);
	assert_at(reca_command, uuid, 88);
	assert_at(reca_command, disk_id, 104);
	assert_at(reca_command, write_policy, 360);
	assert_at(reca_command, eviction_policy, 392);
	assert_at(reca_command, line_size, 424);
	assert_at(reca_command, ram_bytes, 456);
	assert_at(reca_command, read_ssd_major, 464);
	assert_at(reca_command, ram_policy, 472);
	assert_at(reca_command, tier_block_bytes, 504);
	assert_at(reca_command, message, 624);
}

static void a_class_keeps_its_layout(void **state)
{
	assert_at(reca_class, write_policy, 64);
	assert_at(reca_class, eviction_policy, 96);
	assert_at(reca_class, line_size, 128);
	assert_at(reca_class, centroid, 132);
	assert_at(reca_class, weights, 148);
	assert_at(reca_class_table, classes, 8);
	assert_at(reca_class_table, message, 8 + 64 * 192);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ioctls_keep_their_numbers),
		cmocka_unit_test(a_command_keeps_its_layout),
		cmocka_unit_test(a_class_keeps_its_layout),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

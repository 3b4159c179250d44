// SPDX-License-Identifier: GPL-2.0
/* Programs and SSDs that are out in the field rely on these numbers. None may ever change. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "reca_format.h"
#include "reca_tap.h"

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
	assert_int_equal(RECA_IOC_TAP, 0xc370ec49);
	assert_int_equal(RECA_IOC_HOLD, 0xc370ec4a);
	assert_int_equal(RECA_IOC_WATCH, 0x4200ec4b);
	assert_int_equal(RECA_IOC_KEEP, 0xc370ec4c);
	assert_int_equal(RECA_IOC_SCRUB, 0xd070ec4d);
	assert_int_equal(RECA_IOC_LIST, 0xd070ec4e);
	assert_int_equal(RECA_IOC_SHARE, 0xc370ec4f);
	assert_int_equal(RECA_IOC_FORGET, 0xc370ec50);
	assert_int_equal(RECA_IOC_POOL_DISK, 0xc170ec51);
	assert_int_equal(RECA_IOC_WARM, 0xd070ec52);
	assert_int_equal(RECA_IOC_PIN, 0xc150ec53);
	assert_int_equal(RECA_IOC_TENANT, 0xc258ec54);
	assert_int_equal(RECA_IOC_REPLACE, RECA_IOC_START + 0x15);
}

static void flags_keep_their_bits(void **state)
{
	static const uint32_t flags[] = {
		RECA_F_FORMAT,	    RECA_F_DRY_RUN,	 RECA_F_KEEP_DIRTY,  RECA_F_NO_SSD,
		RECA_F_DRAIN,	    RECA_F_FORCE,	 RECA_F_ACCEPT_LOSS, RECA_F_FAILED_SSD,
		RECA_F_FLUSH_BOTH,  RECA_F_ADVISE,	 RECA_F_HOLD,	     RECA_F_SSD_LOST,
		RECA_F_COLD,	    RECA_F_SCAN_AS_DISK, RECA_F_NO_TRIM,     RECA_F_NO_CHECKSUMS,
		RECA_F_SOLE_WRITER, RECA_F_JOIN,	 RECA_F_GROW_SSD,
	};

	for (size_t bit = 0; bit < sizeof(flags) / sizeof(*flags); bit++)
		assert_int_equal(flags[bit], 1U << bit);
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
	assert_at(reca_command, data_start, 600);
	assert_at(reca_command, volume_uuid, 608);
	assert_at(reca_command, message, 624);
}

static void a_watch_keeps_its_layout(void **state)
{
	assert_at(reca_watch, flags, 64);
	assert_at(reca_watch, count, 68);
	assert_at(reca_watch, sectors, 72);
	assert_int_equal(RECA_WATCH_COMPLETE, 1);
	assert_int_equal(RECA_COMPAT_WATCHED, 1);
}

static void a_walk_keeps_its_layout(void **state)
{
	assert_at(reca_walk, flags, 64);
	assert_at(reca_walk, count, 68);
	assert_at(reca_walk, cursor, 72);
	assert_at(reca_walk, end, 80);
	assert_at(reca_walk, checked_bytes, 88);
	assert_at(reca_walk, repaired_bytes, 96);
	assert_at(reca_walk, lost_bytes, 104);
	assert_at(reca_walk, extents, 112);
	assert_at(reca_extent, sectors, 8);
	assert_int_equal(RECA_LIST_LOST, 1);
	assert_int_equal(RECA_LIST_CACHED, 2);
}

static void a_pool_disk_keeps_its_layout(void **state)
{
	assert_at(reca_pool_disk, flags, 64);
	assert_at(reca_pool_disk, index, 68);
	assert_at(reca_pool_disk, volume_uuid, 72);
	assert_at(reca_pool_disk, disk_id, 88);
	assert_at(reca_pool_disk, cached_bytes, 344);
	assert_at(reca_pool_disk, dirty_bytes, 352);
	assert_at(reca_pool_disk, running, 360);
}

static void a_pinning_keeps_its_layout(void **state)
{
	assert_at(reca_pinning, flags, 64);
	assert_at(reca_pinning, count, 68);
	assert_at(reca_pinning, extents, 72);
	assert_at(reca_pinning, message, 80);
}

static void a_tenancy_keeps_its_layout(void **state)
{
	assert_at(reca_tenancy, flags, 64);
	assert_at(reca_tenancy, reserve, 72);
	assert_at(reca_tenancy, limit, 80);
	assert_at(reca_tenancy, cgroup, 88);
	assert_at(reca_tenancy, message, 344);
	assert_int_equal(RECA_TENANT_BYPASS, 1);
	assert_int_equal(RECA_TENANT_REMOVE, 2);
	assert_int_equal(RECA_PERCENT, 0x8000000000000000);
}

static void a_pool_keeps_its_layout(void **state)
{
	assert_int_equal(RECA_INCOMPAT_POOL, 4);
	assert_string_equal(RECA_DESCRIPTOR_MAGIC, "RECA-DSK");
	assert_at(reca_disk_super, area_start, 1656);
	assert_at(reca_disk_super, nr_descriptors, 1660);
	assert_at(reca_disk_super, born, 1664);
	assert_at(reca_disk_super, first_range, 1672);
	assert_at(reca_disk_super, written_bytes, 1680);
	assert_at(reca_disk_super, data_start, 1696);
	assert_at(reca_disk_super, nr_ranges, 1674);
	assert_int_equal(RECA_RANGES, 256);
	assert_int_equal(RECA_RANGE_PAGES, 0x100000000);
}

static void a_class_keeps_its_layout(void **state)
{
	assert_at(reca_class, write_policy, 64);
	assert_at(reca_class, eviction_policy, 96);
	assert_at(reca_class, line_size, 128);
	assert_at(reca_class, centroid, 132);
	assert_at(reca_class, weights, 148);
	assert_at(reca_class, read_admission, 162);
	assert_at(reca_class, write_around, 163);
	assert_at(reca_class_table, classes, 8);
	assert_at(reca_class_table, message, 8 + 64 * 192);
}

static void an_event_keeps_its_layout(void **state)
{
	assert_int_equal(sizeof(struct reca_event), 40);
	assert_at(reca_event, time, 8);
	assert_at(reca_event, sector, 16);
	assert_at(reca_event, sectors, 24);
	assert_at(reca_event, pid, 28);
	assert_at(reca_event, op, 32);
	assert_at(reca_event, flags, 33);
	assert_int_equal(RECA_EVENT_READ, 0);
	assert_int_equal(RECA_EVENT_WRITE, 1);
	assert_int_equal(RECA_EVENT_FLUSH, 2);
	assert_int_equal(RECA_EVENT_DISCARD, 3);
	assert_int_equal(RECA_EVENT_ZERO, 4);
	assert_int_equal(RECA_EVENT_FUA, 1);
	assert_int_equal(RECA_EVENT_PREFLUSH, 2);
	assert_int_equal(RECA_EVENT_META, 4);
}

static void a_hint_keeps_its_layout(void **state)
{
	assert_int_equal(sizeof(struct reca_hint), 16);
	assert_at(reca_hint, verdict, 8);
	assert_int_equal(RECA_HINT_IGNORE, 0);
	assert_int_equal(RECA_HINT_SOON, 1);
	assert_int_equal(RECA_HINT_MEAN, 2);
	assert_int_equal(RECA_HINT_LATE, 3);
	assert_at(reca_hint, keep, 13);
	assert_at(reca_hint, ahead, 14);
	assert_int_equal(RECA_HINT_KEEP_UNSAID, 0);
	assert_int_equal(RECA_HINT_KEEP_NONE, 1);
	assert_int_equal(RECA_HINT_KEEP_OWN, 2);
	assert_int_equal(RECA_HINT_KEEP_UNUSED, 3);
	assert_int_equal(RECA_HINT_KEEP_ALL, 4);
}

static void a_label_keeps_its_layout(void **state)
{
	assert_int_equal(RECA_INCOMPAT_PAIR, 1);
	assert_at(reca_disk_label, generation, 24);
	assert_at(reca_disk_label, uuid, 32);
	assert_at(reca_disk_label, role, 48);
	assert_at(reca_disk_label, state, 52);
	assert_at(reca_disk_label, term, 56);
	assert_at(reca_disk_label, paired, 64);
	assert_at(reca_disk_label, differs, 68);
	assert_int_equal(RECA_ROLE_WRITE_SSD, 1);
	assert_int_equal(RECA_ROLE_READ_SSD, 2);
	assert_int_equal(RECA_ROLE_DISK, 3);
	assert_int_equal(RECA_LABEL_WHOLE, 1);
	assert_int_equal(RECA_LABEL_BEHIND, 2);
	assert_int_equal(RECA_LABEL_PARTIAL, 3);
}

static void a_tiered_volume_keeps_its_layout(void **state)
{
	assert_int_equal(RECA_INCOMPAT_TIER, 2);
	assert_at(reca_disk_super, block_order, 1592);
	assert_at(reca_disk_super, ssd_blocks, 1596);
	assert_at(reca_disk_super, disk_blocks, 1600);
	assert_at(reca_disk_super, homes_start, 1792);
	assert_at(reca_disk_super, backup_time, 1800);
	assert_at(reca_disk_backup, segment, 24);
	assert_at(reca_disk_backup, records, 64);
	assert_at(reca_disk_backup_record, place, 16);
	assert_at(reca_disk_intent, shift, 24);
	assert_at(reca_disk_intent, chunks, 64);
	assert_at(reca_disk_super, term, 1920);
	assert_at(reca_disk_super, band_ends, 1936);
	assert_int_equal(RECA_TIER_DISK_START, 256);
	assert_int_equal(RECA_PLACE_SSD, 0x8000000000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ioctls_keep_their_numbers),
		cmocka_unit_test(flags_keep_their_bits),
		cmocka_unit_test(a_command_keeps_its_layout),
		cmocka_unit_test(a_watch_keeps_its_layout),
		cmocka_unit_test(a_walk_keeps_its_layout),
		cmocka_unit_test(a_pool_disk_keeps_its_layout),
		cmocka_unit_test(a_pinning_keeps_its_layout),
		cmocka_unit_test(a_tenancy_keeps_its_layout),
		cmocka_unit_test(a_pool_keeps_its_layout),
		cmocka_unit_test(a_class_keeps_its_layout),
		cmocka_unit_test(an_event_keeps_its_layout),
		cmocka_unit_test(a_hint_keeps_its_layout),
		cmocka_unit_test(a_label_keeps_its_layout),
		cmocka_unit_test(a_tiered_volume_keeps_its_layout),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

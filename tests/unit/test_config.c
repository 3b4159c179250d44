// SPDX-License-Identifier: GPL-2.0
#include "device/identity.h"
#include "files/config.h"
#include "files/lineage.h"
#include "parsing.h"

#define UUID		"00112233-4455-6677-8899-aabbccddeeff"
#define REQUIRED	"version = 1\nuuid = " UUID "\ndisk_id = serial:X1\n"

static struct keyfile file;
static struct config config;

static int parse(const char *text)
{
	int err;

	file_from_text(&file, text);
	err = config_parse(&file, &config);
	keyfile_release(&file);
	return err;
}

static void assert_round_trip(void)
{
	struct config before = config;
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	config_print(stream, &before);
	fclose(stream);
	assert_int_equal(parse(text), 0);
	assert_memory_equal(&config, &before, sizeof(config));
	free(text);
}

static void knobs_default_to_auto(void **state)
{
	assert_int_equal(parse(REQUIRED), 0);
	assert_string_equal(uuid_text(config.uuid).text, UUID);
	assert_string_equal(config.disk_id, "serial:X1");
	assert_false(config.detached);
	assert_false(config.tiered);
	assert_int_equal(config.ssds, SSDS_WRITE);
	assert_int_equal(config.ram_bytes, 0);
	for (int knob = 0; knob < NR_CLASS_KNOBS; knob++)
		assert_string_equal(config.knobs.value[knob], "auto");
	assert_round_trip();
}

static void values_get_their_usual_spelling(void **state)
{
	assert_int_equal(parse(REQUIRED "Write_Policy = WriteBack\neviction_policy = LRU\n"
			       "line_size = 128 KiB\ndetached = YES\ndisk_path = /dev/sdb\n"
			       "ssd_path = /dev/sdc\n"), 0);
	assert_string_equal(config.knobs.value[KNOB_WRITE_POLICY], "wb");
	assert_string_equal(config.knobs.value[KNOB_EVICTION_POLICY], "lru");
	assert_string_equal(config.knobs.value[KNOB_LINE_SIZE], "131072");
	assert_string_equal(config.disk_path, "/dev/sdb");
	assert_string_equal(config.ssd_path, "/dev/sdc");
	assert_true(config.detached);
	assert_round_trip();
}

static void a_pair_and_its_ram_are_kept(void **state)
{
	assert_int_equal(parse(REQUIRED "ssds = Both\nread_ssd_path = /dev/sdd\nram = 2 GiB\n"
			       "ram_policy = WED\nflush = BOTH\n"), 0);
	assert_int_equal(config.ssds, SSDS_BOTH);
	assert_string_equal(config.read_ssd_path, "/dev/sdd");
	assert_int_equal(config.ram_bytes, 2ULL << 30);
	assert_string_equal(config.knobs.value[KNOB_RAM_POLICY], "wed");
	assert_string_equal(config.knobs.value[KNOB_FLUSH], "both");
	assert_round_trip();

	assert_int_equal(parse(REQUIRED "ssds = read\nram = 2049K\n"), 0);
	assert_int_equal(config.ssds, SSDS_READ);
	assert_int_equal(config.ram_bytes, 2 << 20);
	assert_round_trip();
}

static void a_tiered_volume_stays_one(void **state)
{
	assert_int_equal(parse(REQUIRED "tiered = yes\n"), 0);
	assert_true(config.tiered);
	assert_round_trip();
}

static void any_identity_survives_the_file(void **state)
{
	assert_int_equal(parse(REQUIRED), 0);
	memset(config.disk_id, 0, sizeof(config.disk_id));
	identity_spell("wwid", "t10.ATA  Disk #1 ;\"caf\xc3\xa9\"\n", config.disk_id);
	assert_round_trip();
}

static void what_decides_a_start_is_kept(void **state)
{
	assert_int_equal(parse(REQUIRED), 0);
	/* An earlier release's record says neither, and its cache may be dirty. */
	assert_false(config.disk_complete || config.scan_as_disk);

	assert_int_equal(parse(REQUIRED
			       "term = 7\nssd_id = link:/dev/x\nssd_lost = yes\nreformat = 1\n"
			       "disk_complete = true\nsole_writer = yes\nscan_as_disk = yes\n"),
			 0);
	assert_int_equal(config.term, 7);
	assert_string_equal(config.ssd_id, "link:/dev/x");
	assert_true(config.ssd_lost && config.reformat && config.disk_complete);
	assert_true(config.sole_writer && config.scan_as_disk);
	assert_round_trip();
}

static void an_edit_keeps_comments_and_spelling(void **state)
{
	static const char old[] = "# ticket 12\n" REQUIRED "line_size = 128 KiB ; measured\n"
				  "write_policy = wt # for now\nreformat = yes\n\n; the end\n";
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	assert_int_equal(parse(old), 0);
	FORMAT(config.knobs.value[KNOB_WRITE_POLICY], "wb");
	config.reformat = false;
	file_from_text(&file, old);
	config_reprint(stream, &config, &file);
	keyfile_release(&file);
	fclose(stream);
	assert_non_null(strstr(text, "# ticket 12\n" REQUIRED "line_size = 128 KiB ; measured\n"
				     "write_policy = wb # for now\n"));
	assert_non_null(strstr(text, "\n\n; the end\n"));
	assert_null(strstr(text, "reformat"));
	free(text);
}

static void a_later_ssd_outranks_only_its_own_ancestors(void **state)
{
	uint8_t first[RECA_UUID_SIZE], last[RECA_UUID_SIZE], next[RECA_UUID_SIZE];

	assert_int_equal(parse(REQUIRED), 0);
	memcpy(first, config.uuid, sizeof(first));
	memcpy(next, first, sizeof(next));
	for (int generation = 0; generation < 600; generation++) {
		memcpy(last, next, sizeof(last));
		lineage_advance(next);
		assert_true(lineage_newer(next, last) && lineage_newer(next, first));
		assert_false(lineage_newer(last, next) || lineage_newer(next, next));
	}
	first[0] ^= 1;
	assert_false(lineage_related(next, first) || lineage_newer(next, first));
	lineage_begin_bare(last);
	uuid_copy(next, last);
	lineage_advance(next);
	assert_true(lineage_is_bare(last) && lineage_newer(next, last));
	assert_false(lineage_is_bare(next) || lineage_is_bare(first));
}

static void mistakes_are_refused(void **state)
{
	static const struct refusal cases[] = {
		{ "", "f: 'version' is missing" },
		{ "version = 1\ndisk_id = x", "f: 'uuid' is missing" },
		{ "version = 1\nuuid = " UUID, "f: 'disk_id' is missing" },
		{ "version = 2\nnovelty = 1", "f:1: this recactl reads version 1, not '2'" },
		{ "uuid = 0011", "f:1: '0011' is not a UUID" },
		{ REQUIRED "disk_id = y", "f:4: 'disk_id' is given twice" },
		{ REQUIRED "line_size = 4K\nLINE_SIZE = 4K", "f:5: 'line_size' is given twice" },
		{ "disk_id =#x", "f:1: the value cannot begin with #" },
		{ REQUIRED "colour = red", "f:4: unknown key 'colour'" },
		{ REQUIRED "line_size = 3K", "f:4: bad line_size '3K'" },
		{ REQUIRED "write_policy = fast", "f:4: bad write_policy 'fast'" },
		{ REQUIRED "detached = maybe", "f:4: expected yes or no" },
		{ REQUIRED "ssds = 2", "f:4: expected write, read or both" },
		{ REQUIRED "ram = 1M", "f:4: expected 0, or 2M to 1T" },
		{ REQUIRED "ram = 1025G", "f:4: expected 0, or 2M to 1T" },
		{ REQUIRED "ram_policy = auto", "f:4: bad ram_policy 'auto'" },
		{ REQUIRED "flush = all", "f:4: bad flush 'all'" },
		{ REQUIRED "tiered = yes\nram = 2M", "f: a tiered volume has one SSD" },
		{ REQUIRED "tiered = yes\nssds = both", "f: a tiered volume has one SSD" },
		{ REQUIRED "tiered = yes\ndetached = yes", "f: a tiered volume has one SSD" },
		{ REQUIRED "[cache]", "f:4: this kind of file has no [sections]" },
	};
	char text[512];

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(parse(cases[i].text), &file, cases[i].error);
	FORMAT(text, "disk_id = %0*d", RECA_DISK_ID_SIZE, 0);
	assert_refused(parse(text), &file, "f:1: the value is longer than the limit of 255");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(knobs_default_to_auto),
		cmocka_unit_test(values_get_their_usual_spelling),
		cmocka_unit_test(a_pair_and_its_ram_are_kept),
		cmocka_unit_test(a_tiered_volume_stays_one),
		cmocka_unit_test(any_identity_survives_the_file),
		cmocka_unit_test(what_decides_a_start_is_kept),
		cmocka_unit_test(an_edit_keeps_comments_and_spelling),
		cmocka_unit_test(a_later_ssd_outranks_only_its_own_ancestors),
		cmocka_unit_test(mistakes_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

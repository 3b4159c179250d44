// SPDX-License-Identifier: GPL-2.0
#include <libgen.h>

#include "analyzer/classes.h"
#include "files/classfile.h"
#include "parsing.h"

#define KNOBS	"line_size = 4K\nwrite_policy = wt\neviction_policy = lru\n"
#define CLASS	"[a]\n" KNOBS

static struct keyfile file;
static struct reca_class_table table;

static int parse(const char *text)
{
	int err;

	file_from_text(&file, text);
	err = classfile_parse(&file, &table);
	keyfile_release(&file);
	return err;
}

static void assert_default_table(void)
{
	static struct reca_class_table builtin;

	reca_classes_default(&builtin);
	assert_int_equal(table.count, builtin.count);
	assert_memory_equal(table.classes, builtin.classes, sizeof(table.classes));
}

static void the_data_file_is_the_builtin_table(void **state)
{
	char source[] = __FILE__, path[PATH_MAX];

	FORMAT(path, "%s/../../data/classes.conf", dirname(source));
	assert_int_equal(keyfile_load(&file, path), 0);
	assert_int_equal(classfile_parse(&file, &table), 0);
	keyfile_release(&file);
	assert_default_table();
}

static void a_dump_reads_back(void **state)
{
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	reca_classes_default(&table);
	classfile_print(stream, &table);
	fclose(stream);
	assert_int_equal(parse(text), 0);
	free(text);
	assert_default_table();
}

static void values_land_in_their_fields(void **state)
{
	const struct reca_class expected = {
		.name = "mine",
		.write_policy = "wb",
		.eviction_policy = "lfu",
		.line_size = 1 << 20,
		.centroid = { [RECA_RANDOM_READ] = 875, [RECA_METADATA] = 1000 },
		.weights = { [RECA_WEIGHT_METADATA] = 32 },
	};

	assert_int_equal(parse("[Mine]\nLine_Size = 1m\nwrite_policy = Write-Back\n"
			       "eviction_policy = LFU\ncentroid.random_read = 87.50 %\n"
			       "centroid.metadata = 100\nWEIGHT.METADATA = 32\n"), 0);
	assert_int_equal(table.count, 1);
	assert_memory_equal(table.classes, &expected, sizeof(expected));
}

static void every_percentage_reads_back(void **state)
{
	char text[256];

	for (int share = 0; share <= RECA_FEATURE_SCALE; share++) {
		FORMAT(text, CLASS "centroid.overlapped = %s", classfile_percent(share).text);
		assert_int_equal(parse(text), 0);
		assert_int_equal(table.classes[0].centroid[RECA_OVERLAPPED], share);
	}
}

static void mistakes_are_refused(void **state)
{
	static const struct refusal cases[] = {
		{ "# nothing", "f: there is no [class-name] section" },
		{ KNOBS, "f:1: 'line_size' comes before any [class-name]" },
		{ "[../a]", "f:1: bad class name '../a'" },
		{ "[]", "f:1: bad class name ''" },
		{ CLASS "[A]", "f:5: class 'a' is given twice" },
		{ "\n[b]\nline_size = 4K\n" CLASS, "f:2: class 'b' has no write_policy" },
		{ CLASS "[b]\nwrite_policy = wt", "f:5: class 'b' has no eviction_policy" },
		{ CLASS "line_size = 8K", "f:5: 'line_size' is given twice" },
		{ CLASS "weight.read = 1\nweight.read = 1", "f:6: 'weight.read' is given twice" },
		{ CLASS "read_admission = third",
		  "f:5: bad read_admission 'third': the choices are" },
		{ CLASS "write_around = 1",
		  "f:5: bad write_around '1': the choices are never, auto" },
		{ CLASS "write_around = auto\nwrite_around = auto",
		  "f:6: 'write_around' is given twice" },
		{ CLASS "colour = red", "f:5: unknown key 'colour'" },
		{ CLASS "centroid.read = 1", "f:5: unknown key 'centroid.read': the choices are" },
		{ "[a]\nline_size = auto", "f:2: bad line_size 'auto'" },
		{ "[a]\nline_size = 2M", "f:2: bad line_size '2M'" },
		{ "[a]\nwrite_policy = auto-wb", "f:2: bad write_policy 'auto-wb'" },
		{ "[a]\neviction_policy = auto", "f:2: bad eviction_policy 'auto'" },
		{ CLASS "centroid.metadata = 100.1", "f:5: bad percentage" },
		{ CLASS "centroid.metadata = 1.25", "f:5: bad percentage" },
		{ CLASS "centroid.metadata = 1,5", "f:5: bad percentage" },
		{ CLASS "centroid.metadata = -1", "f:5: bad percentage" },
		{ CLASS "centroid.metadata = 4294967296", "f:5: bad percentage" },
		{ CLASS "weight.read = 33", "f:5: bad weight" },
		{ CLASS "weight.read = 65537", "f:5: bad weight" },
		{ CLASS "weight.read = 1.5", "f:5: bad weight" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(parse(cases[i].text), &file, cases[i].error);
}

static void the_limit_on_classes_is_exact(void **state)
{
	static char text[RECA_MAX_CLASSES * 128];
	char *end = text;

	for (int i = 0; i < RECA_MAX_CLASSES; i++)
		end += sprintf(end, "[c%d]\n" KNOBS, i);
	assert_int_equal(parse(text), 0);
	assert_int_equal(table.count, RECA_MAX_CLASSES);
	sprintf(end, CLASS);
	assert_refused(parse(text), &file, "f:257: more than the limit of 64 classes");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_data_file_is_the_builtin_table),
		cmocka_unit_test(a_dump_reads_back),
		cmocka_unit_test(values_land_in_their_fields),
		cmocka_unit_test(every_percentage_reads_back),
		cmocka_unit_test(mistakes_are_refused),
		cmocka_unit_test(the_limit_on_classes_is_exact),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0
#include "parsing.h"

static struct keyfile file;
static char seen[2 * KEYFILE_MAX_LINE];

static int note_section(struct keyfile *from, const char *name, void *context)
{
	sprintf(seen + strlen(seen), "[%s]", name);
	return 0;
}

static int note_pair(struct keyfile *from, const char *key, const char *value, void *context)
{
	sprintf(seen + strlen(seen), "<%s|%s>", key, value);
	return 0;
}

static int parse(const char *bytes, size_t size)
{
	static const struct keyfile_ops ops = { .section = note_section, .pair = note_pair };
	int err;

	seen[0] = '\0';
	file_from_bytes(&file, bytes, size);
	err = keyfile_parse(&file, &ops, NULL);
	keyfile_release(&file);
	return err;
}

static void every_spelling_reads_the_same(void **state)
{
	static const char *const texts[] = {
		"[a]\nkey = Va#l=ue\n",
		"[a]\nkey=Va#l=ue",
		"[a]\r\nkey = Va#l=ue\r\n",
		"[a]\rkey = Va#l=ue\r",
		"\xef\xbb\xbf[a]\nkey = Va#l=ue\n",
		"\n \t\n\t[ A ]\t\n\n\tKEY\t=\tVa#l=ue\t\n",
		"# caf\xe9\n[a] ; two\n; three\nkey = Va#l=ue # four\n",
		"[a]\nkey = \"Va#l=ue\"\n",
	};

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		assert_int_equal(parse(texts[i], strlen(texts[i])), 0);
		assert_string_equal(seen, "[a]<key|Va#l=ue>");
	}
}

static void errors_name_the_line_and_cause(void **state)
{
	static const struct refusal cases[] = {
		{ "a = 1\r\n\r\nwords\r\n", "f:3: expected 'key = value', not 'words'" },
		{ "= 1", "f:1: expected 'key = value'" },
		{ "\na = # nothing", "f:2: 'a' has no value" },
		{ "[a", "f:1: a line that starts with '['" },
		{ "[", "f:1: a line that starts with '['" },
		{ "a = \x1b[0m", "f:1: control character 0x1b" },
		{ "a\xc2\xa0= 1", "f:1: a character outside ASCII" },
		{ "\xff\xfe[", "f: the file is in UTF-16" },
		{ "\xfe\xff", "f: the file is in UTF-16" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_refused(parse(cases[i].text, strlen(cases[i].text)), &file, cases[i].error);
	assert_refused(parse("a\0=\0001\0", 6), &file, "f: the file is binary or UTF-16");
}

static void limits_are_exact(void **state)
{
	static char text[KEYFILE_MAX_BYTES + 1];

	memset(text, '\n', sizeof(text));
	assert_int_equal(parse(text, KEYFILE_MAX_BYTES), 0);
	assert_refused(parse(text, KEYFILE_MAX_BYTES + 1), &file, "f: the file is larger");

	memset(text, '#', KEYFILE_MAX_LINE);
	text[KEYFILE_MAX_LINE] = '\r';
	assert_int_equal(parse(text, KEYFILE_MAX_LINE + 2), 0);
	text[KEYFILE_MAX_LINE] = '#';
	assert_refused(parse(text, KEYFILE_MAX_LINE + 2), &file, "f:1: the line is longer");
}

static void loading_stops_at_the_limit(void **state)
{
	assert_int_equal(keyfile_load(&file, "/dev/zero"), 0);
	assert_int_equal(file.size, KEYFILE_MAX_BYTES + 1);
	keyfile_release(&file);
}

static void a_folder_is_refused(void **state)
{
	assert_int_equal(keyfile_load(&file, "/"), -EISDIR);
	assert_string_equal(file.error, "/: Is a directory");
	keyfile_release(&file);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_spelling_reads_the_same),
		cmocka_unit_test(errors_name_the_line_and_cause),
		cmocka_unit_test(limits_are_exact),
		cmocka_unit_test(loading_stops_at_the_limit),
		cmocka_unit_test(a_folder_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}

// SPDX-License-Identifier: GPL-2.0
/* The driver takes every class file that recactl takes, and it prints back the same. */
#include "files/classfile.h"
#include "text.h"

static char *print(const struct reca_class_table *table)
{
	char *text;
	size_t size;
	FILE *stream = open_memstream(&text, &size);

	must(stream);
	classfile_print(stream, table);
	must(!fclose(stream));
	return text;
}

bool fuzz_one(const u8 *data, size_t size)
{
	static struct reca_class_table table, again, driver;
	struct keyfile *file = text_file(data, size);
	char *text;

	if (!text_accepted(file, classfile_parse(file, &table)))
		return false;
	driver.count = 0;
	must(!reca_classes_merge(&driver, &table));
	must(table.count && driver.count == table.count);

	text = print(&table);
	must(!classfile_parse(text_file(text, strlen(text)), &again));
	must(again.count == table.count);
	must(!memcmp(again.classes, table.classes, sizeof(table.classes)));
	free(text);
	return true;
}

static void seed_full_table(void)
{
	char text[RECA_MAX_CLASSES * 64];
	int size = 0;

	for (int i = 0; i < RECA_MAX_CLASSES; i++)
		size += snprintf(text + size, sizeof(text) - size,
				 "[c%d]\nline_size=4k\nwrite_policy=wb\neviction_policy=lru\n", i);
	fuzz_seed("full", text, size);
}

void fuzz_setup(void)
{
	static const char loose[] =
		"\xef\xbb\xbf[ Mine ] ; comment\r\nLine_Size = '1 MiB'\rwrite_policy=Write-Through\n"
		"eviction_policy = \"LRU\" # comment\ncentroid.metadata = 12.50 %\nweight.read=32";
	static struct reca_class_table table;
	char *text;

	reca_classes_default(&table);
	text = print(&table);
	fuzz_seed("defaults", text, strlen(text));
	free(text);
	fuzz_seed("loose", loose, strlen(loose));
	seed_full_table();
}

// SPDX-License-Identifier: GPL-2.0
#include <fts.h>
#include <sys/stat.h>

#include "analyzer/classes.h"
#include "cgroup.h"
#include "lists.h"
#include "sysfs.h"

/* Both files have a line for each item, with words in a fixed order. */
static void add_lines(json_object *array, const struct live *live, const char *file,
		      void (*add)(json_object *item, char **words))
{
	char page[4096], *rest = page, *line;

	if (!sysfs_read(live->dir, file, page, sizeof(page)))
		return;
	while ((line = strsep(&rest, "\n")))
		add(json_append_object(array), &line);
}

static const char *next_word(char **words)
{
	return strsep(words, " ") ?: "";
}

static uint64_t next_number(char **words)
{
	return strtoull(next_word(words), NULL, 10);
}

static void add_settings(json_object *item, char **words)
{
	json_add_text(item, "workload_class", next_word(words));
	json_add_number(item, knob_name(KNOB_LINE_SIZE), next_number(words));
	json_add_text(item, knob_name(KNOB_WRITE_POLICY), next_word(words));
	json_add_text(item, knob_name(KNOB_EVICTION_POLICY), next_word(words));
}

static void add_switch(json_object *item, char **words)
{
	json_object *features;

	json_add_number(item, "number", next_number(words));
	json_add_number(item, "monotonic_ms", next_number(words));
	json_add_text(item, "by", next_word(words));
	add_settings(item, words);
	features = json_add_object(item, "features");
	for (int i = 0; i < RECA_NR_FEATURES; i++)
		json_add_number(features, reca_feature_names[i], next_number(words));
}

/* A cgroup's number is its folder's inode. */
static void name_cgroup(uint64_t id, char name[PATH_MAX])
{
	FTS *walk = fts_open((char *[]){ CGROUP_ROOT, NULL }, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
	FTSENT *entry;

	while (walk && !*name && (entry = fts_read(walk)))
		if (entry->fts_info == FTS_D && entry->fts_statp->st_ino == id)
			format_text(name, PATH_MAX, "%s", entry->fts_path + strlen(CGROUP_ROOT));
	if (walk)
		fts_close(walk);
}

static void add_stream(json_object *item, char **words)
{
	const char *kind = next_word(words);
	uint64_t id = next_number(words);
	char dir[32], name[PATH_MAX] = "";

	FORMAT(dir, "/proc/%llu", (u64)id);
	if (!strcmp(kind, "cgroup"))
		name_cgroup(id, name);
	else
		sysfs_read(dir, "comm", name, sizeof(name));
	json_add_text(item, "kind", kind);
	json_add_number(item, "id", id);
	json_add_text(item, "name", make_printable(name));
	json_add_number(item, "requests", next_number(words));
	add_settings(item, words);
}

void lists_add_switches(json_object *switches, const struct live *live)
{
	add_lines(switches, live, "switches", add_switch);
}

void lists_add_streams(json_object *streams, const struct live *live)
{
	add_lines(streams, live, "streams", add_stream);
}

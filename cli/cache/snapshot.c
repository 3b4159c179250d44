// SPDX-License-Identifier: GPL-2.0
#include "files/record.h"
#include "live.h"
#include "snapshot.h"
#include "sysfs.h"

static const char *const tunables[] = {
	"window", "dirty_high_threshold", "dirty_low_threshold", "idle_clean_seconds",
	"sequential_cutoff",
};

/* Fixes the fields and their order for both kinds of cache. */
static json_object *new_snapshot(const char *name, const char *state, const struct knobs *knobs)
{
	static const char *const values[] = {
		"device", "disk", "ssd", "uuid", "cache_bytes", "workload_class",
	};
	json_object *cache = need_memory(json_object_new_object());
	json_object *settings;

	json_add_text(cache, "name", name);
	json_add_text(cache, "state", state);
	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		json_add_text(cache, values[i], NULL);
	settings = json_add_object(cache, "settings");
	for (int knob = 0; knob < NR_KNOBS; knob++)
		json_add_text(settings, knob_names[knob], knobs->value[knob]);
	json_add_object(cache, "active");
	json_add_object(cache, "features");
	json_add_object(cache, "stats");
	return cache;
}

static void add_device(json_object *object, const char *key, const char *name)
{
	char node[PATH_MAX];

	FORMAT(node, "/dev/%s", name);
	json_add_text(object, key, *name ? node : NULL);
}

static void add_text_file(json_object *object, const char *dir, const char *file)
{
	char text[256];

	sysfs_read(dir, file, text, sizeof(text));
	json_add_text(object, file, text);
}

static void add_file(json_object *object, const char *dir, const char *file)
{
	uint64_t number;

	if (sysfs_read_number(dir, file, &number))
		json_add_number(object, file, number);
	else
		add_text_file(object, dir, file);
}

/* Whatever files it has, so that a new counter needs no change here. */
static void add_folder(json_object *cache, const struct live *live, const char *folder)
{
	struct names files = {};
	char dir[PATH_MAX];

	FORMAT(dir, "%s/%s", live->dir, folder);
	names_add_dir(&files, dir, "");
	for (size_t i = 0; i < files.count; i++)
		add_file(json_object_object_get(cache, folder), dir, files.name[i]);
	names_free(&files);
}

static json_object *snapshot_running(const struct live *live)
{
	struct knobs knobs;
	json_object *cache;

	live_knobs(live, &knobs);
	cache = new_snapshot(live->name, live->state, &knobs);
	add_device(cache, "device", live->device);
	add_device(cache, "disk", live->disk);
	add_device(cache, "ssd", live->ssd);
	if (*live->ssd)
		add_text_file(cache, live->dir, "uuid");
	add_file(cache, live->dir, "cache_bytes");
	add_text_file(cache, live->dir, "workload_class");
	for (size_t i = 0; i < ARRAY_SIZE(tunables); i++)
		add_file(json_object_object_get(cache, "settings"), live->dir, tunables[i]);
	add_folder(cache, live, "active");
	add_folder(cache, live, "features");
	add_folder(cache, live, "stats");
	return cache;
}

static json_object *snapshot_stopped(const struct config *config)
{
	json_object *cache = new_snapshot(config->name, "stopped", &config->knobs);

	json_add_text(cache, "disk", config->disk_path);
	if (!config->detached) {
		json_add_text(cache, "ssd", config->ssd_path);
		json_add_text(cache, "uuid", uuid_text(config->uuid).text);
	}
	return cache;
}

enum status snapshot_take(const char *name, json_object *caches)
{
	struct config config;
	struct live live;

	if (live_find(name, &live))
		json_object_array_add(caches, snapshot_running(&live));
	else if (!record_load(name, &config))
		json_object_array_add(caches, snapshot_stopped(&config));
	else
		return STATUS_FAILED;
	return STATUS_DONE;
}

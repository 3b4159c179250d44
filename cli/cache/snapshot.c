// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>
#include <uuid/uuid.h>

#include "advice/advice.h"
#include "dirty.h"
#include "files/lineage.h"
#include "files/record.h"
#include "lists.h"
#include "pins.h"
#include "pool_view.h"
#include "snapshot.h"
#include "sysfs.h"
#include "tenants.h"
#include "walk.h"

/* A cache shows its share of the SSD only if that has been set. */
static bool is_default_share(enum knob knob, const char *value)
{
	const struct reca_knob *row = &reca_knob_table[knob];
	char initial[RECA_WORD_SIZE];

	return row->type == RECA_KNOB_AMOUNT &&
	       !strcmp(value, reca_knob_format(row, row->initial, initial));
}

/* The line size is text even when it is a number, as it may be "auto". */
static void add_knob(json_object *object, enum knob knob, const char *value)
{
	if (is_default_share(knob, value))
		return;
	if (knob >= NR_OPTION_KNOBS && isdigit((unsigned char)*value) && !strchr(value, '%'))
		json_add_number(object, knob_name(knob), strtoull(value, NULL, 10));
	else if (*value)
		json_add_text(object, knob_name(knob), value);
}

/* Fixes the fields and their order for both kinds of cache. */
static json_object *new_snapshot(const char *name, bool tiered, const char *state,
				 const struct knobs *knobs)
{
	static const char *const values[] = {
		"device", "disk", "ssd", "ssd_state", "read_ssd", "read_ssd_state", "uuid",
		"cache_bytes", "ram_bytes", "workload_class",
	};
	json_object *cache = need_memory(json_object_new_object());
	json_object *settings, *tier;

	json_add_text(cache, "name", name);
	json_add_text(cache, "type", tiered ? "tier" : "cache");
	json_add_text(cache, "state", state);
	for (size_t i = 0; i < ARRAY_SIZE(values); i++)
		json_add_text(cache, values[i], NULL);
	settings = json_add_object(cache, "settings");
	json_add_object(cache, "active");
	json_add_object(cache, "features");
	tier = json_add_object(cache, "tier");
	for (int knob = 0; knob < NR_KNOBS; knob++)
		if (knob_suits(knob, tiered))
			add_knob(tiered ? tier : settings, knob, knobs->value[knob]);
	json_add_object(cache, "stats");
	json_add_array(cache, "switches");
	json_add_array(cache, "streams");
	return cache;
}

static void add_device(json_object *object, const char *key, const char *name)
{
	char node[PATH_MAX];

	FORMAT(node, "/dev/%s", name);
	json_add_text(object, key, *name ? node : NULL);
}

static void add_data_offset(json_object *cache, uint64_t bytes)
{
	if (bytes)
		json_add_number(cache, "data_offset", bytes);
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

static void drop_if_empty(json_object *cache, const char *key)
{
	if (!json_object_array_length(json_object_object_get(cache, key)))
		json_object_object_del(cache, key);
}

json_object *snapshot_running(const struct live *live)
{
	struct knobs knobs;
	json_object *cache;

	live_knobs(live, &knobs);
	cache = new_snapshot(live->name, live->tiered, live->state, &knobs);
	add_device(cache, "device", live->device);
	add_device(cache, "disk", live->disk);
	add_device(cache, "ssd", live->ssd);
	add_device(cache, "read_ssd", live->read_ssd);
	add_text_file(cache, live->dir, "ssd_state");
	add_text_file(cache, live->dir, "read_ssd_state");
	add_text_file(cache, live->dir, "uuid");
	add_data_offset(cache, live_data_offset(live));
	add_file(cache, live->dir, "ram_bytes");
	add_file(cache, live->dir, "cache_bytes");
	add_text_file(cache, live->dir, "workload_class");
	add_file(cache, live->dir, "checksummed");
	add_file(cache, live->dir, "keeps_clean");
	add_file(cache, live->dir, "ssd_hung");
	json_add_array(cache, "lost");
	add_folder(cache, live, "tier");
	add_folder(cache, live, "stats");
	if (!snapshot_number(cache, "stats", "pinned_bytes"))
		json_object_object_del(json_object_object_get(cache, "stats"), "pinned_bytes");
	advice_add(cache, live);
	if (live->tiered)
		return cache;
	add_folder(cache, live, "active");
	add_folder(cache, live, "features");
	lists_add_switches(json_object_object_get(cache, "switches"), live);
	lists_add_streams(json_object_object_get(cache, "streams"), live);
	tenants_add_running(json_add_array(cache, "tenants"), live);
	drop_if_empty(cache, "tenants");
	return cache;
}

static json_object *snapshot_stopped(const struct config *config)
{
	json_object *cache = new_snapshot(config->name, config->tiered, "stopped", &config->knobs);

	json_add_text(cache, "disk", config->disk_path);
	add_data_offset(cache, config->data_offset);
	if (config->ram_bytes)
		json_add_number(cache, "ram_bytes", config->ram_bytes);
	if (!config->detached && !uuid_is_null(config->uuid)) {
		json_add_text(cache, "ssd", config->ssd_path);
		json_add_text(cache, "read_ssd", config->read_ssd_path);
		json_add_text(cache, "uuid", uuid_text(config->uuid).text);
	}
	return cache;
}

static void add_recorded_settings(json_object *cache, const struct config *config)
{
	json_object *settings = json_object_object_get(cache, "settings");

	if (config->sole_writer)
		json_add_flag(settings, "sole_writer", true);
	if (config->reformat)
		json_add_flag(settings, "reformat", true);
}

/* Anyone may see how much is lost, but only root can ask where. */
static void add_lost(json_object *cache, const char *name)
{
	struct sector_list lost = {};
	int err;

	if (!snapshot_number(cache, "stats", "lost_bytes") || geteuid())
		return;
	err = walk_list(name, RECA_LIST_LOST, &lost);
	if (err)
		notice("cannot list the lost sectors of '%s': %s", name, strerror(-err));
	sectors_add_json(json_object_object_get(cache, "lost"), lost.extents, lost.count);
	free(lost.extents);
}

/* A running cache's tenants are the driver's. Only root may see what is pinned. */
static enum status add_tenants_and_pins(json_object *cache, const char *name, bool running)
{
	struct tenant_list tenants;
	char why[REASON_SIZE];
	struct pin_list pins;
	int err = pinfile_read(name, &pins, why);
	bool readable = tenantfile_read(name, &tenants, why);

	if (!running && tenants.count)
		tenants_add_recorded(json_add_array(cache, "tenants"), &tenants);
	if (pins.count)
		pins_add_json(json_add_array(cache, "pins"), &pins);
	pin_list_free(&pins);
	if (readable && (!err || err == -EACCES))
		return STATUS_DONE;
	return fail("%s; '%s' starts without that file", make_printable(why), name);
}

enum status snapshot_take(const char *name, json_object *caches)
{
	char why[REASON_SIZE];
	struct config config;
	struct live live;
	bool running = live_find(name, &live), readable = record_read(name, &config, why);
	json_object *cache;
	enum status status;

	if (!running && !record_exists(name))
		return fail("%s", why);
	cache = running ? snapshot_running(&live) : snapshot_stopped(&config);
	json_object_array_add(caches, cache);
	add_recorded_settings(cache, &config);
	if (readable && config.detached && lineage_is_bare(config.uuid) &&
	    !snapshot_field(cache, NULL, "ssd"))
		json_add_flag(cache, "advice_only", true);
	add_lost(cache, name);
	pool_view_add(cache, name);
	status = add_tenants_and_pins(cache, name, running);
	if (readable || !record_exists(name))
		return status;
	json_add_text(cache, "record_error", make_printable(why));
	return fail("%s; '%s' cannot start until that is mended", why, name);
}

enum status snapshot_take_all(json_object *caches)
{
	struct names names = {};
	enum status status;

	live_list(&names);
	status = record_list(&names);
	for (size_t i = 0; i < names.count; i++)
		status = snapshot_take(names.name[i], caches) ?: status;
	names_free(&names);
	return status;
}

void snapshot_count_stopped(json_object *caches)
{
	char why[REASON_SIZE];
	struct config config;
	uint64_t bytes;

	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i);

		if (!strcmp(snapshot_text(cache, NULL, "state"), "stopped") &&
		    record_read(snapshot_text(cache, NULL, "name"), &config, why) &&
		    dirty_of_stopped(&config, &bytes))
			json_add_number(json_object_object_get(cache, "stats"), "dirty_bytes",
					bytes);
	}
}

bool snapshot_is_tiered(json_object *cache)
{
	return !strcmp(snapshot_text(cache, NULL, "type"), "tier");
}

json_object *snapshot_field(json_object *cache, const char *group, const char *key)
{
	return json_object_object_get(group ? json_object_object_get(cache, group) : cache, key);
}

const char *snapshot_text(json_object *cache, const char *group, const char *key)
{
	return json_object_get_string(snapshot_field(cache, group, key)) ?: "-";
}

double snapshot_number(json_object *cache, const char *group, const char *key)
{
	return json_object_get_double(snapshot_field(cache, group, key));
}

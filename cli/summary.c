// SPDX-License-Identifier: GPL-2.0
/*
 * Scripts pick rows by their titles. So a title that --verbose also has stands before the same
 * value in both.
 */
#include "cache/snapshot.h"
#include "health.h"
#include "summary.h"

#define add_row(table, title, ...)	(table_add(table, "%s", title), table_add(table, __VA_ARGS__))

static double stat_of(json_object *cache, const char *key)
{
	return snapshot_number(cache, "stats", key);
}

static struct short_text size_of(json_object *cache, const char *key)
{
	return human_size(stat_of(cache, key));
}

static void add_text(struct table *table, json_object *cache, const char *title, const char *key)
{
	if (snapshot_field(cache, NULL, key))
		add_row(table, title, "%s", snapshot_text(cache, NULL, key));
}

static void add_state(struct table *table, json_object *cache)
{
	const char *meaning = health_explain_state(cache);

	add_text(table, cache, "state", "state");
	if (*meaning)
		add_row(table, "meaning", "%s", meaning);
	add_text(table, cache, "record_error", "record_error");
}

static void add_ssd(struct table *table, json_object *cache, const char *key, const char *state_key)
{
	const char *state = snapshot_text(cache, NULL, state_key);

	add_text(table, cache, key, key);
	if (strcmp(state, "current") != 0 && strcmp(state, "none") != 0)
		add_text(table, cache, state_key, state_key);
}

static const char *spell(const char *key, const char *value, struct short_text *buffer)
{
	enum reca_knob_type type = reca_knob_table[knob_named(key)].type;
	uint64_t bytes;

	if ((type != RECA_KNOB_SIZE && type != RECA_KNOB_AMOUNT && type != RECA_KNOB_LINE) ||
	    !parse_number(value, &bytes))
		return value;
	*buffer = human_size(bytes);
	return buffer->text;
}

static void add_class_knobs(struct table *table, json_object *cache)
{
	static const char *const titles[NR_CLASS_KNOBS] = { "mode", "policy", "line_size" };
	struct short_text first, second;

	for (int knob = 0; knob < NR_CLASS_KNOBS; knob++) {
		const char *key = knob_name(knob),
			   *set = spell(key, snapshot_text(cache, "settings", key), &first);
		const char *active = spell(key, snapshot_text(cache, "active", key), &second);

		if (!snapshot_field(cache, "active", key) || !strcmp(set, active))
			add_row(table, titles[knob], "%s", set);
		else
			add_row(table, titles[knob], "%s, now %s", set, active);
	}
}

static void add_other_knobs(struct table *table, json_object *cache)
{
	const char *group = snapshot_is_tiered(cache) ? "tier" : "settings";
	static const char *const flags[] = { "sole_writer", "reformat" };
	static const struct knobs defaults;
	char initial[RECA_WORD_SIZE];
	struct short_text buffer;

	for (int knob = NR_CLASS_KNOBS; knob < NR_KNOBS; knob++) {
		const char *key = knob_name(knob), *value = snapshot_text(cache, group, key);

		if (snapshot_field(cache, group, key) &&
		    strcmp(value, knobs_value(&defaults, knob, initial)) != 0)
			add_row(table, key, "%s", spell(key, value, &buffer));
	}
	for (size_t i = 0; i < ARRAY_SIZE(flags); i++)
		if (snapshot_field(cache, "settings", flags[i]))
			add_row(table, flags[i], "yes");
}

static void add_space(struct table *table, json_object *cache)
{
	double room = snapshot_number(cache, NULL, "cache_bytes"),
	       ram = snapshot_number(cache, NULL, "ram_bytes");

	if (room)
		add_row(table, "cached", "%s of %s (%.0f%%)", size_of(cache, "cached_bytes").text,
			human_size(room).text, 100 * stat_of(cache, "cached_bytes") / room);
	if (snapshot_field(cache, "tier", "block_bytes"))
		add_row(table, "block_size", "%s",
			human_size(snapshot_number(cache, "tier", "block_bytes")).text);
	if (!snapshot_is_tiered(cache))
		add_row(table, "dirty", "%s",
			snapshot_field(cache, "stats", "dirty_bytes") ?
				size_of(cache, "dirty_bytes").text :
				"unknown: only root can count it, on an SSD that is there and sound");
	if (stat_of(cache, "pinned_bytes"))
		add_row(table, "pinned", "%s", size_of(cache, "pinned_bytes").text);
	if (ram)
		add_row(table, "ram", "%s", human_size(ram).text);
}

static void add_hits(struct table *table, const char *title, double hits, double misses)
{
	if (hits + misses)
		add_row(table, title, "%.0f, of which %.1f%% hit", hits + misses,
			100 * hits / (hits + misses));
	else
		add_row(table, title, "none");
}

static void add_traffic(struct table *table, json_object *cache)
{
	if (!snapshot_field(cache, NULL, "advice_only")) {
		add_hits(table, "reads", stat_of(cache, "read_hits"),
			 stat_of(cache, "read_misses"));
		add_hits(table, "writes", stat_of(cache, "write_hits"),
			 stat_of(cache, "write_misses"));
		add_row(table, "ssd_traffic", "%s read, %s written",
			size_of(cache, "ssd_read_bytes").text,
			size_of(cache, "ssd_written_bytes").text);
	}
	add_row(table, "disk_traffic", "%s read, %s written",
		size_of(cache, "disk_read_bytes").text, size_of(cache, "disk_written_bytes").text);
	add_row(table, "memory", "%s", size_of(cache, "memory_bytes").text);
}

static void add_errors(struct table *table, json_object *cache)
{
	static const char *const keys[] = { "disk_errors", "ssd_errors", "read_ssd_errors",
					    "checksum_errors" };

	for (size_t i = 0; i < ARRAY_SIZE(keys); i++)
		if (stat_of(cache, keys[i]))
			add_row(table, keys[i], "%s", snapshot_text(cache, "stats", keys[i]));
	if (stat_of(cache, "retired_bytes"))
		add_row(table, "retired", "%s", size_of(cache, "retired_bytes").text);
}

void summary_add(struct table *table, json_object *cache)
{
	bool tiered = snapshot_is_tiered(cache);

	add_text(table, cache, "name", "name");
	if (tiered)
		add_text(table, cache, "type", "type");
	add_state(table, cache);
	add_errors(table, cache);
	add_text(table, cache, "device", "device");
	add_text(table, cache, "disk", "disk");
	add_text(table, cache, "data_offset", "data_offset");
	add_ssd(table, cache, "ssd", "ssd_state");
	add_ssd(table, cache, "read_ssd", "read_ssd_state");
	if (!snapshot_field(cache, NULL, "advice_only"))
		add_space(table, cache);
	if (snapshot_field(cache, NULL, "device"))
		add_traffic(table, cache);
	add_text(table, cache, "workload_class", "workload_class");
	if (!tiered)
		add_class_knobs(table, cache);
	add_other_knobs(table, cache);
}

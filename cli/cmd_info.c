// SPDX-License-Identifier: GPL-2.0
#include "advice/advice.h"
#include "cache/metrics.h"
#include "cache/pins.h"
#include "cache/pool_view.h"
#include "cache/snapshot.h"
#include "cache/tenants.h"
#include "command.h"
#include "summary.h"

static bool is_size(const char *key)
{
	return strstr(key, "_bytes") || !strcmp(key, "line_size") || !strcmp(key, "migrate_rate") ||
	       !strcmp(key, "sequential_cutoff") || !strcmp(key, "ssd_write_limit") ||
	       !strcmp(key, "drain_rate") || !strcmp(key, "reserve") || !strcmp(key, "limit") ||
	       !strcmp(key, "dirty_limit") || !strcmp(key, "ssd_rating");
}

static void add_value(struct table *table, const char *key, json_object *value)
{
	const char *text = value ? json_object_get_string(value) : "-";
	uint64_t bytes;

	if (is_size(key) && parse_number(text, &bytes))
		table_add(table, "%s", human_size(bytes).text);
	else
		table_add(table, "%s", text);
}

static void add_read_hits(struct table *table, json_object *cache)
{
	double hits = snapshot_number(cache, "stats", "read_hits");
	double misses = snapshot_number(cache, "stats", "read_misses");

	if (hits + misses)
		table_add(table, "%.1f%%", 100 * hits / (hits + misses));
	else
		table_add(table, "-");
}

/* What is in force; for a stopped cache, what it will start with. */
static void add_knob(struct table *table, json_object *cache, const char *key)
{
	add_value(table, key, snapshot_field(cache, "active", key) ?:
			      snapshot_field(cache, "settings", key));
}

static void add_knobs(struct table *table, json_object *cache)
{
	if (!snapshot_is_tiered(cache)) {
		for (int knob = 0; knob < NR_CLASS_KNOBS; knob++)
			add_knob(table, cache, knob_name(knob));
		return;
	}
	table_add(table, "tier");
	table_add(table, "-");
	add_value(table, "block_bytes", snapshot_field(cache, "tier", "block_bytes"));
}

static void print_overview(json_object *caches)
{
	static const struct {
		const char *title, *group, *key;
	} columns[] = {
		{ "NAME", NULL, "name" },
		{ "STATE", NULL, "state" },
		{ "DEVICE", NULL, "device" },
		{ "DISK", NULL, "disk" },
		{ "SSD", NULL, "ssd" },
		{ "SIZE", NULL, "cache_bytes" },
		{ "CACHED", "stats", "cached_bytes" },
		{ "DIRTY", "stats", "dirty_bytes" },
		{ "CLASS", NULL, "workload_class" },
	};
	static const char *const last_titles[NR_CLASS_KNOBS + 1] = { "MODE", "POLICY", "LINE",
								     "HITS" };
	struct table table = { .columns = ARRAY_SIZE(columns) + ARRAY_SIZE(last_titles) };

	for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
		table_add(&table, "%s", columns[i].title);
	for (size_t i = 0; i < ARRAY_SIZE(last_titles); i++)
		table_add(&table, "%s", last_titles[i]);
	for (size_t row = 0; row < json_object_array_length(caches); row++) {
		json_object *cache = json_object_array_get_idx(caches, row);

		for (size_t i = 0; i < ARRAY_SIZE(columns); i++)
			add_value(&table, columns[i].key,
				  snapshot_field(cache, columns[i].group, columns[i].key));
		add_knobs(&table, cache);
		add_read_hits(&table, cache);
	}
	table_print(&table);
	pool_view_print_all(caches);
}

static void add_details(struct table *table, const char *group, json_object *object)
{
	json_object_object_foreach(object, key, value) {
		/* Those are for "top" and "advise". */
		if (json_object_is_type(value, json_type_array) || !strcmp(key, "advice"))
			continue;
		if (json_object_is_type(value, json_type_object)) {
			add_details(table, key, value);
			continue;
		}
		table_add(table, "%s%s%s", group, *group ? "/" : "", key);
		if (!strcmp(group, "features"))
			table_add(table, "%.1f%%",
				  100 * json_object_get_double(value) / RECA_FEATURE_SCALE);
		else
			add_value(table, key, value);
	}
}

static void add_lost(struct table *table, json_object *lost)
{
	for (size_t i = 0; lost && i < json_object_array_length(lost); i++) {
		json_object *extent = json_object_array_get_idx(lost, i);
		u64 first = json_object_get_uint64(snapshot_field(extent, NULL, "sector"));

		table_add(table, "lost");
		table_add(table, "sectors %llu-%llu", first,
			  first + json_object_get_uint64(snapshot_field(extent, NULL, "sectors")) -
				  1);
	}
}

static void add_pins(struct table *table, json_object *pins)
{
	char label[PATH_MAX];

	for (size_t i = 0; pins && i < json_object_array_length(pins); i++) {
		json_object *pin = json_object_array_get_idx(pins, i);

		table_add(table, "pin");
		table_add(table, "%s (%s)", pins_label(pin, label),
			  human_size(snapshot_number(pin, NULL, "bytes")).text);
	}
}

static void print_details(json_object *cache, bool verbose)
{
	struct table table = { .columns = 2 };

	if (verbose)
		add_details(&table, "", cache);
	else
		summary_add(&table, cache);
	add_lost(&table, snapshot_field(cache, NULL, "lost"));
	add_pins(&table, snapshot_field(cache, NULL, "pins"));
	table_print(&table);
	pool_view_print(cache);
	if (snapshot_field(cache, NULL, "tenants")) {
		putchar('\n');
		tenants_print(snapshot_field(cache, NULL, "tenants"));
	}
}

static bool pins_are_idle(json_object *cache)
{
	json_object *pins = snapshot_field(cache, NULL, "pins");
	double bytes = 0;

	for (size_t i = 0; pins && i < json_object_array_length(pins); i++)
		bytes += snapshot_number(json_object_array_get_idx(pins, i), NULL, "bytes");
	return bytes && snapshot_number(cache, NULL, "cache_bytes") &&
	       !snapshot_number(cache, "stats", "pinned_bytes");
}

static void print_troubles(json_object *caches)
{
	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i);
		const char *name = snapshot_text(cache, NULL, "name");
		uint64_t lost = snapshot_number(cache, "stats", "lost_bytes");

		if (lost)
			printf("%s: %s has no good copy; 'recactl scrub -c %s' says how to find its files\n",
			       name, human_size(lost).text, name);
		if (pins_are_idle(cache))
			printf("%s: its pins are not in force; 'recactl warm -c %s' tries them again\n",
			       name, name);
		if (snapshot_number(cache, NULL, "ssd_hung"))
			printf("%s: an SSD has hung\n", name);
		advice_print_throttling(cache, true);
	}
}

static void print_each(json_object *caches, bool verbose)
{
	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		if (i)
			putchar('\n');
		print_details(json_object_array_get_idx(caches, i), verbose);
	}
}

static enum status info(const struct arguments *args)
{
	json_object *root = need_memory(json_object_new_object());
	json_object *caches = json_add_array(root, "caches");
	enum status status = args->cache ? snapshot_take(args->cache, caches) :
					   snapshot_take_all(caches);
	bool any = json_object_array_length(caches);

	snapshot_count_stopped(caches);
	if (args->given & OPT(JSON))
		json_print(root);
	else if (args->given & OPT(PROMETHEUS))
		metrics_print(caches);
	else if (any && args->given & (OPT(CACHE) | OPT(VERBOSE)))
		print_each(caches, args->given & OPT(VERBOSE));
	else if (any)
		print_overview(caches);
	else if (!status)
		puts("There are no caches. 'recactl create' makes one.");
	if (!(args->given & (OPT(JSON) | OPT(PROMETHEUS))))
		print_troubles(caches);
	json_object_put(root);
	/* A metric tells of a broken record, and a failure would keep it from being published. */
	return any && args->given & OPT(PROMETHEUS) ? STATUS_DONE : status;
}

const struct command cmd_info = {
	.name = "info",
	.summary = "show the state, settings and figures of caches",
	.synopsis = "[-c NAME] [-v | --json | --prometheus]",
	.description =
		"Shows a row for each cache, running or stopped, or with -c a summary of one. MODE,\n"
		"POLICY and LINE are those in force now; HITS is the share of reads that hit.\n",
	.examples =
		"  recactl info\n"
		"  recactl info -c data --json | jq '.caches[0].stats.dirty_bytes'\n"
		"  recactl info --prometheus >reca.new && mv reca.new reca.prom\n",
	.optional = OPT(CACHE) | OPT(VERBOSE) | OPT(JSON) | OPT(PROMETHEUS),
	.exclusive = OPT(VERBOSE) | OPT(JSON) | OPT(PROMETHEUS),
	.run = info,
};

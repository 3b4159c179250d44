// SPDX-License-Identifier: GPL-2.0
#include "advice/advice.h"
#include "analyzer/classes.h"
#include "cache/snapshot.h"
#include "cache/tenants.h"
#include "dashboard.h"
#include "files/classfile.h"
#include "meter.h"
#include "sysfs.h"

#define SHOWN_SWITCHES	6
#define SECONDS_PER_DAY	86400

/* One cache over one interval. */
struct change {
	json_object *before, *now;
	double seconds;
};

static void add_block_stat(json_object *io, const struct live *live)
{
	static const char *const columns[] = {
		"reads", NULL, "read_sectors", "read_ms", "writes", NULL, "write_sectors", "write_ms",
	};
	char dir[PATH_MAX], line[512], *at = line;

	FORMAT(dir, "/sys/block/%s", live->device);
	sysfs_read(dir, "stat", line, sizeof(line));
	for (size_t i = 0; i < ARRAY_SIZE(columns); i++) {
		uint64_t value = strtoull(at, &at, 10);

		if (columns[i])
			json_add_number(io, columns[i], value);
	}
}

void sample_take(struct sample *sample, const char *name)
{
	struct names names = {};
	struct live live;

	sample->time = seconds_now();
	sample->caches = need_memory(json_object_new_object());
	live_list(&names);
	for (size_t i = 0; i < names.count; i++) {
		json_object *cache;

		if ((name && strcmp(name, names.name[i]) != 0) || !live_find(names.name[i], &live))
			continue;
		cache = snapshot_running(&live);
		add_block_stat(json_add_object(cache, "io"), &live);
		json_object_object_add(sample->caches, live.name, cache);
	}
	names_free(&names);
}

void sample_free(struct sample *sample)
{
	json_object_put(sample->caches);
}

/* A counter that has been zeroed meanwhile counts from there. */
static double growth(const struct change *change, const char *group, const char *key)
{
	double before = snapshot_number(change->before, group, key);
	double now = snapshot_number(change->now, group, key);

	return now >= before ? now - before : now;
}

static double growth_of(const struct change *change, const char *group, const char *op,
			const char *suffix)
{
	char key[32];

	FORMAT(key, "%s%s", op, suffix);
	return growth(change, group, key);
}

static void add_traffic(struct table *table, const struct change *change, const char *op)
{
	double hits = growth_of(change, "stats", op, "_hits");
	double all = hits + growth_of(change, "stats", op, "_misses");
	double requests = growth_of(change, "io", op, "s");

	table_add(table, "  %ss", op);
	table_add(table, "%.0f", requests / change->seconds);
	table_add(table, "%s/s",
		  human_size(growth_of(change, "io", op, "_sectors") * 512 / change->seconds).text);
	table_add(table, all ? "%.1f%%" : "-", 100 * hits / (all ?: 1));
	table_add(table, requests ? "%.2f ms" : "-",
		  growth_of(change, "io", op, "_ms") / (requests ?: 1));
}

static void print_traffic(const struct change *change)
{
	static const char *const titles[] = { "", "IOPS", "THROUGHPUT", "HITS", "LATENCY" };
	struct table table = { .columns = ARRAY_SIZE(titles), .right = ~1U };

	table_add_row(&table, titles);
	add_traffic(&table, change, "read");
	add_traffic(&table, change, "write");
	table_print(&table);
}

static void print_contents(const struct change *change)
{
	double size = snapshot_number(change->now, NULL, "cache_bytes");
	double dirty = snapshot_number(change->now, "stats", "dirty_bytes");
	double wear = growth(change, "stats", "ssd_written_bytes") / change->seconds;

	if (!size)
		return;
	printf("  cached %s of %s; dirty %s (%.1f%%), leaving at %s/s\n",
	       human_size(snapshot_number(change->now, "stats", "cached_bytes")).text,
	       human_size(size).text, human_size(dirty).text, 100 * dirty / size,
	       human_size(growth(change, "stats", "destaged_bytes") / change->seconds).text);
	if (snapshot_field(change->now, "stats", "pinned_bytes"))
		printf("  pinned %s\n",
		       human_size(snapshot_number(change->now, "stats", "pinned_bytes")).text);
	printf("  SSD wear %s/s, which is %.1f times its size a day\n", human_size(wear).text,
	       wear * SECONDS_PER_DAY / size);
}

static struct short_text rate(const struct change *change, const char *key)
{
	return human_size(growth(change, "stats", key) / change->seconds);
}

static void print_levels(const struct change *change)
{
	double reads = growth(change, "stats", "read_hits") +
		       growth(change, "stats", "read_misses");
	json_object *now = change->now;

	if (!snapshot_number(now, NULL, "ram_bytes"))
		return;
	printf("  RAM %s, %s: %s cached, serving %.1f%% of reads; %s of writes pending\n",
	       human_size(snapshot_number(now, NULL, "ram_bytes")).text,
	       snapshot_text(now, "active", "ram_policy"),
	       human_size(snapshot_number(now, "stats", "ram_cached_bytes")).text,
	       100 * growth(change, "stats", "ram_hits") / (reads ?: 1),
	       human_size(snapshot_number(now, "stats", "ram_pending_bytes")).text);
	if (strcmp(snapshot_text(now, NULL, "read_ssd_state"), "none") != 0)
		printf("  write SSD %s; read SSD %s %s, reading %s/s and writing %s/s\n",
		       snapshot_text(now, NULL, "ssd_state"), snapshot_text(now, NULL, "read_ssd"),
		       snapshot_text(now, NULL, "read_ssd_state"),
		       rate(change, "read_ssd_read_bytes").text,
		       rate(change, "read_ssd_written_bytes").text);
}

static struct short_text reuse(json_object *cache, const char *key)
{
	return classfile_percent(snapshot_number(cache, "stats", key));
}

/* What reaches the SSD, and the measurements that decide it. */
static void print_admission(json_object *cache)
{
	const char *admit = snapshot_text(cache, "active", "read_admission");

	if (!snapshot_number(cache, NULL, "cache_bytes") ||
	    !snapshot_field(cache, "stats", "reuse_read"))
		return;
	if (!strcmp(admit, reca_admit_names[RECA_ADMIT_RAM]))
		printf("  reads stay in RAM");
	else
		printf("  reads go to the SSD at their %s use", admit);
	printf("; unused neighbours %s; %s wait in RAM\n",
	       snapshot_number(cache, "active", "unused_admission") ? "go there too" :
								      "are dropped",
	       human_size(snapshot_number(cache, "stats", "buffer_bytes")).text);
	printf("  later reads begin in %s%% of the pages read once, %s%% of those unused, %s%% of those written\n",
	       reuse(cache, "reuse_read").text, reuse(cache, "reuse_unused").text,
	       reuse(cache, "reuse_written").text);
	if (snapshot_number(cache, "stats", "destage_behind"))
		puts("  the disk has no time to spare for what is written back");
}

static void print_guard(json_object *cache)
{
	double cost = snapshot_number(cache, "stats", "advice_cost");

	if (cost)
		printf("  the model's advice is %s: on a sample it costs %.0f%% of the cache's own choices\n",
		       snapshot_number(cache, "stats", "advice_followed") ? "followed" :
									    "overruled",
		       cost / 10);
}

static void print_tiers(const struct change *change)
{
	json_object *now = change->now;

	printf("  a tiered volume of %s, in blocks of %s; the SSD has %s, and room for %s\n",
	       human_size(snapshot_number(now, "tier", "volume_bytes")).text,
	       human_size(snapshot_number(now, "tier", "block_bytes")).text,
	       human_size(snapshot_number(now, "stats", "cached_bytes")).text,
	       human_size(snapshot_number(now, NULL, "cache_bytes")).text);
	printf("  moving up at %s/s and down at %s/s, with %s still planned\n",
	       rate(change, "promoted_bytes").text, rate(change, "demoted_bytes").text,
	       human_size(snapshot_number(now, "tier", "planned_bytes")).text);
	advice_print_brief(now);
	putchar('\n');
	print_traffic(change);
}

/* The class is in @item, and its settings in @group of that. */
static void add_class(struct table *table, json_object *item, const char *group)
{
	table_add(table, "%s", snapshot_text(item, NULL, "workload_class"));
	table_add(table, "%s, %s, %s", snapshot_text(item, group, "write_policy"),
		  snapshot_text(item, group, "eviction_policy"),
		  human_size(snapshot_number(item, group, "line_size")).text);
}

static void add_features(struct table *table, json_object *item)
{
	__u16 features[RECA_NR_FEATURES];
	char list[256];

	for (int i = 0; i < RECA_NR_FEATURES; i++)
		features[i] = snapshot_number(item, "features", reca_feature_names[i]);
	classfile_mostly(features, list, sizeof(list));
	table_add(table, "%s", list);
}

/* Within a class, the analyzer changes only whether writes go around the SSD. */
static void add_reason(struct table *table, json_object *item, json_object *before)
{
	bool around = !strcmp(snapshot_text(item, NULL, "write_policy"), "ro");
	bool same_class = before ? !strcmp(snapshot_text(item, NULL, "workload_class"),
					   snapshot_text(before, NULL, "workload_class")) : around;

	if (strcmp(snapshot_text(item, NULL, "by"), "analyzer") != 0)
		table_add(table, "an operator's change");
	else if (same_class && around)
		table_add(table, "its writes save less than their wear");
	else if (same_class)
		table_add(table, "its writes are worth their wear again");
	else
		add_features(table, item);
}

static void print_switches(json_object *cache, double time)
{
	static const char *const titles[] = { "  WHEN", "CLASS", "SETTINGS", "BECAUSE" };
	json_object *switches = snapshot_field(cache, NULL, "switches");
	struct table table = { .columns = ARRAY_SIZE(titles) };
	size_t count = json_object_array_length(switches);

	table_add_row(&table, titles);
	table_add(&table, "  now");
	add_class(&table, cache, "active");
	add_features(&table, cache);
	for (size_t i = 0; i < count && i < SHOWN_SWITCHES; i++) {
		json_object *item = json_object_array_get_idx(switches, count - 1 - i);
		double age = time - snapshot_number(item, NULL, "monotonic_ms") / 1000;

		table_add(&table, "  %s ago", clock_text(max(age, 0.0)).text);
		add_class(&table, item, NULL);
		add_reason(&table, item,
			   i + 1 < count ? json_object_array_get_idx(switches, count - 2 - i) :
					   NULL);
	}
	table_print(&table);
}

static void print_streams(json_object *streams)
{
	static const char *const titles[] = { "  STREAM", "REQUESTS", "CLASS", "SETTINGS" };
	struct table table = { .columns = ARRAY_SIZE(titles), .right = BIT(1) };

	if (!json_object_array_length(streams))
		return;
	table_add_row(&table, titles);
	for (size_t i = 0; i < json_object_array_length(streams); i++) {
		json_object *item = json_object_array_get_idx(streams, i);

		table_add(&table, "  %s %s (%s)", snapshot_text(item, NULL, "kind"),
			  snapshot_text(item, NULL, "id"), snapshot_text(item, NULL, "name"));
		table_add(&table, "%s", snapshot_text(item, NULL, "requests"));
		add_class(&table, item, NULL);
	}
	putchar('\n');
	table_print(&table);
}

/* A tenant that is new has no past. */
static json_object *same_tenant(json_object *cache, json_object *tenant)
{
	json_object *tenants = snapshot_field(cache, NULL, "tenants");

	for (size_t i = 0; tenants && i < json_object_array_length(tenants); i++)
		if (json_object_equal(snapshot_field(json_object_array_get_idx(tenants, i), NULL,
						     "cgroup"),
				      snapshot_field(tenant, NULL, "cgroup")))
			return json_object_array_get_idx(tenants, i);
	return NULL;
}

static void add_tenant_traffic(struct table *table, const struct change *change, const char *op)
{
	double hits = growth_of(change, NULL, op, "_hits"),
	       all = hits + growth_of(change, NULL, op, "_misses");

	table_add(table, "%.0f", all / change->seconds);
	table_add(table, all ? "%.1f%%" : "-", 100 * hits / (all ?: 1));
}

static void print_tenants(const struct change *cache)
{
	static const char *const titles[] = { "  TENANT", "SHARE",    "CACHED", "READS/S",
					      "HITS",	  "WRITES/S", "HITS" };
	struct table table = { .columns = ARRAY_SIZE(titles), .right = ~3U };
	json_object *tenants = snapshot_field(cache->now, NULL, "tenants");
	char share[REASON_SIZE];

	if (!tenants)
		return;
	table_add_row(&table, titles);
	for (size_t i = 0; i < json_object_array_length(tenants); i++) {
		json_object *tenant = json_object_array_get_idx(tenants, i);
		struct change change = { same_tenant(cache->before, tenant), tenant,
					 cache->seconds };

		table_add(&table, "  %s", snapshot_text(tenant, NULL, "cgroup"));
		table_add(&table, "%s", tenants_share(tenant, share));
		table_add(&table, "%s",
			  human_size(snapshot_number(tenant, NULL, "cached_bytes")).text);
		add_tenant_traffic(&table, &change, "read");
		add_tenant_traffic(&table, &change, "write");
	}
	putchar('\n');
	table_print(&table);
}

void dashboard_print(const struct sample *before, const struct sample *now)
{
	const char *gap = "";

	json_object_object_foreach(now->caches, name, cache) {
		struct change change = {
			.before = json_object_object_get(before->caches, name) ?: cache,
			.now = cache,
			.seconds = now->time - before->time,
		};

		printf("%s%s: %s as %s, disk %s, SSD %s\n", gap, name,
		       snapshot_text(cache, NULL, "state"), snapshot_text(cache, NULL, "device"),
		       snapshot_text(cache, NULL, "disk"), snapshot_text(cache, NULL, "ssd"));
		gap = "\n";
		if (snapshot_is_tiered(cache)) {
			print_tiers(&change);
			continue;
		}
		print_contents(&change);
		print_levels(&change);
		print_admission(cache);
		print_guard(cache);
		advice_print_brief(cache);
		putchar('\n');
		print_traffic(&change);
		print_tenants(&change);
		putchar('\n');
		print_switches(cache, now->time);
		print_streams(snapshot_field(cache, NULL, "streams"));
	}
	if (!*gap)
		puts("No cache is running.");
}

// SPDX-License-Identifier: GPL-2.0
#include "advice/advice.h"
#include "engine.h"
#include "metrics.h"
#include "snapshot.h"

#define STAT_NAME(id, name) #name,

static const char *const counters[] = { RECA_STATS(STAT_NAME) };

static const struct gauge {
	const char *name, *group, *key, *help;
} gauges[] = {
	{ "cache_bytes", NULL, "cache_bytes", "The room for data on the SSD." },
	{ "cached_bytes", "stats", "cached_bytes", "How much of that is in use." },
	{ "dirty_bytes", "stats", "dirty_bytes", "Data that the disk lacks." },
	{ "lost_bytes", "stats", "lost_bytes", "Data that has no good copy." },
	{ "retired_bytes", "stats", "retired_bytes",
	  "Bad space on the SSD, which is not used again." },
	{ "checksummed", NULL, "checksummed", "1 if data on the SSD has checksums." },
	{ "ssd_hung", NULL, "ssd_hung", "1 if an SSD has stopped answering." },
	{ "memory_bytes", "stats", "memory_bytes", "The RAM that the cache takes." },
	{ "buffer_bytes", "stats", "buffer_bytes", "What of that the prefetch buffer holds." },
	{ "advice_followed", "stats", "advice_followed",
	  "1 if a model's hints come, and are followed." },
	{ "advice_cost", "stats", "advice_cost",
	  "Their cost, in thousandths of the cache's own choices; 0 if none come." },
	{ "ram_bytes", NULL, "ram_bytes", "The size of the RAM level." },
	{ "ram_cached_bytes", "stats", "ram_cached_bytes", "What reads have of that." },
	{ "ram_pending_bytes", "stats", "ram_pending_bytes", "Writes that the read SSD lacks." },
	{ "ram_write_share_bytes", "stats", "ram_write_share_bytes",
	  "What writes may have of it." },
	{ "planned_bytes", "tier", "planned_bytes", "What is yet to move to a volume's SSD." },
	{ "line_size_bytes", "active", "line_size", "The line size in force." },
};

static void print_head(const char *name, const char *type, const char *help)
{
	printf("# HELP reca_%s %s\n# TYPE reca_%s %s\n", name, help, name, type);
}

/* Names and words hold nothing that would need escaping. */
static void print_samples(json_object *caches, const char *name, const char *group, const char *key)
{
	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i);

		if (snapshot_field(cache, group, key))
			printf("reca_%s{cache=\"%s\"} %s\n", name,
			       snapshot_text(cache, NULL, "name"),
			       snapshot_text(cache, group, key));
	}
}

static void print_states(json_object *cache)
{
	for (int state = 0; state <= RECA_NR_STATES; state++) {
		const char *word = state < RECA_NR_STATES ? reca_state_names[state] : "stopped";

		printf("reca_state{cache=\"%s\",state=\"%s\"} %d\n",
		       snapshot_text(cache, NULL, "name"), word,
		       !strcmp(word, snapshot_text(cache, NULL, "state")));
	}
}

static void print_info(json_object *cache)
{
	if (!snapshot_field(cache, NULL, "workload_class"))
		return;
	printf("reca_info{cache=\"%s\",device=\"%s\",workload_class=\"%s\",write_policy=\"%s\",",
	       snapshot_text(cache, NULL, "name"), basename(snapshot_text(cache, NULL, "device")),
	       snapshot_text(cache, NULL, "workload_class"),
	       snapshot_text(cache, "active", "write_policy"));
	printf("eviction_policy=\"%s\"} 1\n", snapshot_text(cache, "active", "eviction_policy"));
}

static void print_record_error(json_object *cache)
{
	printf("reca_record_error{cache=\"%s\"} %d\n", snapshot_text(cache, NULL, "name"),
	       !!snapshot_field(cache, NULL, "record_error"));
}

static void print_advice_only(json_object *cache)
{
	printf("reca_advice_only{cache=\"%s\"} %d\n", snapshot_text(cache, NULL, "name"),
	       !!snapshot_field(cache, NULL, "advice_only"));
}

/* systemd's names have backslashes. */
static void print_label(const char *text)
{
	for (const char *c = text; *c; c++)
		printf(*c == '\\' || *c == '"' ? "\\%c" : "%c", *c);
}

static void print_tenant_samples(json_object *cache, const char *name, const char *key)
{
	json_object *tenants = snapshot_field(cache, NULL, "tenants");

	for (size_t i = 0; tenants && i < json_object_array_length(tenants); i++) {
		json_object *tenant = json_object_array_get_idx(tenants, i);

		if (!snapshot_field(tenant, NULL, key))
			continue;
		printf("reca_%s{cache=\"%s\",cgroup=\"", name, snapshot_text(cache, NULL, "name"));
		print_label(snapshot_text(tenant, NULL, "cgroup"));
		printf("\"} %s\n", snapshot_text(tenant, NULL, key));
	}
}

static bool any_has(json_object *caches, const char *group, const char *key)
{
	for (size_t i = 0; i < json_object_array_length(caches); i++)
		if (snapshot_field(json_object_array_get_idx(caches, i), group, key))
			return true;
	return false;
}

static void print_tenants(json_object *caches)
{
	static const struct {
		const char *name, *type, *key, *help;
	} metrics[] = {
		{ "tenant_cached_bytes", "gauge", "cached_bytes", "What a tenant has on the SSD." },
		{ "tenant_read_hits_total", "counter", "read_hits", "A tenant's reads that hit." },
		{ "tenant_read_misses_total", "counter", "read_misses",
		  "A tenant's reads that missed." },
		{ "tenant_write_hits_total", "counter", "write_hits",
		  "A tenant's writes that hit." },
		{ "tenant_write_misses_total", "counter", "write_misses",
		  "A tenant's writes that missed." },
	};

	for (size_t m = 0; m < ARRAY_SIZE(metrics); m++) {
		print_head(metrics[m].name, metrics[m].type, metrics[m].help);
		for (size_t i = 0; i < json_object_array_length(caches); i++)
			print_tenant_samples(json_object_array_get_idx(caches, i), metrics[m].name,
					     metrics[m].key);
	}
}

static void print_each(json_object *caches, const char *name, const char *help,
		       void (*print)(json_object *cache))
{
	print_head(name, "gauge", help);
	for (size_t i = 0; i < json_object_array_length(caches); i++)
		print(json_object_array_get_idx(caches, i));
}

void metrics_print(json_object *caches)
{
	char name[64], help[128];

	print_each(caches, "state", "1 for the state that the cache is in.", print_states);
	print_each(caches, "record_error",
		   "1 if the cache's record is broken, so that it cannot start.",
		   print_record_error);
	print_each(caches, "advice_only",
		   "1 if the cache was made with no SSD, and has not had one yet.",
		   print_advice_only);
	print_each(caches, "info", "The class and the policies in force.", print_info);
	for (const struct gauge *gauge = gauges; gauge < gauges + ARRAY_SIZE(gauges); gauge++) {
		print_head(gauge->name, "gauge", gauge->help);
		print_samples(caches, gauge->name, gauge->group, gauge->key);
	}
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++) {
		FORMAT(name, "%s_total", counters[i]);
		FORMAT(help, "The counter stats/%s.", counters[i]);
		print_head(name, "counter", help);
		print_samples(caches, name, "stats", counters[i]);
	}
	if (any_has(caches, "stats", "pinned_bytes")) {
		print_head("pinned_bytes", "gauge", "What is pinned.");
		print_samples(caches, "pinned_bytes", "stats", "pinned_bytes");
	}
	if (any_has(caches, NULL, "tenants"))
		print_tenants(caches);
	advice_print_metrics(caches);
}

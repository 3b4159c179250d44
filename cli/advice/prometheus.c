// SPDX-License-Identifier: GPL-2.0
/* The advice, as metrics. */
#include "advice.h"
#include "cache/snapshot.h"
#include "metrics/observer.h"

struct metric {
	const char *name, *type, *part, *key, *help;
	void (*print)(const struct metric *metric, const char *cache, json_object *value);
};

static void print_number(const struct metric *metric, const char *cache, json_object *value)
{
	printf("reca_%s{cache=\"%s\"} %.15g\n", metric->name, cache, json_object_get_double(value));
}

static void print_days(const struct metric *metric, const char *cache, json_object *value)
{
	printf("reca_%s{cache=\"%s\"} %.0f\n", metric->name, cache,
	       86400 * json_object_get_double(value));
}

static void print_histogram(const char *labels, json_object *histogram)
{
	json_object *bins = snapshot_field(histogram, NULL, "bins");
	unsigned long long samples = 0;

	for (int i = 0; i < RECA_LATENCY_BINS; i++) {
		char edge[32] = "+Inf";

		if (i < RECA_LATENCY_BINS - 1)
			FORMAT(edge, "%.10g", BIT_ULL(i) / 1e6);
		samples += json_object_get_uint64(json_object_array_get_idx(bins, i));
		printf("reca_latency_seconds_bucket{%s,le=\"%s\"} %llu\n", labels, edge, samples);
	}
	printf("reca_latency_seconds_sum{%s} %.9f\n", labels,
	       snapshot_number(histogram, NULL, "sum_ns") / 1e9);
	printf("reca_latency_seconds_count{%s} %llu\n", labels, samples);
}

static void print_histograms(const struct metric *metric, const char *cache, json_object *latency)
{
	char labels[2 * RECA_NAME_SIZE];

	json_object_object_foreach(latency, kind, histogram) {
		FORMAT(labels, "cache=\"%s\",kind=\"%s\"", cache, kind);
		print_histogram(labels, histogram);
	}
}

static void print_curve(const struct metric *metric, const char *cache, json_object *points)
{
	for (size_t i = 0; i < json_object_array_length(points); i++) {
		json_object *point = json_object_array_get_idx(points, i);

		printf("reca_%s{cache=\"%s\",size_bytes=\"%s\"} %s\n", metric->name, cache,
		       snapshot_text(point, NULL, "bytes"),
		       snapshot_text(point, NULL, "hit_ratio"));
	}
}

static const struct metric metrics[] = {
	{ "latency_seconds", "histogram", "latency", NULL, "Of one request in 16.",
	  print_histograms },
	{ "disk_busy_seconds_total", "counter", "disk_time", "busy_seconds",
	  "The time for which the disk has worked.", print_number },
	{ "bare_disk_seconds_total", "counter", "disk_time", "bare_seconds",
	  "An estimate of that without the cache.", print_number },
	{ "disk_saved_seconds", "gauge", "disk_time", "saved_seconds",
	  "The disk's time that the cache has saved.", print_number },
	{ "estimated_hit_ratio", "gauge", "size", "curve", "Of a cache of that size.",
	  print_curve },
	{ "recommended_bytes", "gauge", "size", "recommended_bytes",
	  "The size beyond which few more requests would hit.", print_number },
	{ "ssd_lifetime_bytes_total", "counter", "wear", "lifetime_bytes",
	  "Written to the SSD since it was formatted.", print_number },
	{ "read_ssd_lifetime_bytes_total", "counter", "wear", "read_ssd_lifetime_bytes",
	  "The same for the read SSD.", print_number },
	{ "ssd_rating_bytes", "gauge", "wear", "rating_bytes", "The knob ssd_rating.",
	  print_number },
	{ "ssd_life_left_seconds", "gauge", "wear", "days_left",
	  "Until the SSD reaches that, at the rate since its start.", print_days },
	{ "ssd_throttled", "gauge", "wear", "throttled",
	  "1 while ssd_write_limit keeps data off the SSD.", print_number },
};

static void print_metric(const struct metric *metric, json_object *caches)
{
	bool any = false;

	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i),
			    *value = advice_part(cache, metric->part);

		if (metric->key)
			value = snapshot_field(value, NULL, metric->key);
		if (!value)
			continue;
		if (!any)
			printf("# HELP reca_%s %s\n# TYPE reca_%s %s\n", metric->name, metric->help,
			       metric->name, metric->type);
		any = true;
		metric->print(metric, snapshot_text(cache, NULL, "name"), value);
	}
}

void advice_print_metrics(json_object *caches)
{
	for (size_t i = 0; i < ARRAY_SIZE(metrics); i++)
		print_metric(&metrics[i], caches);
}

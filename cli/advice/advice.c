// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "advice.h"
#include "cache/snapshot.h"
#include "curve.h"
#include "sysfs.h"

#define MS_PER_DAY	86400e3

json_object *advice_part(json_object *cache, const char *part)
{
	return snapshot_field(cache, "advice", part);
}

/* The upper edge of the bin that it falls in. The last bin has none, and gives its lower edge. */
static double percentile_us(const uint64_t *bins, uint64_t samples, int percent)
{
	uint64_t seen = 0;
	int bin = 0;

	while (bin < RECA_LATENCY_BINS - 2 && (seen += bins[bin]) * 100 < samples * percent)
		bin++;
	return samples ? (double)BIT_ULL(bin) : NAN;
}

static void add_histogram(json_object *latency, const struct live *live, const char *name)
{
	json_object *object = json_add_object(latency, name), *array;
	uint64_t bins[RECA_LATENCY_BINS], sum_ns, samples = 0;
	char file[32], line[1024], *at;

	FORMAT(file, "latency/%s", name);
	sysfs_read(live->dir, file, line, sizeof(line));
	sum_ns = strtoull(line, &at, 10);
	for (int i = 0; i < RECA_LATENCY_BINS; i++) {
		bins[i] = strtoull(at, &at, 10);
		samples += bins[i];
	}
	json_add_number(object, "samples", samples);
	json_add_number(object, "sum_ns", sum_ns);
	json_add_real(object, "mean_us", samples ? sum_ns / 1e3 / samples : NAN);
	json_add_real(object, "p50_us", percentile_us(bins, samples, 50));
	json_add_real(object, "p99_us", percentile_us(bins, samples, 99));
	array = json_add_array(object, "bins");
	for (int i = 0; i < RECA_LATENCY_BINS; i++)
		json_object_array_add(array, need_memory(json_object_new_uint64(bins[i])));
}

static void add_disk_time(json_object *object, const struct live *live)
{
	double busy = sysfs_number(live->dir, "latency/disk_ns") / 1e9;
	double bare = sysfs_number(live->dir, "latency/bare_disk_ns") / 1e9;

	json_add_real(object, "busy_seconds", busy);
	json_add_real(object, "bare_seconds", bare);
	json_add_real(object, "saved_seconds", bare - busy);
}

static void read_bins(struct curve_bin *bins, const struct live *live, const char *op,
		      const char *grain)
{
	char file[32], page[4096], *at = page;

	FORMAT(file, "distances/%s_%s", op, grain);
	sysfs_read(live->dir, file, page, sizeof(page));
	for (int i = 0; i < RECA_DISTANCES; i++) {
		char *rest;

		if (strtoull(at, &rest, 10) != reca_distance_bytes(i))
			continue;
		bins[i].requests = strtoull(rest, &rest, 10);
		bins[i].hits = strtoull(rest, &at, 10);
	}
}

/*
 * What the other disks of a pool hold is not this one's to use, and nor is anything over its limit.
 */
static double room_of(json_object *cache, const struct live *live)
{
	double size = snapshot_number(cache, NULL, "cache_bytes"),
	       own = snapshot_number(cache, "stats", "cached_bytes");
	double room = size - fmax(sysfs_number(live->dir, "pool/cached_bytes") - own, 0);
	u64 limit;

	if (!reca_parse_amount(snapshot_text(cache, "settings", "limit"), &limit))
		room = fmin(room,
			    limit & RECA_PERCENT ? size * (limit & ~RECA_PERCENT) / 100 : limit);
	return size ? floor(fmax(room, RECA_PAGE_BYTES)) : 0;
}

static void add_size(json_object *object, json_object *cache, const struct live *live)
{
	static const char *const grains[RECA_NR_GRAINS] = { "pages", "extents" };
	struct curve curve = { .cache_bytes = room_of(cache, live) };

	for (int grain = 0; grain < RECA_NR_GRAINS; grain++) {
		read_bins(curve.bins[RECA_READ][grain], live, "read", grains[grain]);
		read_bins(curve.bins[RECA_WRITE][grain], live, "write", grains[grain]);
	}
	curve.one_in = sysfs_number(live->dir, "distances/one_in");
	curve.hits = sysfs_number(live->dir, "distances/hits");
	curve.requests = sysfs_number(live->dir, "distances/requests");
	json_add_number(object, "requests", curve.requests);
	json_add_number(object, "room_bytes", curve.cache_bytes);
	json_add_real(object, "hit_ratio",
		      curve.cache_bytes && curve.requests ? fmin(curve.hits / curve.requests, 1) :
							    NAN);
	curve_add_json(object, curve_fit(&curve) ? &curve : NULL);
}

static void add_written(json_object *wear, const struct live *live, const char *prefix)
{
	double ms = sysfs_number(live->dir, "wear/recent_ms");
	char file[48], key[48];

	FORMAT(file, "wear/%slifetime_bytes", prefix);
	json_add_number(wear, basename(file), sysfs_number(live->dir, file));
	FORMAT(file, "wear/%srecent_bytes", prefix);
	FORMAT(key, "%sbytes_per_day", prefix);
	json_add_real(wear, key, ms ? floor(sysfs_number(live->dir, file) * MS_PER_DAY / ms) : 0);
}

static void add_wear(json_object *wear, const struct live *live)
{
	json_add_flag(wear, "throttled", sysfs_number(live->dir, "wear/throttled"));
	json_add_real(wear, "seconds", sysfs_number(live->dir, "wear/recent_ms") / 1e3);
	if (*live->ssd)
		add_written(wear, live, "");
	if (*live->read_ssd)
		add_written(wear, live, "read_ssd_");
}

void advice_set_rating(json_object *cache, uint64_t bytes)
{
	json_object *wear = advice_part(cache, "wear");
	double left = bytes - snapshot_number(wear, NULL, "lifetime_bytes");
	double rate = snapshot_number(wear, NULL, "bytes_per_day");

	if (!snapshot_field(wear, NULL, "lifetime_bytes"))
		return;
	json_add_real(wear, "rating_bytes", bytes ? (double)bytes : NAN);
	json_add_real(wear, "days_left", !bytes ? NAN : left <= 0 ? 0 : rate ? left / rate : NAN);
}

void advice_add(json_object *cache, const struct live *live)
{
	json_object *advice, *latency;
	uint64_t unused;

	if (!sysfs_read_number(live->dir, "wear/throttled", &unused))
		return;
	advice = json_add_object(cache, "advice");
	latency = json_add_object(advice, "latency");
	add_histogram(latency, live, "read_hits");
	add_histogram(latency, live, "read_misses");
	add_histogram(latency, live, "writes");
	if (live_has_ssds(live)) {
		add_disk_time(json_add_object(advice, "disk_time"), live);
		add_wear(json_add_object(advice, "wear"), live);
		advice_set_rating(cache, sysfs_number(live->dir, "ssd_rating"));
	}
	if (!live->tiered)
		add_size(json_add_object(advice, "size"), cache, live);
}

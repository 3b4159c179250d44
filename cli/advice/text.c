// SPDX-License-Identifier: GPL-2.0
/* The advice, for people. */
#include <math.h>

#include "advice.h"
#include "cache/snapshot.h"
#include "curve.h"
#include "reca_format.h"

#define BAR_WIDTH	40
#define CHART_ROWS	7
/* A row of the histogram has so many of the driver's bins. */
#define ROW_BINS	2

static const struct {
	const char *key, *title;
} outcomes[RECA_NR_OUTCOMES] = {
	{ "read_hits", "READ HITS" }, { "read_misses", "READ MISSES" }, { "writes", "WRITES" },
};

static double number(json_object *object, const char *key)
{
	return snapshot_number(object, NULL, key);
}

static struct short_text human_time(double seconds)
{
	static const struct {
		double seconds, from;
		const char *name;
	} units[] = {
		{ 365.25 * 86400, 2, "years" },
		{ 86400, 2, "days" },
		{ 3600, 2, "hours" },
		{ 60, 2, "minutes" },
		{ 1, 1, "s" },
		{ 1e-3, 1, "ms" },
		{ 1e-6, 0, "us" },
	};
	struct short_text time;
	size_t i = 0;

	while (i + 1 < ARRAY_SIZE(units) && seconds < units[i].seconds * units[i].from)
		i++;
	seconds /= units[i].seconds;
	FORMAT(time.text, "%.*f %s", seconds < 10 ? 1 : 0, seconds, units[i].name);
	return time;
}

static double row_samples(json_object *histogram, int row)
{
	json_object *bins = snapshot_field(histogram, NULL, "bins");
	double sum = 0;

	for (int i = row * ROW_BINS; i < (row + 1) * ROW_BINS; i++)
		sum += json_object_get_double(json_object_array_get_idx(bins, i));
	return sum;
}

static void add_histogram_row(struct table *table, json_object *latency, int row)
{
	int last = (row + 1) * ROW_BINS - 1;
	double samples[RECA_NR_OUTCOMES], any = 0;

	for (int i = 0; i < RECA_NR_OUTCOMES; i++) {
		samples[i] = row_samples(snapshot_field(latency, NULL, outcomes[i].key), row);
		any += samples[i];
	}
	if (!any)
		return;
	if (last < RECA_LATENCY_BINS - 1)
		table_add(table, "  under %s", human_time(BIT_ULL(last) / 1e6).text);
	else
		table_add(table, "  longer");
	for (int i = 0; i < RECA_NR_OUTCOMES; i++)
		table_add(table, samples[i] ? "%.1f%%" : "-",
			  100 * samples[i] /
				  (snapshot_number(latency, outcomes[i].key, "samples") ?: 1));
}

static struct short_text mean_of(json_object *latency, int outcome)
{
	json_object *mean = snapshot_field(latency, outcomes[outcome].key, "mean_us");

	return mean ? human_time(json_object_get_double(mean) / 1e6) : (struct short_text){ "-" };
}

static void print_latencies(json_object *latency)
{
	struct table table = { .columns = 1 + RECA_NR_OUTCOMES, .right = ~1U };

	table_add(&table, "  LATENCY");
	for (int i = 0; i < RECA_NR_OUTCOMES; i++)
		table_add(&table, "%s", outcomes[i].title);
	for (int row = 0; row * ROW_BINS < RECA_LATENCY_BINS; row++)
		add_histogram_row(&table, latency, row);
	table_add(&table, "  mean");
	for (int i = 0; i < RECA_NR_OUTCOMES; i++)
		table_add(&table, "%s", mean_of(latency, i).text);
	table_add(&table, "  requests timed");
	for (int i = 0; i < RECA_NR_OUTCOMES; i++)
		table_add(&table, "%s", snapshot_text(latency, outcomes[i].key, "samples"));
	table_print(&table);
}

static void print_disk_time(json_object *time)
{
	double saved = number(time, "saved_seconds"), bare = number(time, "bare_seconds");

	if (!time)
		puts("  It has no SSD, so these are the times of the disk alone.");
	else if (!bare)
		puts("  Too few requests have come to tell.");
	else
		printf("  It has %s the disk about %s of work (%.0f%%): that was busy for %s, and alone would have been for %s.\n",
		       saved < 0 ? "cost" : "saved", human_time(fabs(saved)).text,
		       100 * fabs(saved) / bare, human_time(number(time, "busy_seconds")).text,
		       human_time(bare).text);
}

static void add_bar(struct table *table, double bytes, double ratio, const char *remark)
{
	char bar[BAR_WIDTH + 1] = "";

	memset(bar, '.', BAR_WIDTH);
	memset(bar, '#', lround(ratio * BAR_WIDTH));
	table_add(table, "  %s", human_size(bytes).text);
	table_add(table, "%.1f%%", 100 * ratio);
	table_add(table, "%s%s", bar, remark);
}

/* Around the present size, or with no SSD up to just past the recommended one. */
static void print_chart(json_object *size)
{
	json_object *points = snapshot_field(size, NULL,
					     number(size, "room_bytes") ? "scaled" : "curve");
	double recommended = number(size, "recommended_bytes");
	size_t count = json_object_array_length(points);
	struct table table = { .columns = 3, .right = 3 };
	bool shown = false;

	table_add_row(&table, (const char *const[]){ "SIZE", "HITS", "" });
	for (size_t i = count - min_t(size_t, count, CHART_ROWS); i <= count; i++) {
		json_object *point = json_object_array_get_idx(points, i);

		if (!shown && (!point || recommended <= number(point, "bytes"))) {
			add_bar(&table, recommended, number(size, "recommended_hit_ratio"),
				"  recommended");
			shown = true;
		}
		if (point && (number(point, "scale") == 1 || number(point, "bytes") != recommended))
			add_bar(&table, number(point, "bytes"), number(point, "hit_ratio"),
				number(point, "scale") == 1 ? "  now, as measured" : "");
	}
	table_print(&table);
}

static void print_size(json_object *size)
{
	double recommended = number(size, "recommended_bytes");

	puts("\nHow large should the SSD be?");
	if (!recommended) {
		printf("  Too few requests have been sampled to tell, of %.0f so far.\n",
		       number(size, "requests"));
		return;
	}
	if (recommended == RECA_MIN_SSD_BYTES)
		printf("  Any size: so far, none would hit more than %d points more often than the smallest.\n",
		       CURVE_SLACK_POINTS);
	else
		printf("  About %s: no larger one would hit more than %d points more often.\n",
		       human_size(recommended).text, CURVE_SLACK_POINTS);
	print_chart(size);
	printf("  Estimated from %.0f requests%s. Data that has yet to be used again is not allowed for.\n",
	       number(size, "requests"),
	       number(size, "room_bytes") ? "" : ", roughly, as for write-back");
}

static void print_days_left(json_object *cache, json_object *wear)
{
	double rating = number(wear, "rating_bytes"), written = number(wear, "lifetime_bytes");

	if (!rating && snapshot_is_tiered(cache))
		puts("  For the days left, give its rating, as in --rating 600TBW.");
	else if (!rating)
		printf("  For the days left, give its rating: --rating 600TBW, or 'recactl edit -c %s --set ssd_rating=545T'.\n",
		       snapshot_text(cache, NULL, "name"));
	else if (written >= rating)
		printf("  It is past its rating of %s.\n", human_size(rating).text);
	else if (!snapshot_field(wear, NULL, "days_left"))
		printf("  At this rate it never reaches its rating of %s.\n",
		       human_size(rating).text);
	else
		printf("  That is %.1f%% of its rating of %s. At this rate it has %.0f days left.\n",
		       100 * written / rating, human_size(rating).text,
		       floor(number(wear, "days_left")));
}

static void print_written(json_object *wear, const char *whom, const char *total, const char *rate)
{
	printf("  reca has written %s to the %s since formatting it, and %s a day over the last %s.\n",
	       human_size(number(wear, total)).text, whom, human_size(number(wear, rate)).text,
	       human_time(number(wear, "seconds")).text);
}

static void print_wear(json_object *cache, json_object *wear)
{
	bool pair = snapshot_field(wear, NULL, "read_ssd_lifetime_bytes");

	puts("\nWhen will the SSD wear out?");
	if (snapshot_field(wear, NULL, "lifetime_bytes")) {
		print_written(wear, pair ? "write SSD" : "SSD", "lifetime_bytes", "bytes_per_day");
		print_days_left(cache, wear);
	}
	if (pair)
		print_written(wear, "read SSD", "read_ssd_lifetime_bytes",
			      "read_ssd_bytes_per_day");
	advice_print_throttling(cache, false);
}

void advice_print_throttling(json_object *cache, bool named)
{
	if (number(advice_part(cache, "wear"), "throttled"))
		printf("%s%sssd_write_limit (%s a day) is throttling it now: nothing new is cached, and writes go to the disk\n",
		       named ? snapshot_text(cache, NULL, "name") : "", named ? ": " : "  ",
		       human_size(snapshot_number(cache, "settings", "ssd_write_limit")).text);
}

void advice_print(json_object *cache)
{
	printf("Is '%s' helping?\n", snapshot_text(cache, NULL, "name"));
	print_disk_time(advice_part(cache, "disk_time"));
	print_latencies(advice_part(cache, "latency"));
	if (advice_part(cache, "size"))
		print_size(advice_part(cache, "size"));
	if (advice_part(cache, "wear"))
		print_wear(cache, advice_part(cache, "wear"));
}

static void print_brief_size(json_object *size)
{
	json_object *scaled = snapshot_field(size, NULL, "scaled");

	if (!number(size, "recommended_bytes"))
		return;
	printf("  recommended size %s, for %.0f%% hits",
	       human_size(number(size, "recommended_bytes")).text,
	       100 * number(size, "recommended_hit_ratio"));
	for (size_t i = 0; i < json_object_array_length(scaled); i++) {
		json_object *point = json_object_array_get_idx(scaled, i);

		if (fabs(log2(number(point, "scale"))) <= 2)
			printf("%s %gx %.0f%%", number(point, "scale") < 0.5 ? "; at" : ",",
			       number(point, "scale"), 100 * number(point, "hit_ratio"));
	}
	putchar('\n');
}

void advice_print_brief(json_object *cache)
{
	json_object *latency = advice_part(cache, "latency"), *wear = advice_part(cache, "wear");
	json_object *time = advice_part(cache, "disk_time");

	if (!latency)
		return;
	printf("  so far a hit takes %s, a miss %s, a write %s",
	       mean_of(latency, RECA_OUTCOME_HIT).text, mean_of(latency, RECA_OUTCOME_MISS).text,
	       mean_of(latency, RECA_OUTCOME_WRITE).text);
	if (number(time, "bare_seconds"))
		printf("; disk time %s: %s", number(time, "saved_seconds") < 0 ? "lost" : "saved",
		       human_time(fabs(number(time, "saved_seconds"))).text);
	putchar('\n');
	print_brief_size(advice_part(cache, "size"));
	if (snapshot_field(wear, NULL, "lifetime_bytes")) {
		printf("  %s written in the SSD's life",
		       human_size(number(wear, "lifetime_bytes")).text);
		if (snapshot_field(wear, NULL, "days_left"))
			printf("; %.0f days left", floor(number(wear, "days_left")));
		putchar('\n');
	}
	advice_print_throttling(cache, false);
}

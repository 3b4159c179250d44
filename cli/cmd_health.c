// SPDX-License-Identifier: GPL-2.0
#include "cache/snapshot.h"
#include "command.h"
#include "health.h"

static const char *const health_names[NR_HEALTHS] = { "OK", "WARNING", "CRITICAL", "UNKNOWN" };

static enum health judge_all(json_object *caches, json_object *verdicts)
{
	enum health worst = HEALTH_OK;

	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i),
			    *verdict = json_append_object(verdicts);
		enum health health;

		json_add_text(verdict, "name", snapshot_text(cache, NULL, "name"));
		json_add_text(verdict, "state", snapshot_text(cache, NULL, "state"));
		health = health_judge(cache, json_add_array(verdict, "problems"));
		json_add_text(verdict, "status", health_names[health]);
		worst = max(worst, health);
	}
	return worst;
}

/* A bar would begin the performance data. */
static void print_problem(const char *separator, const char *name, const char *problem)
{
	printf("%s%s: ", separator, name);
	for (const char *c = problem; *c; c++)
		putchar(*c == '|' ? '?' : *c);
}

static void print_problems(json_object *verdicts)
{
	const char *separator = "";

	for (size_t i = 0; i < json_object_array_length(verdicts); i++) {
		json_object *verdict = json_object_array_get_idx(verdicts, i),
			    *problems = snapshot_field(verdict, NULL, "problems");

		for (size_t p = 0; p < json_object_array_length(problems); p++, separator = "; ")
			print_problem(separator, snapshot_text(verdict, NULL, "name"),
				      json_object_get_string(
					      json_object_array_get_idx(problems, p)));
	}
}

static void print_figures(json_object *caches)
{
	static const struct {
		const char *key, *unit;
	} figures[] = { { "cached_bytes", "B" },
			{ "dirty_bytes", "B" },
			{ "read_hits", "c" },
			{ "read_misses", "c" } };
	const char *separator = " | ";

	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i);

		for (size_t f = 0; f < ARRAY_SIZE(figures); f++) {
			if (!snapshot_field(cache, "stats", figures[f].key))
				continue;
			printf("%s%s_%s=%s%s", separator, snapshot_text(cache, NULL, "name"),
			       figures[f].key, snapshot_text(cache, "stats", figures[f].key),
			       figures[f].unit);
			separator = " ";
		}
	}
}

static void print_line(const char *name, enum health worst, json_object *caches,
		       json_object *verdicts)
{
	size_t count = json_object_array_length(caches);

	printf("RECA %s - ", health_names[worst]);
	if (!count && name)
		printf("there is no cache named '%s'", name);
	else if (!count)
		printf("no cache runs or is recorded");
	else if (worst == HEALTH_UNKNOWN)
		printf("a file of a cache cannot be read: see 'recactl info'");
	else if (worst)
		print_problems(verdicts);
	else
		printf("%zu running", count);
	print_figures(caches);
	putchar('\n');
}

static enum status health(const struct arguments *args)
{
	json_object *root = need_memory(json_object_new_object()),
		    *caches = need_memory(json_object_new_array());
	enum status status = args->cache ? snapshot_take(args->cache, caches) :
					   snapshot_take_all(caches);
	json_object *verdicts = json_add_array(root, "caches");
	enum health worst = judge_all(caches, verdicts);

	if (!worst && (status || !json_object_array_length(caches)))
		worst = HEALTH_UNKNOWN;
	json_add_text(root, "status", health_names[worst]);
	if (args->given & OPT(JSON))
		json_print(root);
	else
		print_line(args->cache, worst, caches, verdicts);
	json_object_put(root);
	json_object_put(caches);
	return (enum status)worst;
}

const struct command cmd_health = {
	.name = "health",
	.summary = "check caches for Nagios and its like",
	.synopsis = "[-c NAME] [--json]",
	.description =
		"Prints one line on all caches, or on one. The exit status is that of the worst:\n\n"
		"  0  OK        running, or made with '-s none' and not yet given an SSD\n"
		"  1  WARNING   degraded, detached, stopped by a command, or its record is broken or gone\n"
		"  2  CRITICAL  failed, has not started, or has lost data\n"
		"  3  UNKNOWN   there is no such cache, or none at all; or bad usage\n\n"
		"It does not need root.\n",
	.examples =
		"  recactl health\n"
		"  recactl health -c data || logger 'the cache needs attention'\n",
	.optional = OPT(CACHE) | OPT(JSON),
	.usage_status = HEALTH_UNKNOWN,
	.run = health,
};

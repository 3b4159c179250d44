// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "advice/advice.h"
#include "cache/running.h"
#include "cache/snapshot.h"
#include "command.h"

/* Makers give a rating in decimal terabytes or petabytes written. */
static bool parse_rating(const char *text, u64 *bytes)
{
	char *unit;
	double number = strtod(text, &unit);

	if (!reca_is_word(unit, "tbw") && !reca_is_word(unit, "pbw"))
		return !reca_parse_size(text, bytes) && *bytes;
	number *= reca_is_word(unit, "tbw") ? 1e12 : 1e15;
	if (!(number >= 1 && number < 1e19))
		return false;
	*bytes = round(number);
	return true;
}

static enum status advise_on(const struct live *live, u64 rating, json_object *answers)
{
	json_object *cache = snapshot_running(live),
		    *advice = snapshot_field(cache, NULL, "advice");

	if (!advice) {
		json_object_put(cache);
		return fail(
			"the loaded driver is too old to advise on '%s': stop the caches and load the new one, or reboot",
			live->name);
	}
	if (rating)
		advice_set_rating(cache, rating);
	json_object_array_add(answers, cache);
	return STATUS_DONE;
}

static enum status gather(const char *name, u64 rating, json_object *caches)
{
	enum status status = STATUS_DONE;
	struct names names = {};
	struct live live;

	if (name)
		return running_require(name, &live) ?: advise_on(&live, rating, caches);
	live_list(&names);
	for (size_t i = 0; i < names.count; i++)
		if (live_find(names.name[i], &live))
			status = advise_on(&live, rating, caches) ?: status;
	names_free(&names);
	return status;
}

static void print_json(json_object *caches)
{
	json_object *root = need_memory(json_object_new_object()),
		    *array = json_add_array(root, "caches");

	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		json_object *cache = json_object_array_get_idx(caches, i),
			    *item = json_append_object(array);

		json_add_text(item, "name", snapshot_text(cache, NULL, "name"));
		json_object_object_add(item, "advice",
				       json_object_get(snapshot_field(cache, NULL, "advice")));
	}
	json_print(root);
	json_object_put(root);
}

static void print_text(json_object *caches)
{
	if (!json_object_array_length(caches))
		puts("No cache is running. 'recactl create -c NAME -d HDD -s none' measures a disk that has no SSD yet.");
	for (size_t i = 0; i < json_object_array_length(caches); i++) {
		fputs(i ? "\n" : "", stdout);
		advice_print(json_object_array_get_idx(caches, i));
	}
}

static enum status advise(const struct arguments *args)
{
	const char *text = args->value[OPT_RATING];
	json_object *caches;
	enum status status;
	u64 rating = 0;

	if (text && !parse_rating(text, &rating))
		return bad_value(args, OPT_RATING, text,
				 "the bytes that the SSD can be written, as in 600TBW or 545T");
	caches = need_memory(json_object_new_array());
	status = gather(args->cache, rating, caches);
	if (!status)
		(args->given & OPT(JSON) ? print_json : print_text)(caches);
	json_object_put(caches);
	return status;
}

const struct command cmd_advise = {
	.name = "advise",
	.summary = "say if a cache helps, how large its SSD should be, and when that wears out",
	.synopsis = "[-c NAME] [--rating SIZE] [--json]",
	.description =
		"For each running cache, or with -c for one, shows how long hits, misses and writes\n"
		"take, the disk's time that is saved, the hit ratio that other sizes would have, and\n"
		"what has been written to the SSD. It needs no root, and no SSD: a cache that was\n"
		"created with '-s none' tells what size to buy.\n",
	.examples =
		"  recactl advise\n"
		"  recactl advise -c data --rating 600TBW\n"
		"  recactl advise -c data --json | jq '.caches[0].advice.size.recommended_bytes'\n",
	.optional = OPT(CACHE) | OPT(RATING) | OPT(JSON),
	.run = advise,
};

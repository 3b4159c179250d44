// SPDX-License-Identifier: GPL-2.0
#include "cache/marks.h"
#include "cache/snapshot.h"
#include "files/record.h"
#include "health.h"

static bool state_is(json_object *cache, const char *state)
{
	return !strcmp(snapshot_text(cache, NULL, "state"), state);
}

static bool was_stopped_by_hand(json_object *cache)
{
	return state_is(cache, "stopped") && marked_stopped(snapshot_text(cache, NULL, "name"));
}

static bool is_measuring(json_object *cache)
{
	return state_is(cache, "detached") && snapshot_field(cache, NULL, "advice_only");
}

static bool has_one_of_two(json_object *cache)
{
	return strcmp(snapshot_text(cache, NULL, "read_ssd_state"), "none") != 0 &&
	       (snapshot_field(cache, NULL, "ssd") || snapshot_field(cache, NULL, "read_ssd"));
}

const char *health_explain_state(json_object *cache)
{
	if (state_is(cache, "failed"))
		return "the SSD has failed, and holds data that the disk lacks";
	if (state_is(cache, "degraded"))
		return has_one_of_two(cache) ? "an SSD of its pair is not usable" :
		       "the SSD has failed or is missing, and the disk serves alone";
	if (is_measuring(cache))
		return "it has no SSD yet, and measures the disk for 'recactl advise'";
	if (state_is(cache, "detached"))
		return "it has no SSD, and the disk serves alone";
	if (state_is(cache, "stopped"))
		return was_stopped_by_hand(cache) ? "a command has taken it down" :
						    "it has not started";
	return "";
}

static enum health judge_state(json_object *cache)
{
	if (state_is(cache, "running") || is_measuring(cache))
		return HEALTH_OK;
	if (state_is(cache, "degraded") || state_is(cache, "detached") ||
	    was_stopped_by_hand(cache))
		return HEALTH_WARNING;
	return HEALTH_CRITICAL;
}

static enum health add_problem(json_object *problems, enum health health, const char *first,
			       const char *second)
{
	char text[REASON_SIZE];

	FORMAT(text, "%s: %s", first, second);
	json_object_array_add(problems, need_memory(json_object_new_string(text)));
	return health;
}

enum health health_judge(json_object *cache, json_object *problems)
{
	uint64_t lost = snapshot_number(cache, "stats", "lost_bytes");
	enum health state = judge_state(cache), rest = HEALTH_OK;

	if (state)
		add_problem(problems, state, snapshot_text(cache, NULL, "state"),
			    health_explain_state(cache));
	if (snapshot_number(cache, NULL, "ssd_hung"))
		rest = add_problem(problems, HEALTH_WARNING, "hung",
				   "an SSD has stopped answering");
	if (snapshot_field(cache, NULL, "record_error"))
		rest = add_problem(problems, HEALTH_WARNING, "its record is broken",
				   snapshot_text(cache, NULL, "record_error"));
	if (!record_exists(snapshot_text(cache, NULL, "name")))
		rest = add_problem(problems, HEALTH_WARNING, "no record",
				   "it will not start again; 'recactl adopt' makes one");
	if (lost)
		rest = add_problem(problems, HEALTH_CRITICAL, "data with no good copy",
				   human_size(lost).text);
	return max(state, rest);
}

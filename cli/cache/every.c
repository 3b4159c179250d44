// SPDX-License-Identifier: GPL-2.0
#include "every.h"
#include "files/record.h"
#include "running.h"

/* A spare copy of a record extends the name of the original, and has the same disk. */
static bool is_spare_copy(const char *name, const struct names *names)
{
	struct config config, other;
	struct live live;

	record_peek(name, &config);
	for (size_t i = 0; i < names->count && *config.disk_id && !live_find(name, &live); i++) {
		if (!strcmp(name, names->name[i]) ||
		    strncmp(name, names->name[i], strlen(names->name[i])) != 0)
			continue;
		record_peek(names->name[i], &other);
		if (!strcmp(other.disk_id, config.disk_id))
			return true;
	}
	return false;
}

static enum status run_on(const struct arguments *args, const char *name, const struct names *names)
{
	struct arguments one = *args;
	enum status status;

	one.cache = name;
	one.given = (args->given & ~OPT(ALL)) | OPT(CACHE);
	status = is_spare_copy(name, names) ? STATUS_DONE : args->command->run(&one);
	record_unlock();
	return status;
}

enum status every_cache(const struct arguments *args, bool (*ready)(const char *name),
			bool skip_tiered)
{
	struct names names = {}, done = {};
	enum status status;
	bool stuck = false;

	if (args->given != OPT(ALL))
		return bad_usage(
			args->command,
			"--all takes no other option, as each decides about one cache's data");
	status = record_list(&names);
	live_list(&names);
	while (done.count < names.count) {
		size_t before = done.count;

		for (size_t i = 0; i < names.count; i++) {
			if (names_have(&done, names.name[i]) || !(stuck || ready(names.name[i])))
				continue;
			if (!skip_tiered || !running_is_tiered(names.name[i]))
				status = run_on(args, names.name[i], &names) ?: status;
			names_add(&done, names.name[i]);
		}
		stuck = done.count == before;
	}
	names_free(&names);
	names_free(&done);
	return status;
}

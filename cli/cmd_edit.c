// SPDX-License-Identifier: GPL-2.0
#include "cache/running.h"
#include "command.h"
#include "files/record.h"

/* All or nothing. @config is NULL if the cache has no record. */
static enum status edit_running(const struct live *live, const struct knobs *changes,
				const struct config *config)
{
	struct knobs before;

	live_knobs(live, &before);
	if (live_set_knobs(live, changes) || (config && record_save(config))) {
		live_set_knobs(live, &before);
		return STATUS_FAILED;
	}
	if (!config)
		notice("'%s' has no record, so the change lasts only until it stops", live->name);
	return STATUS_DONE;
}

static enum status edit(const struct arguments *args)
{
	struct config config;
	struct live live;
	bool running;

	if (!(args->given & (OPT_KNOBS | OPT(RAM))))
		return bad_usage(args->command, "nothing to change: give -m, -p, -b or another setting");
	if (record_lock(args->cache) || running_refuse_tiered(args->cache, "edit"))
		return STATUS_FAILED;
	running = live_find(args->cache, &live);
	if (running && !record_exists(args->cache) && !(args->given & OPT(RAM)))
		return edit_running(&live, &args->knobs, NULL);
	if (record_load(args->cache, &config))
		return STATUS_FAILED;
	knobs_update(&config.knobs, &args->knobs);
	if (args->given & OPT(RAM))
		config.ram_bytes = args->ram_bytes;
	if (config.ssds != SSDS_WRITE && !config.detached && !config.ram_bytes)
		return fail("'%s' has two SSDs, which need some RAM", config.name);
	if (running && args->given & OPT(RAM))
		notice("'%s' keeps the RAM that it has until it is next started", config.name);
	return running ? edit_running(&live, &args->knobs, &config) : record_save(&config);
}

const struct command cmd_edit = {
	.name = "edit",
	.summary = "change a cache's settings, now and for later starts",
	.synopsis = "-c NAME [-m MODE] [-p POLICY] [-b SIZE] [--ram SIZE] [OPTIONS]",
	.description =
		"Changes settings at once if the cache runs, and records them for later starts.\n"
		"I/O goes on and the cache stays warm. auto hands a setting back to the analyzer.\n"
		"Only --ram waits for the next start.\n",
	.examples =
		"  recactl edit -c data -m auto-wb\n"
		"  recactl edit -c data -b 128K -p auto\n",
	.required = OPT(CACHE),
	.optional = OPT_KNOBS | OPT(RAM),
	.run = edit,
};

// SPDX-License-Identifier: GPL-2.0
#include "cache/running.h"
#include "command.h"
#include "files/record.h"

/* A degraded cache's SSD has missed writes, so the next start must not trust it. */
static enum status forget_failed_ssd(const struct live *live)
{
	if (strcmp(live->state, "degraded") != 0 || live_dirty_bytes(live))
		return STATUS_DONE;
	notice("the SSD of '%s' has failed: it will start without one until 'recactl attach'",
	       live->name);
	return record_detached(live->name);
}

static enum status stop(const struct arguments *args)
{
	struct config config;
	enum status status;
	struct live live;

	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (!live_find(args->cache, &live))
		return record_load(args->cache, &config);
	if (running_check_unclaimed(&live, "stop"))
		return STATUS_FAILED;
	status = forget_failed_ssd(&live);
	return running_stop(&live, "stop", args->given & OPT(FORCE) ? RECA_F_FORCE : 0) ?: status;
}

const struct command cmd_stop = {
	.name = "stop",
	.alias = "disable",
	.summary = "take a cache down, keeping its contents and dirty data",
	.synopsis = "-c NAME [--force]",
	.description =
		"Stops a cache that is not in use; one that is stopped already is left alone.\n"
		"Dirty data stays on the SSD, so clean the cache first if the bare disk is to be\n"
		"used. --force stops it even if a failed device keeps data from being saved.\n",
	.examples = "  umount /srv && recactl stop -c data\n",
	.required = OPT(CACHE),
	.optional = OPT(FORCE),
	.run = stop,
};

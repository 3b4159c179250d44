// SPDX-License-Identifier: GPL-2.0
#include "cache/every.h"
#include "cache/marks.h"
#include "cache/running.h"
#include "command.h"
#include "device/users.h"
#include "files/record.h"

static bool is_unclaimed(const char *name)
{
	char why[REASON_SIZE];
	struct blockdev dev;
	struct live live;

	return !live_find(name, &live) || !blockdev_from_name(live.device, &dev) ||
	       !users_find_claim(&dev, why);
}

static enum status stop(const struct arguments *args)
{
	struct config config;
	struct live live;

	if (args->given & OPT(ALL))
		return every_cache(args, is_unclaimed, false);
	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (live_find(args->cache, &live))
		return running_put_down(&live, args->given & OPT(FORCE));
	if (record_load(args->cache, &config))
		return STATUS_FAILED;
	mark_stopped(args->cache, true);
	return STATUS_DONE;
}

const struct command cmd_stop = {
	.name = "stop",
	.alias = "disable",
	.summary = "take a cache down, keeping its contents and dirty data",
	.synopsis = "-c NAME [--force] | --all",
	.description =
		"Stops a cache that is not in use, until it is started or the machine boots.\n"
		"Dirty data stays on the SSD, so clean the cache first if the bare disk is to be\n"
		"used. --force stops it even if a failed device keeps data from being saved.\n",
	.examples = "  umount /srv && recactl stop -c data\n",
	.required = OPT(CACHE),
	.optional = OPT(FORCE) | OPT(ALL),
	.run = stop,
};

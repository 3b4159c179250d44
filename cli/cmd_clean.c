// SPDX-License-Identifier: GPL-2.0
#include "cache/copies.h"
#include "cache/every.h"
#include "cache/roster.h"
#include "cache/running.h"
#include "cache/start.h"
#include "cache/stopped.h"
#include "command.h"
#include "device/users.h"
#include "files/record.h"

static enum status clean_stopped(struct config *config, bool keep_dirty)
{
	struct reca_pool_disk disk;
	enum status status;
	struct live live;

	if (config->detached || !live_find_pool(config->uuid, &live))
		return stopped_clean(config, keep_dirty);
	if (roster_find(config, &disk) && !disk.dirty_bytes)
		return STATUS_DONE;
	if (start_briefly(config, keep_dirty, &live))
		return STATUS_FAILED;
	status = running_clean(&live);
	return running_put_down(&live, false) ?: status;
}

/* Cleaning a cache that lies on another makes dirty data there. */
static bool is_on_top(const char *name)
{
	struct blockdev dev;
	struct live live;

	return !live_find(name, &live) || !blockdev_from_name(live.device, &dev) ||
	       !users_find_cache(&dev);
}

static enum status clean(const struct arguments *args)
{
	struct config config;
	struct live live;

	if (args->given & OPT(ALL))
		return every_cache(args, is_on_top, true);
	if (running_refuse_tiered(args->cache, "clean"))
		return STATUS_FAILED;
	/* A running cache needs no lock, and an edit should not have to wait for hours. */
	if (live_find(args->cache, &live))
		return running_clean(&live);
	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (live_find(args->cache, &live))
		return running_clean(&live);
	return copies_load_original(args->cache, &config) ?:
	       clean_stopped(&config, args->given & OPT(KEEP_DIRTY));
}

const struct command cmd_clean = {
	.name = "clean",
	.summary = "write all dirty data to the disk",
	.synopsis = "-c NAME [--keep-dirty] | --all",
	.description =
		"Writes all dirty data to the disk, and returns once there is none. The cache may\n"
		"be running or stopped. It is safe to interrupt.\n",
	.examples = "  recactl clean -c data\n",
	.required = OPT(CACHE),
	.optional = OPT(KEEP_DIRTY) | OPT(ALL),
	.run = clean,
};

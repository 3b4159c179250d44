// SPDX-License-Identifier: GPL-2.0
#include "cache/copies.h"
#include "cache/running.h"
#include "cache/stopped.h"
#include "command.h"
#include "files/record.h"

static enum status clean(const struct arguments *args)
{
	struct config config;
	struct live live;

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
	       stopped_clean(&config, args->given & OPT(KEEP_DIRTY));
}

const struct command cmd_clean = {
	.name = "clean",
	.summary = "write all dirty data to the disk",
	.synopsis = "-c NAME [--keep-dirty]",
	.description =
		"Writes all dirty data to the disk, and returns once there is none. The cache may\n"
		"be running or stopped. It is safe to interrupt.\n",
	.examples = "  recactl clean -c data\n",
	.required = OPT(CACHE),
	.optional = OPT(KEEP_DIRTY),
	.run = clean,
};

// SPDX-License-Identifier: GPL-2.0
#include "cache/release.h"

static enum status detach(const struct arguments *args)
{
	return release(args, RELEASE_DETACH);
}

const struct command cmd_detach = {
	.name = "detach",
	.summary = "take the SSD out of a cache, which may stay mounted",
	.synopsis = "-c NAME [--keep-dirty] [--force]",
	.description =
		"Writes all dirty data to the disk, erases the cache from the SSD and lets the SSD\n"
		"go. /dev/reca/NAME then serves the disk alone, now and at later starts. It is safe\n"
		"to interrupt. --force gives up dirty data that cannot be saved, and says so.\n\n"
		"In a pool, this takes the SSD from all its caches.\n",
	.examples = "  recactl detach -c data && recactl attach -c data -s /dev/nvme1n1\n",
	.required = OPT(CACHE),
	.optional = OPT(KEEP_DIRTY) | OPT(FORCE),
	.run = detach,
};

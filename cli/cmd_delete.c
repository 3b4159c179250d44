// SPDX-License-Identifier: GPL-2.0
#include "cache/release.h"

static enum status delete(const struct arguments *args)
{
	return release(args, RELEASE_DELETE);
}

const struct command cmd_delete = {
	.name = "delete",
	.summary = "clean, stop and forget a cache; the disk then holds everything",
	.synopsis = "-c NAME [--keep-dirty] [--force]",
	.description =
		"Writes all dirty data to the disk, stops the cache, erases it from the SSD and\n"
		"forgets it. The cache may be stopped already, but must not be in use. It is safe\n"
		"to interrupt. --force gives up dirty data that cannot be saved, and says so.\n\n"
		"A cache in a pool leaves it, and the others run on. The last one erases the SSD.\n\n"
		"Deleting a tiered volume destroys all its data, and needs --force.\n",
	.examples = "  umount /srv && recactl delete -c data && mount /dev/sdb /srv\n",
	.required = OPT(CACHE),
	.optional = OPT(KEEP_DIRTY) | OPT(FORCE),
	.run = delete,
};

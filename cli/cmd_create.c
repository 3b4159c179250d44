// SPDX-License-Identifier: GPL-2.0
#include "cache/format.h"
#include "cache/live.h"
#include "cache/pairing.h"
#include "cache/vet.h"
#include "command.h"
#include "files/record.h"

static enum status check_name_free(const char *name)
{
	struct live live;

	if (live_find(name, &live) || record_exists(name))
		return fail("a cache named '%s' already exists", name);
	return STATUS_DONE;
}

static enum status create(const struct arguments *args)
{
	struct blockdev disk, ssd;
	struct config config = {};

	if (record_lock(args->cache) || check_name_free(args->cache) ||
	    blockdev_from_path(args->disk, &disk) || blockdev_from_path(args->ssd, &ssd) ||
	    vet_apart(&disk, &ssd) || vet_disk(args->cache, &disk))
		return STATUS_FAILED;

	FORMAT(config.name, "%s", args->cache);
	knobs_set_auto(&config.knobs);
	knobs_update(&config.knobs, &args->knobs);
	pairing_set_disk(&config, &disk);
	if (format_and_start(&config, &disk, &ssd, args->given & OPT(FORCE)))
		return STATUS_FAILED;
	printf("Created '%s'. From now on use /dev/reca/%s in place of %s.\n", config.name,
	       config.name, disk.path);
	return STATUS_DONE;
}

const struct command cmd_create = {
	.name = "create",
	.summary = "format an SSD as a cache for a disk, record it and start it",
	.synopsis = "-c NAME -d HDD -s SSD [-m MODE] [-p POLICY] [-b SIZE] [--force]",
	.description =
		"Formats SSD as a cache for HDD, records it in /etc/reca, and starts it as\n"
		"/dev/reca/NAME. What is on HDD stays there. An SSD that holds a filesystem, a\n"
		"partition table or another cache is refused; --force erases it.\n\n"
		"Each setting is auto unless given: it then follows the workload. Only the modes\n"
		"auto-wb and wb hold dirty data, which is lost if the SSD dies. wt writes to both\n"
		"devices, ro writes around the SSD, and none passes everything through.\n",
	.examples =
		"  recactl create -c data -d /dev/sdb -s /dev/nvme0n1p2\n"
		"  recactl create -c db -d /dev/md0 -s /dev/sdc -m wb -p lru -b 32K\n",
	.required = OPT(CACHE) | OPT(DISK) | OPT(SSD),
	.optional = OPT_KNOBS | OPT(FORCE),
	.run = create,
};

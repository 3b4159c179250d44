// SPDX-License-Identifier: GPL-2.0
#include "cache/format.h"
#include "cache/live.h"
#include "cache/pairing.h"
#include "command.h"
#include "device/signature.h"
#include "files/record.h"

static enum status create(const struct arguments *args)
{
	struct offline_report report;
	struct blockdev disk;
	struct config config;
	struct ssds ssds;

	if (args->given & OPT(RAM_POLICY) && !args->ram_bytes && !(args->given & OPT(READ_SSD)))
		return bad_usage(args->command, "--ram-policy needs --ram");
	if (args->given & OPT(FLUSH) && !(args->given & OPT(READ_SSD)))
		return bad_usage(args->command, "--flush needs --read-ssd");
	if (args->given & OPT(READ_SSD) && args->given & OPT(RAM) && !args->ram_bytes)
		return bad_usage(args->command, "two SSDs need some RAM");
	if (format_take_devices(args, &config, &disk, &ssds))
		return STATUS_FAILED;
	if (signature_is_tier(&disk, &report))
		return fail("%s is part of a tiered volume, and means nothing alone", disk.path);

	config.ram_bytes = args->ram_bytes;
	knobs_set_auto(&config.knobs);
	knobs_update(&config.knobs, &args->knobs);
	if (format_and_start(&config, &disk, &ssds, 0, args->given & OPT(FORCE)))
		return STATUS_FAILED;
	printf("Created '%s'. From now on use /dev/reca/%s in place of %s.\n", config.name,
	       config.name, disk.path);
	return STATUS_DONE;
}

const struct command cmd_create = {
	.name = "create",
	.summary = "format an SSD as a cache for a disk, record it and start it",
	.synopsis = "-c NAME -d HDD -s SSD [--read-ssd SSD] [--ram SIZE] [SETTINGS] [--force]",
	.description =
		"Formats SSD as a cache for HDD, records it in /etc/reca, and starts it as\n"
		"/dev/reca/NAME. What is on HDD stays there. An SSD that holds a filesystem, a\n"
		"partition table or another cache is refused; --force erases it.\n\n"
		"-m, -p and -b are auto unless given, and then follow the workload. Only the modes\n"
		"auto-wb and wb hold dirty data, which is lost if the SSD dies. wt writes to both\n"
		"devices, ro writes around the SSD, and none passes everything through.\n\n"
		"With --read-ssd, dirty data is in two places, and either SSD may die. With RAM,\n"
		"a read miss is cached there, and --ram-policy says if it then goes on to the SSD.\n",
	.examples =
		"  recactl create -c data -d /dev/sdb -s /dev/nvme0n1p2\n"
		"  recactl create -c db -d /dev/md0 -s /dev/sdc -m wb -p lru -b 32K\n"
		"  recactl create -c vm -d /dev/md1 -s /dev/sdd --read-ssd /dev/sde --ram 4G -m wb\n",
	.required = OPT(CACHE) | OPT(DISK) | OPT(SSD),
	.optional = OPT(READ_SSD) | OPT(RAM) | OPT_KNOBS | OPT(FORCE),
	.run = create,
};

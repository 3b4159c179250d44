// SPDX-License-Identifier: GPL-2.0
#include "cache/backing.h"
#include "cache/format.h"
#include "cache/join.h"
#include "cache/live.h"
#include "cache/pairing.h"
#include "cache/pool.h"
#include "cache/vet.h"
#include "command.h"
#include "device/signature.h"
#include "files/record.h"
#include "sysfs.h"

static void warn_of_snapshots(const char *name, const struct blockdev *disk)
{
	char uuid[RECA_DISK_ID_SIZE];
	struct live live;

	if (sysfs_read(disk->dir, "dm/uuid", uuid, sizeof(uuid)) && !strncmp(uuid, "LVM-", 4) &&
	    live_find(name, &live) && !sysfs_number(live.dir, "follows_freeze"))
		notice("this kernel does not tell a cache when its logical volume is frozen, so a\n"
		       "snapshot of %s lacks what is dirty or not yet written. Before you take one,\n"
		       "run fsfreeze on the filesystem and then 'recactl clean -c %s'", disk->path, name);
}

static enum status check_share_usage(const struct arguments *args)
{
	const char *host = args->value[OPT_SHARE];
	struct knobs unused;
	enum knob knob = pool_copy_knobs(&unused, &args->knobs);

	if (args->given & (OPT(READ_SSD) | OPT(RAM)))
		return bad_usage(args->command,
				 "--share takes the SSDs and the RAM of '%s' as they are", host);
	if (args->reformat)
		return bad_usage(args->command,
				 "--reformat is for a cache that has its SSD to itself");
	if (knob != NR_KNOBS)
		return bad_usage(args->command,
				 "%s holds for the whole pool: set it with 'recactl edit -c %s'",
				 knob_name(knob), host);
	return STATUS_DONE;
}

enum status create_check_usage(const struct arguments *args)
{
	if (knobs_must_suit(args, false))
		return STATUS_USAGE;
	if (args->given & OPT(SHARE))
		return check_share_usage(args);
	if (lacks_ssd(args) && (args->given & OPT(READ_SSD) || args->reformat))
		return bad_usage(args->command,
				 "--read-ssd and --reformat need an SSD, and not '-s none'");
	if (args->given & OPT(RAM_POLICY) && !args->ram_bytes && !(args->given & OPT(READ_SSD)))
		return bad_usage(args->command, "--ram-policy needs --ram");
	if (args->given & OPT(FLUSH) && !(args->given & OPT(READ_SSD)))
		return bad_usage(args->command, "--flush needs --read-ssd");
	if (args->given & OPT(READ_SSD) && args->given & OPT(RAM) && !args->ram_bytes)
		return bad_usage(args->command, "two SSDs need some RAM");
	if (args->given & OPT(READ_SSD) && args->reformat)
		return bad_usage(args->command, "--reformat is for a cache with one SSD");
	return STATUS_DONE;
}

/* Only "ensure" asks for a dry run. */
static enum status rehearse(const struct arguments *args, struct config *config,
			    const struct blockdev *disk, const struct ssds *ssds)
{
	const char *host = args->value[OPT_SHARE];

	if (host)
		return join_rehearse(config, disk, host, args->given & OPT(SLOW_SSD));
	if (lacks_ssd(args))
		return format_start_bare(config, disk, true);
	return pool_vet_reserves(config, ssds->dev[RECA_SSD].bytes) ?:
	       format_rehearse(config, disk, ssds, args->given & OPT(FORCE));
}

static enum status create(const struct arguments *args)
{
	const char *host = args->value[OPT_SHARE];
	struct arguments devices = *args;
	struct offline_report report;
	struct blockdev disk;
	struct config config;
	struct ssds ssds;

	if (create_check_usage(args))
		return STATUS_USAGE;
	if (host && pool_lock(host, true))
		return STATUS_FAILED;
	if (lacks_ssd(args))
		devices.ssd = NULL;
	if (format_take_devices(&devices, &config, &disk, &ssds) ||
	    backing_find_data(&disk, &config.data_offset) ||
	    vet_disk_contents(&disk, config.data_offset))
		return STATUS_FAILED;
	if (signature_is_tier(&disk, &report))
		return fail("%s is part of a tiered volume, and means nothing alone;\n"
			    "'recactl adopt -d %s -s SSD' brings the volume back", disk.path, disk.path);
	if (host && join_succeed_stray(&config, &disk, host, args->given & OPT(FORCE)))
		return STATUS_FAILED;

	config.ram_bytes = args->ram_bytes;
	config.sole_writer = args->sole_writer;
	config.reformat = args->reformat;
	knobs_set_auto(&config.knobs);
	knobs_update(&config.knobs, &args->knobs);
	if (args->given & OPT(DRY_RUN))
		return rehearse(args, &config, &disk, &ssds);
	if (host ? join_pool(&config, &disk, host, args->given & OPT(SLOW_SSD)) :
	    lacks_ssd(args) ? format_start_bare(&config, &disk, false) :
	    pool_vet_reserves(&config, ssds.dev[RECA_SSD].bytes) ||
	    format_and_start(&config, &disk, &ssds, 0, args->given & OPT(FORCE)))
		return STATUS_FAILED;
	warn_of_snapshots(config.name, &disk);
	if (args->command == &cmd_create)
		printf("Created '%s'. From now on use /dev/reca/%s in place of %s.\n", config.name,
		       config.name, disk.path);
	return STATUS_DONE;
}

const struct command cmd_create = {
	.name = "create",
	.summary = "format an SSD as a cache for a disk, record it and start it",
	.synopsis = "-c NAME -d HDD -s SSD [--read-ssd SSD] [--ram SIZE] [SETTINGS] [--force]\n"
		    "       recactl create -c NAME -d HDD --share CACHE [SETTINGS]",
	.description =
		"Formats SSD as a cache for HDD, records it in /etc/reca, and starts it as\n"
		"/dev/reca/NAME. What is on HDD stays there. An SSD that holds a filesystem, a\n"
		"partition table or another cache is refused; --force erases it. A cache that has\n"
		"only lost its record is brought back by 'recactl adopt'.\n\n"
		"A backing disk of bcache is taken in place, if it is clean and bcache has stopped it.\n"
		"/dev/reca/NAME then has what /dev/bcacheN had.\n\n"
		"-m, -p and -b are auto unless given, and then follow the workload. Only the modes\n"
		"auto-wb and wb hold dirty data, which is lost if the SSD dies. wt writes to both\n"
		"devices, ro writes around the SSD, and none passes everything through.\n\n"
		"With --read-ssd, dirty data is in two places, and either SSD may die. With RAM,\n"
		"a read miss is cached there, and --ram-policy says if it then goes on to the SSD.\n\n"
		"--share puts HDD on the SSD of the running CACHE, which makes a pool. The knobs\n"
		"reserve, limit and dirty_limit bound each cache's part of it.\n\n"
		"With '-s none' it has no SSD until an 'attach', and 'advise' tells what size to buy.\n",
	.examples =
		"  recactl create -c data -d /dev/sdb -s /dev/nvme0n1p2\n"
		"  recactl create -c db -d /dev/md0 -s /dev/sdc -m wb -p lru -b 32K\n"
		"  recactl create -c vm -d /dev/md1 -s /dev/sdd --read-ssd /dev/sde --ram 4G -m wb\n"
		"  recactl create -c logs -d /dev/sdf --share data --set limit=20%\n",
	.required = OPT(CACHE) | OPT(DISK) | OPT(SSD),
	.optional = OPT(READ_SSD) | OPT(RAM) | OPT_KNOBS | OPT(SET) | OPT_AT_START | OPT(FORCE) |
		    OPT(SLOW_SSD) | OPT(SHARE),
	.run = create,
};

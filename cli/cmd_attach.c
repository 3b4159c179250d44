// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/format.h"
#include "cache/intent.h"
#include "cache/running.h"
#include "command.h"
#include "files/record.h"

/* Lets go of a failed SSD in the place that the new one is for, as the two may be the same. */
static enum status make_way(struct live *live, enum reca_dev dev)
{
	struct reca_command command;

	if (!*live_ssd(live, dev))
		return STATUS_DONE;
	if (!*live_ssd(live, reca_other_ssd(dev)) || !live_ssd_is(live, dev, RECA_SSD_FAILED))
		return fail("'%s' already has the SSD /dev/%s; 'recactl detach -c %s' takes it out",
			    live->name, live_ssd(live, dev), live->name);
	control_name(&command, live->name, RECA_F_FAILED_SSD);
	return running_clean(live) ?: control_run(RECA_IOC_DETACH, "detach", &command) ?:
	       running_require(command.name, live);
}

static enum status attach(const struct arguments *args)
{
	struct blockdev disk;
	struct config config;
	struct ssds ssds;
	struct live live;

	if (!(args->given & (OPT(SSD) | OPT(READ_SSD))))
		return bad_usage(args->command, "attach needs --ssd SSD (-s), or --read-ssd SSD");
	if (record_lock(args->cache) || running_refuse_tiered(args->cache, "attach an SSD to") ||
	    running_require(args->cache, &live))
		return STATUS_FAILED;
	if (!args->ssd && !live_has_ssds(&live))
		return fail("'%s' has no SSD: --read-ssd needs -s beside it", live.name);
	if (!blockdev_from_name(live.disk, &disk))
		return fail("the disk of '%s' has gone", live.name);
	if (format_take_ssds(args, &disk, &ssds) || intent_reconcile(live.name) ||
	    record_load(args->cache, &config))
		return STATUS_FAILED;
	reca_for_each_ssd(dev)
		if (ssds_at(&ssds, dev) && make_way(&live, dev))
			return STATUS_FAILED;
	if (running_clean(&live))
		return STATUS_FAILED;
	pairing_set_live_ssds(&config, &live);
	if (args->given & OPT(RAM))
		config.ram_bytes = args->ram_bytes;
	return format_and_attach(&config, &live, &ssds, args->given & OPT(FORCE));
}

const struct command cmd_attach = {
	.name = "attach",
	.summary = "put an SSD into a cache, which may stay mounted",
	.synopsis = "-c NAME [-s SSD] [--read-ssd SSD] [--ram SIZE] [--force]",
	.description =
		"Formats SSD, of any size, for a running cache that has none. An SSD that holds a\n"
		"filesystem, a partition table or another cache is refused; --force erases it.\n\n"
		"A cache that has one SSD gets a second, in place of any that has failed, once its\n"
		"dirty data is on the disk. That one must be as large as the first.\n",
	.examples =
		"  recactl attach -c data -s /dev/nvme1n1\n"
		"  recactl attach -c data --read-ssd /dev/sde\n",
	.required = OPT(CACHE),
	.optional = OPT(SSD) | OPT(READ_SSD) | OPT(RAM) | OPT(FORCE) | OPT(SLOW_SSD),
	.run = attach,
};

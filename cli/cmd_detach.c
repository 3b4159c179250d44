// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/running.h"
#include "cache/stopped.h"
#include "command.h"
#include "files/record.h"

static enum status detach_running(const struct live *live, bool force)
{
	struct reca_command command;
	uint64_t doomed;

	if (!*live->ssd)
		return STATUS_DONE;
	control_name(&command, live->name, force ? RECA_F_FORCE : 0);
	if (running_drain(live, force, &doomed) || control_run(RECA_IOC_DETACH, "detach", &command))
		return STATUS_FAILED;
	running_report_loss(live->name, doomed);
	return STATUS_DONE;
}

static enum status detach(const struct arguments *args)
{
	bool force = args->given & OPT(FORCE);
	struct config config;
	enum status status;
	struct live live;

	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (live_find(args->cache, &live))
		status = detach_running(&live, force);
	else
		status = record_load(args->cache, &config) ?:
			 stopped_release(&config, args->given & OPT(KEEP_DIRTY), force);
	/* Last: were it first, a power cut could bring the disk up without its dirty data. */
	return status ?: record_detached(args->cache);
}

const struct command cmd_detach = {
	.name = "detach",
	.summary = "take the SSD out of a cache, which may stay mounted",
	.synopsis = "-c NAME [--keep-dirty] [--force]",
	.description =
		"Writes all dirty data to the disk, erases the cache from the SSD and lets the SSD\n"
		"go. /dev/reca/NAME then serves the disk alone, now and at later starts. It is safe\n"
		"to interrupt. --force gives up dirty data that cannot be saved, and says so.\n",
	.examples = "  recactl detach -c data && recactl attach -c data -s /dev/nvme1n1\n",
	.required = OPT(CACHE),
	.optional = OPT(KEEP_DIRTY) | OPT(FORCE),
	.run = detach,
};

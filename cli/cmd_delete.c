// SPDX-License-Identifier: GPL-2.0
#include "cache/running.h"
#include "cache/stopped.h"
#include "command.h"
#include "files/record.h"

static enum status delete_running(const struct live *live, bool force)
{
	uint64_t doomed;

	if (running_check_unclaimed(live, "delete") || running_drain(live, force, &doomed) ||
	    running_stop(live, "delete", RECA_F_ERASE | (force ? RECA_F_FORCE : 0)))
		return STATUS_FAILED;
	running_report_loss(live->name, doomed);
	return STATUS_DONE;
}

static enum status delete_stopped(const char *name, bool keep_dirty, bool force)
{
	struct config config;

	if (!record_load(name, &config))
		return stopped_release(&config, keep_dirty, force);
	if (!force || !record_exists(name))
		return STATUS_FAILED;
	notice("forgetting '%s' with its SSD untouched; 'recactl check' can save its dirty data",
	       name);
	return STATUS_DONE;
}

static enum status delete(const struct arguments *args)
{
	bool force = args->given & OPT(FORCE);
	enum status status;
	struct live live;

	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (live_find(args->cache, &live))
		status = delete_running(&live, force);
	else
		status = delete_stopped(args->cache, args->given & OPT(KEEP_DIRTY), force);
	return status ?: record_remove(args->cache);
}

const struct command cmd_delete = {
	.name = "delete",
	.summary = "clean, stop and forget a cache; the disk then holds everything",
	.synopsis = "-c NAME [--keep-dirty] [--force]",
	.description =
		"Writes all dirty data to the disk, stops the cache, erases it from the SSD and\n"
		"forgets it. The cache may be stopped already, but must not be in use. It is safe\n"
		"to interrupt. --force gives up dirty data that cannot be saved, and says so.\n",
	.examples = "  umount /srv && recactl delete -c data && mount /dev/sdb /srv\n",
	.required = OPT(CACHE),
	.optional = OPT(KEEP_DIRTY) | OPT(FORCE),
	.run = delete,
};

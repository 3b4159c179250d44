// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/live.h"
#include "cache/pairing.h"
#include "cache/vet.h"
#include "command.h"
#include "files/record.h"

static enum status choose_disk(const char *path, struct config *config, struct blockdev *disk)
{
	if (!path)
		return pairing_find_disk(config, disk);
	if (blockdev_from_path(path, disk) || vet_disk(config->name, disk))
		return STATUS_FAILED;
	pairing_set_disk(config, disk);
	return STATUS_DONE;
}

static enum status choose_ssd(const struct config *config, const struct blockdev *disk,
			      struct blockdev *ssd)
{
	if (!pairing_find_ssd(config, ssd))
		return vet_apart(disk, ssd);
	return fail("it may hold dirty data, so the cache stays down; if it is gone for good,\n"
		    "'recactl detach -c %s --force' gives that up and lets the disk start alone",
		    config->name);
}

static enum status send_start(struct reca_command *command, bool discard_dirty)
{
	int err = control_send(RECA_IOC_START, command);

	if (err != -ESTALE)
		return control_report(err, "start", command);
	if (!discard_dirty) {
		control_report(err, "start", command);
		return fail("start it again with one of:\n"
			    "  --keep-dirty     the dirty data wins, over what changed on the disk\n"
			    "  --discard-dirty  the disk wins, and the dirty data is lost");
	}
	notice("%s: %s", command->name, command->message);
	notice("%s: discarding the dirty data; check the filesystem on the disk", command->name);
	/* Under the same uuid, so that the record holds wherever the power fails. */
	command->flags = RECA_F_FORMAT;
	return control_run(RECA_IOC_START, "start", command);
}

/* New paths are only hints, and /etc may be read-only this early in a boot. */
static enum status update_record(const struct config *old, const struct config *new)
{
	bool moved = strcmp(old->disk_path, new->disk_path) != 0 ||
		     strcmp(old->ssd_path, new->ssd_path) != 0;

	if (strcmp(old->disk_id, new->disk_id) != 0)
		return record_save(new);
	if (moved && record_save(new))
		notice("'%s' has started all the same", new->name);
	return STATUS_DONE;
}

static enum status start_recorded(const struct arguments *args, const struct config *recorded)
{
	struct config config = *recorded;
	struct reca_command command;
	struct blockdev disk, ssd;

	if (choose_disk(args->disk, &config, &disk) ||
	    (!config.detached && choose_ssd(&config, &disk, &ssd)))
		return STATUS_FAILED;
	control_describe(&command, &config, &disk, config.detached ? NULL : &ssd);
	if (config.detached)
		command.flags = RECA_F_NO_SSD;
	else if (args->given & OPT(KEEP_DIRTY))
		command.flags = RECA_F_KEEP_DIRTY;
	if (send_start(&command, args->given & OPT(DISCARD_DIRTY)))
		return STATUS_FAILED;

	FORMAT(config.disk_path, "%s", disk.node);
	FORMAT(config.ssd_path, "%s", config.detached ? "" : ssd.node);
	return update_record(recorded, &config);
}

static enum status check_same_disk(const struct live *live, const char *path)
{
	struct blockdev disk;

	if (blockdev_from_path(path, &disk))
		return STATUS_FAILED;
	if (strcmp(disk.name, live->disk) != 0)
		return fail("'%s' is already running, on /dev/%s", live->name, live->disk);
	return STATUS_DONE;
}

static enum status start(const struct arguments *args)
{
	enum status status = STATUS_DONE;
	struct config config;
	struct live live;

	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (!live_find(args->cache, &live))
		status = record_load(args->cache, &config) ?: start_recorded(args, &config);
	else if (args->disk)
		status = check_same_disk(&live, args->disk);
	return status ?: live_link(args->cache);
}

const struct command cmd_start = {
	.name = "start",
	.alias = "enable",
	.summary = "bring a recorded cache up, warm",
	.synopsis = "-c NAME [-d HDD] [--keep-dirty | --discard-dirty]",
	.description =
		"Starts a recorded cache as /dev/reca/NAME; one that runs already is left alone.\n"
		"Its devices are found by identity, under any names. If the disk's identity has\n"
		"changed, as after cloning it, -d names the disk and records it anew.\n\n"
		"A cache with dirty data is refused if its disk was written while it was stopped,\n"
		"until --keep-dirty or --discard-dirty says which of the two to trust.\n",
	.examples =
		"  recactl start -c data\n"
		"  recactl start -c data -d /dev/sdd\n",
	.required = OPT(CACHE),
	.optional = OPT(DISK) | OPT(KEEP_DIRTY) | OPT(DISCARD_DIRTY),
	.exclusive = OPT(KEEP_DIRTY) | OPT(DISCARD_DIRTY),
	.run = start,
};

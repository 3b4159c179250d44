// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "live.h"
#include "marks.h"
#include "pairing.h"
#include "start.h"
#include "vet.h"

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

enum status start_cache(struct config *config, const struct blockdev *disk, enum stale_choice choice)
{
	struct reca_command command;
	struct blockdev ssd;
	bool guarded;

	if (!config->detached && choose_ssd(config, disk, &ssd))
		return STATUS_FAILED;
	control_describe(&command, config, disk, config->detached ? NULL : &ssd);
	if (config->detached)
		command.flags = RECA_F_NO_SSD;
	else if (choice == STALE_KEEP_DIRTY)
		command.flags = RECA_F_KEEP_DIRTY;
	guarded = guard_lower(disk);
	if (send_start(&command, choice == STALE_DISCARD_DIRTY)) {
		if (guarded)
			guard_raise(disk);
		return STATUS_FAILED;
	}
	mark_stopped(config->name, false);
	FORMAT(config->disk_path, "%s", disk->node);
	FORMAT(config->ssd_path, "%s", config->detached ? "" : ssd.node);
	return live_link(config->name);
}

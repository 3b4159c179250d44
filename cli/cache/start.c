// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "files/record.h"
#include "live.h"
#include "marks.h"
#include "pairing.h"
#include "start.h"
#include "vet.h"

static enum status choose_ssds(const struct config *config, const struct blockdev *disk,
			       struct ssds *ssds)
{
	if (pairing_find_ssds(config, ssds))
		return config->tiered ? fail("it holds part of the volume, which stays down") :
		       fail("it may hold dirty data, so the cache stays down; if it is gone for good,\n"
			    "'recactl detach -c %s --force' gives that up and lets the disk start alone",
			    config->name);
	reca_for_each_ssd(dev)
		if (ssds_at(ssds, dev) && vet_apart(disk, &ssds->dev[dev]))
			return STATUS_FAILED;
	return STATUS_DONE;
}

static enum status start_afresh(struct reca_command *command, struct config *config,
				const struct blockdev *disk, struct ssds *ssds)
{
	notice("%s: %s", command->name, command->message);
	notice("%s: discarding the dirty data; check the filesystem on the disk", command->name);
	/*
	 * A single SSD keeps its uuid, so that the record holds wherever the power fails.
	 * A pair's terms start again, and an SSD that it once left behind would outrank them.
	 */
	if (pairing_was_pair(ssds)) {
		if (!ssds_at(ssds, RECA_SSD))
			swap(ssds->dev[RECA_SSD], ssds->dev[RECA_READ_SSD]);
		config->detached = true;
		pairing_add_ssds(config, ssds);
		if (record_save(config))
			return STATUS_FAILED;
		control_describe(command, config, disk, ssds);
	}
	command->flags |= RECA_F_FORMAT;
	return control_run(RECA_IOC_START, "start", command);
}

static enum status report_start(int err, const struct reca_command *command)
{
	enum status status = control_report(err, "start", command);

	if (err == -ENOLINK)
		fail("bring the write SSD back if you can. Otherwise 'recactl start -c %s --force'\n"
		     "starts without those writes; check the filesystem then", command->name);
	if (err == -ESTALE)
		fail("start it again with one of:\n"
		     "  --keep-dirty     the dirty data wins, over what changed on the disk\n"
		     "  --discard-dirty  the disk wins, and the dirty data is lost");
	return status;
}

enum status start_cache(struct config *config, const struct blockdev *disk, uint64_t options)
{
	struct reca_command command;
	struct ssds ssds = {};
	struct live live;
	bool guarded;
	int err;

	if (!config->detached && choose_ssds(config, disk, &ssds))
		return STATUS_FAILED;
	control_describe(&command, config, disk, &ssds);
	if (config->detached)
		command.flags |= RECA_F_NO_SSD;
	if (options & OPT(KEEP_DIRTY))
		command.flags |= RECA_F_KEEP_DIRTY;
	if (options & OPT(FORCE))
		command.flags |= RECA_F_ACCEPT_LOSS;
	guarded = guard_lower(disk);
	err = control_send(RECA_IOC_START, &command);
	if (err == -ESTALE && options & OPT(DISCARD_DIRTY) ?
	    start_afresh(&command, config, disk, &ssds) : report_start(err, &command)) {
		if (guarded)
			guard_raise(disk);
		return STATUS_FAILED;
	}
	mark_stopped(config->name, false);
	FORMAT(config->disk_path, "%s", disk->node);
	if (!config->detached && live_find(config->name, &live))
		pairing_set_live_ssds(config, &live);
	return live_link(config->name);
}

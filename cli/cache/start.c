// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>

#include "backing.h"
#include "cold.h"
#include "control.h"
#include "files/lineage.h"
#include "files/record.h"
#include "format.h"
#include "hide.h"
#include "intent.h"
#include "losses.h"
#include "marks.h"
#include "nodes.h"
#include "pins.h"
#include "roster.h"
#include "running.h"
#include "start.h"
#include "stopped.h"
#include "tenants.h"
#include "unsaved.h"
#include "vet.h"
#include "watch.h"

/* How the driver's notice begins if RECA_F_COLD has cost any pages. */
#define COLD_NOTICE	"clean pages were dropped"

static void describe(struct reca_command *command, const struct config *config,
		     const struct blockdev *disk, const struct ssds *ssds)
{
	control_describe(command, config, disk, ssds);
	if (intent_needs_hold(config))
		command->flags |= RECA_F_HOLD;
}

static enum status start_alone(const struct config *config, const struct blockdev *disk)
{
	struct reca_command command;

	if (backing_take(disk, config->data_offset))
		return STATUS_FAILED;
	describe(&command, config, disk, NULL);
	command.flags |= RECA_F_NO_SSD | (config->ssd_lost ? RECA_F_SSD_LOST : 0);
	return control_run(RECA_IOC_START, "start", &command);
}

static bool start_reformatted(struct config *config, const struct blockdev *disk)
{
	struct blockdev ssd;

	if (!config->reformat || config->ssds != SSDS_WRITE || !pairing_locate_device(config, &ssd))
		return false;
	if (!format_again(config, disk, &ssd))
		return true;
	pairing_give_up_ssds(config, true);
	return false;
}

static enum status start_degraded(const struct config *config, const struct blockdev *disk)
{
	notice("'%s' has no dirty data, and starts on its disk alone; 'recactl attach' gives it an SSD",
	       config->name);
	return start_alone(config, disk);
}

/*
 * If the loss cannot be recorded yet, the SSD may be back at the next start with stale pages.
 * They are then dropped as for any other writer of the disk, unless that check is off.
 */
static enum status lose_ssds(struct config *config, const struct blockdev *disk)
{
	pairing_give_up_ssds(config, true);
	if (start_reformatted(config, disk))
		return STATUS_DONE;
	if ((!record_writable() || intent_save(config)) && config->sole_writer)
		return fail(
			"'%s' is its disk's sole writer, and stays down until the loss of its SSD can be recorded",
			config->name);
	return start_degraded(config, disk);
}

static enum status choose_ssds(const struct config *config, const struct blockdev *disk,
			       struct ssds *ssds)
{
	if (pairing_find_ssds(config, ssds))
		return config->tiered ?
			       fail("it holds part of the volume, which stays down") :
			       fail("it may hold dirty data, so the cache stays down; if it is gone for good,\n"
				    "'recactl detach -c %s --force' gives that up and lets the disk start alone",
				    config->name);
	reca_for_each_ssd(dev)
		if (ssds_at(ssds, dev) && vet_apart(disk, &ssds->dev[dev]))
			return STATUS_FAILED;
	return STATUS_DONE;
}

/* Not while its pool runs, which holds the SSD. */
static void list_discarded(const struct config *config, const struct ssds *ssds)
{
	struct offline_ssds fds;
	struct live other;

	if (live_find_pool(config->uuid, &other))
		return;
	if (!stopped_open_ssds(&fds, ssds, O_RDONLY)) {
		fds.volume_uuid = config_identity(config);
		unsaved_report(fds, GIVEN_UP);
	}
	stopped_close(&fds);
}

/*
 * The other disks' data is on the SSD too, so this disk takes a new place and gives up the old one.
 */
static enum status rejoin_afresh(struct reca_command *command, struct config *config,
				 const struct blockdev *disk, const struct ssds *ssds)
{
	struct config old = *config;
	struct live other;

	lineage_advance(config->volume_uuid);
	config->disk_complete = true;
	if (intent_save(config) || intent_announce(config))
		return STATUS_FAILED;
	/* The old place goes first, as the pool may be full. */
	if (live_find_pool(config->uuid, &other))
		roster_sweep(config, false);
	else
		stopped_leave(&old);
	describe(command, config, disk, ssds);
	command->flags |= RECA_F_JOIN | RECA_F_HOLD;
	return control_run(RECA_IOC_START, "start", command);
}

static enum status start_afresh(struct reca_command *command, struct config *config,
				const struct blockdev *disk, struct ssds *ssds)
{
	notice("%s: %s", command->name, command->message);
	notice("%s: discarding the dirty data; check the filesystem on the disk", command->name);
	list_discarded(config, ssds);
	if (config_in_pool(config))
		return rejoin_afresh(command, config, disk, ssds);
	/*
	 * A single SSD keeps its uuid, so that the record holds wherever the power fails.
	 * A pair's terms start again, and an SSD that it once left behind would outrank them.
	 */
	if (pairing_was_pair(ssds)) {
		if (!ssds_at(ssds, RECA_SSD))
			swap(ssds->dev[RECA_SSD], ssds->dev[RECA_READ_SSD]);
		config->detached = true;
		pairing_add_ssds(config, ssds);
		if (intent_save(config) || intent_announce(config))
			return STATUS_FAILED;
		describe(command, config, disk, ssds);
	}
	command->flags |= RECA_F_FORMAT;
	return control_run(RECA_IOC_START, "start", command);
}

static enum status report_start(int err, const struct reca_command *command)
{
	enum status status = control_report(err, "start", command);

	if (err == -ENOLINK)
		fail("bring the write SSD back if you can. Otherwise 'recactl start -c %s --force'\n"
		     "starts without those writes; check the filesystem then",
		     command->name);
	if (err == -ENOENT)
		fail("if it has left the pool for good, 'recactl delete -c %s --force' frees its disk",
		     command->name);
	if (err == -ESTALE)
		fail("start it again with one of:\n"
		     "  --keep-dirty     the dirty data wins, over what changed on the disk\n"
		     "  --discard-dirty  the disk wins, and the dirty data is lost");
	return status;
}

static void explain_cold_start(const struct reca_command *command, const char *why)
{
	struct live live;

	if (strncmp(command->message, COLD_NOTICE, strlen(COLD_NOTICE)) != 0)
		return;
	notice("%s: %s.\nIf nothing else ever writes the disk, 'recactl edit -c %s --sole-writer yes' keeps them",
	       command->name, why, command->name);
	if (live_find(command->name, &live) && live_dirty_bytes(&live))
		notice("%s of dirty data is kept, and wins over any such write. If there was one, check\n"
		       "the filesystem. 'recactl clean -c %s' makes the bare disk safe to use",
		       human_size(live_dirty_bytes(&live)).text, command->name);
}

/*
 * A pool has no place for a disk whose command was killed just before it joined, or just after it
 * left.
 */
static bool is_ssd_fault(int err)
{
	return err == -EIO || err == -EUCLEAN || err == -ENODATA || err == -ENOENT;
}

static enum status start_on(struct config *config, const struct blockdev *disk, struct ssds *ssds,
			    uint64_t options)
{
	struct reca_command command;
	char why[REASON_SIZE] = "";
	int err;

	describe(&command, config, disk, ssds);
	if (config->must_start_cold ||
	    (!config->tiered && !config->sole_writer && !watch_covers(config, disk, ssds, why)))
		command.flags |= RECA_F_COLD;
	if (options & OPT(KEEP_DIRTY))
		command.flags |= RECA_F_KEEP_DIRTY;
	if (options & OPT(FORCE))
		command.flags |= RECA_F_ACCEPT_LOSS;
	err = control_send(RECA_IOC_START, &command);
	if (err == -ESTALE && options & OPT(DISCARD_DIRTY))
		return start_afresh(&command, config, disk, ssds);
	if (is_ssd_fault(err) && config->disk_complete) {
		notice("%s: %s", config->name, *command.message ? command.message : strerror(-err));
		return lose_ssds(config, disk);
	}
	if (report_start(err, &command))
		return STATUS_FAILED;
	if (config->must_start_cold)
		cold_forget(config);
	else
		explain_cold_start(&command, why);
	return STATUS_DONE;
}

/* The SSD outranks the record, which is corrected once the cache runs. */
static void learn_data_offset(struct config *config, const struct ssds *ssds)
{
	struct offline_report report;

	reca_for_each_ssd(dev) {
		if (ssds_at(ssds, dev) && pairing_read_relative(config, &ssds->dev[dev], &report)) {
			config->data_offset = report.data_offset;
			return;
		}
	}
}

/* The SSD of a pair that is left behind cannot know it, and must never be used alone. */
static enum status start_with_ssds(struct config *config, const struct blockdev *disk,
				   uint64_t options)
{
	struct config before = *config;
	struct ssds ssds;

	if (choose_ssds(config, disk, &ssds))
		return STATUS_FAILED;
	learn_data_offset(config, &ssds);
	if (backing_take(disk, config->data_offset))
		return STATUS_FAILED;
	if (config->ssds != SSDS_BOTH || !record_writable() ||
	    (ssds_at(&ssds, RECA_SSD) && ssds_at(&ssds, RECA_READ_SSD)))
		return start_on(config, disk, &ssds, options);
	pairing_keep_only(config, ssds_at(&ssds, RECA_SSD) ? RECA_SSD : RECA_READ_SSD);
	if (!intent_save(config) && !start_on(config, disk, &ssds, options))
		return STATUS_DONE;
	if (!config->detached && !memcmp(config->uuid, before.uuid, sizeof(before.uuid)))
		intent_save(&before);
	return STATUS_FAILED;
}

static enum status start_as_found(struct config *config, const struct blockdev *disk,
				  uint64_t options)
{
	int missing;

	/* The initramfs must not bring back the dirty data that a detach has given up. */
	if (config->detached && !config->ssd_lost)
		return intent_announce(config) ?: start_alone(config, disk);
	if (config->detached)
		return start_reformatted(config, disk) ? STATUS_DONE : start_degraded(config, disk);
	if (config->disk_complete && !pairing_count_ssds(config, &missing)) {
		notice("the SSD of '%s' is missing, blank or unreadable", config->name);
		return lose_ssds(config, disk);
	}
	return start_with_ssds(config, disk, options);
}

enum status start_tenants_and_pins(const struct live *live)
{
	enum status status;

	if (live->tiered)
		return STATUS_DONE;
	status = tenants_follow_record(live);
	return pins_follow_record(live) ?: status;
}

enum status start_cache(struct config *config, const struct blockdev *disk, uint64_t options)
{
	bool guarded = guard_lower(disk);
	struct live live;

	hide_disk(disk);
	if (start_as_found(config, disk, options)) {
		if (guarded)
			guard_raise(disk);
		return STATUS_FAILED;
	}
	mark_stopped(config->name, false);
	FORMAT(config->disk_path, "%s", disk->node);
	if (live_find(config->name, &live)) {
		pairing_set_live_ssds(config, &live);
		if (start_tenants_and_pins(&live))
			notice("'%s' has started all the same; once that is mended, run 'recactl boot reload'",
			       live.name);
	}
	return nodes_link(config->name) ?: live_finish_start(config->name, &config->knobs);
}

enum status start_briefly(struct config *config, bool keep_dirty, struct live *live)
{
	struct blockdev disk;

	if (pairing_find_disk(config, &disk) ||
	    start_cache(config, &disk, keep_dirty ? OPT(KEEP_DIRTY) : 0))
		return STATUS_FAILED;
	return running_require(config->name, live);
}

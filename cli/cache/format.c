// SPDX-License-Identifier: GPL-2.0
#include "backing.h"
#include "control.h"
#include "device/signature.h"
#include "files/lineage.h"
#include "files/record.h"
#include "format.h"
#include "hide.h"
#include "intent.h"
#include "marks.h"
#include "nodes.h"
#include "pairing.h"
#include "pool.h"
#include "vet.h"

struct job {
	unsigned long request;
	const char *verb;
	const struct ssds *ssds;
	const struct blockdev *tier_disk;
	uint32_t block_bytes;
	struct reca_command command;
	char contents[RECA_NR_DEVS][REASON_SIZE];
};

enum status format_take_ssds(const struct arguments *args, const struct blockdev *disk,
			     struct ssds *ssds)
{
	const char *second = args->value[OPT_READ_SSD];

	memset(ssds, 0, sizeof(*ssds));
	if ((args->ssd && blockdev_from_path(args->ssd, &ssds->dev[RECA_SSD])) ||
	    (second && blockdev_from_path(second, &ssds->dev[RECA_READ_SSD])))
		return STATUS_FAILED;
	if (args->ssd && second &&
	    blockdev_overlap(&ssds->dev[RECA_SSD], &ssds->dev[RECA_READ_SSD]))
		return fail("the SSDs %s and %s are the same device, or overlap", args->ssd,
			    second);
	reca_for_each_ssd(dev) {
		const struct blockdev *ssd = ssds_at(ssds, dev);

		if (ssd && blockdev_is_hung(ssd->path))
			return fail("%s has hung, and must answer or be reset first", ssd->path);
		if (ssd && vet_roles(disk, ssd, args->given & OPT(SLOW_SSD)))
			return STATUS_FAILED;
	}
	return STATUS_DONE;
}

enum status format_take_devices(const struct arguments *args, struct config *config,
				struct blockdev *disk, struct ssds *ssds)
{
	if (record_lock(args->cache) || vet_name_free(args->cache) ||
	    blockdev_from_path(args->disk, disk) || format_take_ssds(args, disk, ssds) ||
	    (args->ssd && vet_apart(disk, &ssds->dev[RECA_SSD])) || vet_disk(args->cache, disk))
		return STATUS_FAILED;
	*config = (struct config){ .detached = true, .scan_as_disk = true };
	FORMAT(config->name, "%s", args->cache);
	pairing_set_disk(config, disk);
	return STATUS_DONE;
}

/* @how is RECA_F_FORMAT or RECA_F_JOIN. */
static enum status ask_driver(struct job *job, const struct config *config,
			      const struct blockdev *disk, unsigned int how)
{
	int err;

	control_describe(&job->command, config, disk, job->ssds);
	job->command.tier_block_bytes = job->block_bytes;
	job->command.flags |= how | RECA_F_DRY_RUN;
	if (job->request == RECA_IOC_START && intent_needs_hold(config))
		job->command.flags |= RECA_F_HOLD;
	err = control_send(job->request, &job->command);
	return err ? control_report(err, job->verb, &job->command) : STATUS_DONE;
}

/* Makes every check, and writes nothing. */
static enum status rehearse(struct job *job, struct config *config, const struct blockdev *disk,
			    bool force)
{
	reca_for_each_ssd(dev) {
		const struct blockdev *ssd = ssds_at(job->ssds, dev);

		if (ssd && ((disk && vet_apart(disk, ssd)) ||
			    vet_ssd(config->name, ssd, force, job->contents[dev])))
			return STATUS_FAILED;
	}
	if (job->tier_disk && vet_ssd(config->name, disk, force, job->contents[RECA_DISK]))
		return STATUS_FAILED;
	pairing_add_ssds(config, job->ssds);
	return ask_driver(job, config, disk, RECA_F_FORMAT);
}

static enum status perform(struct job *job)
{
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		const struct blockdev *device = dev == RECA_DISK ? job->tier_disk :
						&job->ssds->dev[dev];

		if (!*job->contents[dev])
			continue;
		notice("erasing %s, which holds %s", device->path, job->contents[dev]);
		if (signature_wipe(device))
			return STATUS_FAILED;
	}
	job->command.flags &= ~RECA_F_DRY_RUN;
	return control_run(job->request, job->verb, &job->command);
}

static enum status record_and_start(struct job *job, const struct config *config,
				    const struct blockdev *disk)
{
	enum status status;

	if (record_clear_beside(config->name))
		return STATUS_FAILED;
	hide_disk(disk);
	if (intent_save(config) || backing_take(disk, config->data_offset) || perform(job)) {
		unhide_disk(disk);
		if (!record_exists(config->name) || !record_remove(config->name))
			mark_unannounced(config->name, false);
		return STATUS_FAILED;
	}
	mark_stopped(config->name, false);
	status = nodes_link(config->name) ?: live_finish_start(config->name, &config->knobs);
	return intent_reconcile(config->name) ?: status;
}

/*
 * The other records of a pool must know of a second SSD before it is formatted, as any may start
 * first.
 */
static enum status record_and_attach(struct job *job, const struct config *config,
				     const struct live *live)
{
	enum status status = intent_hold(live) ?:
				     intent_save(config) ?:
				     pool_tell_ssds(config) ?:
							      perform(job);

	return intent_reconcile(live->name) ?: status;
}

enum status format_and_start(struct config *config, const struct blockdev *disk,
			     const struct ssds *ssds, uint32_t block_bytes, bool force)
{
	struct job job = {
		.request = RECA_IOC_START,
		.verb = "create",
		.ssds = ssds,
		.tier_disk = block_bytes ? disk : NULL,
		.block_bytes = block_bytes,
	};

	return rehearse(&job, config, disk, force) ?: record_and_start(&job, config, disk);
}

enum status format_rehearse(struct config *config, const struct blockdev *disk,
			    const struct ssds *ssds, bool force)
{
	struct job job = { .request = RECA_IOC_START, .verb = "create", .ssds = ssds };

	return rehearse(&job, config, disk, force);
}

enum status format_start_bare(struct config *config, const struct blockdev *disk, bool dry_run)
{
	struct job job = { .request = RECA_IOC_START, .verb = "create", .ssds = &(struct ssds){} };

	lineage_begin_bare(config->uuid);
	return ask_driver(&job, config, disk, RECA_F_NO_SSD) ?:
		       dry_run				     ? STATUS_DONE :
							       record_and_start(&job, config, disk);
}

enum status format_and_attach(struct config *config, const struct live *live,
			      const struct ssds *ssds, bool force)
{
	struct job job = { .request = RECA_IOC_ATTACH, .verb = "attach an SSD to", .ssds = ssds };

	return rehearse(&job, config, NULL, force) ?: record_and_attach(&job, config, live);
}

enum status format_join(const struct config *config, const struct blockdev *disk,
			const struct ssds *ssds, bool dry_run)
{
	struct job job = { .request = RECA_IOC_START, .verb = "create", .ssds = ssds };
	struct live live;

	if (!live_find(config->name, &live))
		return ask_driver(&job, config, disk, RECA_F_JOIN) ?:
		       dry_run ? STATUS_DONE : record_and_start(&job, config, disk);
	job.request = RECA_IOC_ATTACH;
	job.verb = "attach an SSD to";
	return ask_driver(&job, config, NULL, RECA_F_JOIN) ?:
		       dry_run				   ? STATUS_DONE :
							     record_and_attach(&job, config, &live);
}

enum status format_again(struct config *config, const struct blockdev *disk,
			 const struct blockdev *ssd)
{
	struct ssds ssds = { .dev[RECA_SSD] = *ssd };
	struct job job = { .request = RECA_IOC_START, .verb = "start", .ssds = &ssds };
	struct config next = *config;

	if (backing_take(disk, config->data_offset) ||
	    rehearse(&job, &next, disk, pairing_was_ssd(config, ssd)))
		return STATUS_FAILED;
	notice("'%s' has lost what was on its SSD, and formats %s again", config->name, ssd->path);
	/* If this fails, the SSD's later generation outranks the record. */
	if (record_writable())
		intent_save(&next);
	*config = next;
	return perform(&job);
}

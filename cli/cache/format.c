// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "device/signature.h"
#include "files/record.h"
#include "format.h"
#include "hook.h"
#include "marks.h"
#include "pairing.h"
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

enum status format_take_ssds(const struct arguments *args, struct ssds *ssds)
{
	const char *second = args->value[OPT_READ_SSD];

	memset(ssds, 0, sizeof(*ssds));
	if ((args->ssd && blockdev_from_path(args->ssd, &ssds->dev[RECA_SSD])) ||
	    (second && blockdev_from_path(second, &ssds->dev[RECA_READ_SSD])))
		return STATUS_FAILED;
	if (args->ssd && second && blockdev_overlap(&ssds->dev[RECA_SSD], &ssds->dev[RECA_READ_SSD]))
		return fail("the SSDs %s and %s are the same device, or overlap", args->ssd, second);
	return STATUS_DONE;
}

enum status format_take_devices(const struct arguments *args, struct config *config,
				struct blockdev *disk, struct ssds *ssds)
{
	if (record_lock(args->cache) || vet_name_free(args->cache) ||
	    blockdev_from_path(args->disk, disk) || format_take_ssds(args, ssds) ||
	    vet_apart(disk, &ssds->dev[RECA_SSD]) || vet_disk(args->cache, disk))
		return STATUS_FAILED;
	*config = (struct config){ .detached = true };
	FORMAT(config->name, "%s", args->cache);
	pairing_set_disk(config, disk);
	return STATUS_DONE;
}

/* Makes every check, and writes nothing. */
static enum status rehearse(struct job *job, struct config *config, const struct blockdev *disk,
			    bool force)
{
	int err;

	reca_for_each_ssd(dev) {
		const struct blockdev *ssd = ssds_at(job->ssds, dev);

		if (ssd && ((disk && vet_apart(disk, ssd)) ||
			    vet_ssd(config->name, ssd, force, job->contents[dev])))
			return STATUS_FAILED;
	}
	if (job->tier_disk && vet_ssd(config->name, disk, force, job->contents[RECA_DISK]))
		return STATUS_FAILED;
	pairing_add_ssds(config, job->ssds);
	control_describe(&job->command, config, disk, job->ssds);
	job->command.tier_block_bytes = job->block_bytes;
	job->command.flags |= RECA_F_FORMAT | RECA_F_DRY_RUN;
	err = control_send(job->request, &job->command);
	return err ? control_report(err, job->verb, &job->command) : STATUS_DONE;
}

static enum status perform(struct job *job)
{
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		const struct blockdev *device = dev == RECA_DISK ? job->tier_disk : &job->ssds->dev[dev];

		if (!*job->contents[dev])
			continue;
		notice("erasing %s, which holds %s", device->path, job->contents[dev]);
		if (signature_wipe(device))
			return STATUS_FAILED;
	}
	job->command.flags &= ~RECA_F_DRY_RUN;
	return control_run(job->request, job->verb, &job->command);
}

/* The record comes first, or a power cut could leave dirty data on an SSD that none names. */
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

	if (rehearse(&job, config, disk, force) || record_save(config))
		return STATUS_FAILED;
	if (perform(&job)) {
		record_remove(config->name);
		return STATUS_FAILED;
	}
	mark_stopped(config->name, false);
	return live_link(config->name) ?: hook_run(config);
}

/* Sets @unrecorded if it leaves an SSD in use that the next boot might not know of. */
static enum status attach_and_record(struct job *job, const struct config *config, bool *unrecorded)
{
	struct reca_command undo;

	if (perform(job))
		return STATUS_FAILED;
	if (!record_save(config) && !hook_run(config))
		return STATUS_DONE;
	control_name(&undo, config->name, 0);
	control_forget_signal();
	*unrecorded = control_run(RECA_IOC_DETACH, "detach", &undo);
	if (*unrecorded)
		return fail("keep '%s' out of write-back until it has been detached", config->name);
	if (!record_detached(config->name))
		hook_run(config);
	return fail("the SSD is not attached");
}

/*
 * Here the record comes last, or a power cut would leave a disk in use waiting for
 * an SSD that was never formatted. Until then, nothing may get dirty.
 */
enum status format_and_attach(struct config *config, const struct live *live,
			      const struct ssds *ssds, bool force)
{
	struct job job = { .request = RECA_IOC_ATTACH, .verb = "attach an SSD to", .ssds = ssds };
	struct knobs usual = {}, safe = { .value[KNOB_WRITE_POLICY] = "wt" };
	bool unrecorded = false;
	enum status status;

	if (rehearse(&job, config, NULL, force))
		return STATUS_FAILED;
	live_choice(live, knob_names[KNOB_WRITE_POLICY], usual.value[KNOB_WRITE_POLICY]);
	if (!strstr(usual.value[KNOB_WRITE_POLICY], "wb"))
		return attach_and_record(&job, config, &unrecorded);
	status = live_set_knobs(live, &safe) ?: attach_and_record(&job, config, &unrecorded);
	return unrecorded ? status : live_set_knobs(live, &usual) ?: status;
}

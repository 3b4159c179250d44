// SPDX-License-Identifier: GPL-2.0
/*
 * Clean, change the record, erase the SSD. With the record first, a power cut
 * would bring the disk up without its dirty data. With it last, the next boot
 * would wait for an SSD that is no more.
 */
#include <fcntl.h>
#include <unistd.h>

#include "control.h"
#include "device/identity.h"
#include "device/signature.h"
#include "files/record.h"
#include "hook.h"
#include "marks.h"
#include "pairing.h"
#include "release.h"
#include "running.h"
#include "stopped.h"

static enum status release_running(const struct live *live, enum release_kind kind, bool force)
{
	unsigned int flags = force ? RECA_F_FORCE : 0;
	struct reca_command command;
	uint64_t doomed;

	if ((kind == RELEASE_DELETE && running_check_unclaimed(live, "delete")) ||
	    running_drain(live, force, &doomed))
		return STATUS_FAILED;
	control_name(&command, live->name, flags);
	if (kind == RELEASE_DELETE ? running_stop(live, "delete", flags | RECA_F_DRAIN) :
				     control_run(RECA_IOC_DETACH, "detach", &command))
		return STATUS_FAILED;
	running_report_loss(live->name, doomed);
	return STATUS_DONE;
}

/* If it cannot be, it holds a cache that no record names, which does no harm. */
static void erase(const struct blockdev *dev)
{
	int fd = blockdev_open(dev->node, O_RDWR | O_EXCL);
	int err = fd < 0 ? fd : offline_erase(fd);

	if (fd >= 0)
		close(fd);
	if (err)
		notice("the old cache on %s could not be erased: %s", dev->node, strerror(-err));
}

static enum status forget(const struct config *config, enum release_kind kind)
{
	struct offline_report report;
	struct blockdev disk, ssd;
	bool found;

	if (kind == RELEASE_DELETE ? record_remove(config->name) : record_detached(config->name))
		return STATUS_FAILED;
	found = identity_find(config->disk_id, &disk) == 1;
	if (found)
		guard_lower(&disk);
	if (hook_run(config))
		return STATUS_FAILED;
	reca_for_each_ssd(dev)
		if (pairing_locate_ssd(config, dev, &ssd))
			erase(&ssd);
	if (config->tiered && found && signature_is_tier(&disk, &report) &&
	    !memcmp(report.uuid, config->uuid, sizeof(report.uuid)))
		erase(&disk);
	return STATUS_DONE;
}

/* From the driver, as a running cache need not have a record. */
static void describe(const struct live *live, struct config *config)
{
	struct blockdev disk;

	FORMAT(config->name, "%s", live->name);
	config->tiered = live->tiered;
	pairing_set_live_ssds(config, live);
	if (blockdev_from_name(live->disk, &disk))
		pairing_set_disk(config, &disk);
}

static enum status destroy_volume(const char *name, bool force)
{
	struct config config = {};
	struct live live;

	if (!force)
		return fail("'%s' is a tiered volume: deleting it destroys all its data, and needs --force",
			    name);
	if (!live_find(name, &live))
		return record_load(name, &config) ?: forget(&config, RELEASE_DELETE);
	describe(&live, &config);
	return running_check_unclaimed(&live, "delete") ?:
	       running_stop(&live, "delete", RECA_F_FORCE) ?: forget(&config, RELEASE_DELETE);
}

enum status release(const struct arguments *args, enum release_kind kind)
{
	bool force = args->given & OPT(FORCE);
	struct config config = {};
	struct live live;

	if (record_lock(args->cache) ||
	    (kind == RELEASE_DETACH && running_refuse_tiered(args->cache, "detach")))
		return STATUS_FAILED;
	if (running_is_tiered(args->cache))
		return destroy_volume(args->cache, force);
	if (live_find(args->cache, &live)) {
		describe(&live, &config);
		return release_running(&live, kind, force) ?: forget(&config, kind);
	}
	if (!record_load(args->cache, &config))
		return stopped_drain(&config, args->given & OPT(KEEP_DIRTY), force) ?:
		       forget(&config, kind);
	if (kind != RELEASE_DELETE || !force || !record_exists(args->cache))
		return STATUS_FAILED;
	notice("forgetting '%s' with its SSD untouched; 'recactl check' can save its dirty data",
	       args->cache);
	config = (struct config){ .detached = true };
	FORMAT(config.name, "%s", args->cache);
	return forget(&config, kind);
}

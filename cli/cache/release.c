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
static void erase(const struct config *config, enum reca_dev dev)
{
	struct blockdev ssd;
	int fd, err;

	if (!pairing_locate_ssd(config, dev, &ssd))
		return;
	fd = blockdev_open(ssd.node, O_RDWR | O_EXCL);
	err = fd < 0 ? fd : offline_erase(fd);
	if (fd >= 0)
		close(fd);
	if (err)
		notice("the old cache on %s could not be erased: %s", ssd.node, strerror(-err));
}

static enum status forget(const struct config *config, enum release_kind kind)
{
	struct blockdev disk;

	if (kind == RELEASE_DELETE ? record_remove(config->name) : record_detached(config->name))
		return STATUS_FAILED;
	if (identity_find(config->disk_id, &disk) == 1)
		guard_lower(&disk);
	if (hook_run(config))
		return STATUS_FAILED;
	reca_for_each_ssd(dev)
		erase(config, dev);
	return STATUS_DONE;
}

/* From the driver, as a running cache need not have a record. */
static void describe(const struct live *live, struct config *config)
{
	struct blockdev disk;

	FORMAT(config->name, "%s", live->name);
	pairing_set_live_ssds(config, live);
	if (blockdev_from_name(live->disk, &disk))
		pairing_set_disk(config, &disk);
}

enum status release(const struct arguments *args, enum release_kind kind)
{
	bool force = args->given & OPT(FORCE);
	struct config config = {};
	struct live live;

	if (record_lock(args->cache))
		return STATUS_FAILED;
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

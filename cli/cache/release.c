// SPDX-License-Identifier: GPL-2.0
/*
 * Clean, change the record, let the SSD go, erase it. With the record before the cleaning, a
 * power cut would bring the disk up without its dirty data. With it any later, dirty data that
 * was given up could come back over newer writes.
 */
#include <fcntl.h>
#include <unistd.h>

#include "control.h"
#include "copies.h"
#include "device/identity.h"
#include "device/signature.h"
#include "files/record.h"
#include "hide.h"
#include "intent.h"
#include "losses.h"
#include "marks.h"
#include "pairing.h"
#include "release.h"
#include "running.h"
#include "stopped.h"
#include "walk.h"

/* A record that is broken cannot be edited, but a delete can do without it. */
static enum status record_give_up(const struct config *cache, enum release_kind kind)
{
	char why[REASON_SIZE];
	struct config config;

	if (!record_exists(cache->name))
		return STATUS_DONE;
	if (!record_read(cache->name, &config, why))
		return kind == RELEASE_DETACH ? fail("%s", why) :
		       intent_remove(cache->name) ?: intent_announce(cache);
	/* The record may be of an earlier generation, which would not give this one up. */
	if (!cache->detached)
		memcpy(config.uuid, cache->uuid, sizeof(config.uuid));
	pairing_give_up_ssds(&config, false);
	return intent_save(&config) ?: intent_announce(&config);
}

/* The long part comes before the hold, which would stay if we were killed meanwhile. */
static enum status drain_for_good(const struct live *live, bool force, bool *abandon)
{
	if (!force && running_drain(live, false, abandon))
		return STATUS_FAILED;
	return intent_hold(live) ?: running_drain(live, force, abandon);
}

static enum status drop_ssds(const struct live *live, enum release_kind kind, bool force)
{
	unsigned int flags = force ? RECA_F_FORCE : 0;
	struct reca_command command;

	if (kind == RELEASE_DELETE)
		return running_stop(live, "delete", flags | RECA_F_DRAIN);
	control_name(&command, live->name, flags);
	return control_run(RECA_IOC_DETACH, "detach", &command);
}

/* The list comes first, as nothing remembers the sectors afterwards. */
static void list_doomed(const char *name)
{
	struct sector_list doomed = {};

	walk_list_dirty(name, &doomed);
	losses_report(name, doomed.extents, doomed.count, GIVEN_UP);
	free(doomed.extents);
}

static enum status let_go(const struct live *live, const struct config *cache,
			  enum release_kind kind, bool force)
{
	uint64_t doomed;
	bool abandon;

	if (drain_for_good(live, force, &abandon))
		return STATUS_FAILED;
	doomed = abandon ? live_dirty_bytes(live) : 0;
	if (doomed)
		list_doomed(live->name);
	/* A delete that loses nothing leaves an empty cache, with which the record still holds. */
	if ((kind == RELEASE_DETACH || abandon) && record_give_up(cache, kind))
		return fail("the cache is kept, as the change could not be recorded");
	if (drop_ssds(live, kind, force))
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

static void free_devices(const struct config *config)
{
	struct offline_report report;
	struct blockdev disk, ssd;

	reca_for_each_ssd(dev) {
		/* Another path to it, which a search might find, would hang as well. */
		if (blockdev_is_hung(config_ssd_path(config, dev)))
			notice("%s has hung, so the old cache on it is not erased", config_ssd_path(config, dev));
		else if (pairing_locate_ssd(config, dev, &ssd))
			erase(&ssd);
	}
	if (config->tiered && identity_find(config->disk_id, &disk) == 1 &&
	    signature_is_tier(&disk, &report) &&
	    !memcmp(report.uuid, config->uuid, sizeof(report.uuid)))
		erase(&disk);
}

/* Of a cache that does not run. */
static enum status forget(const struct config *config, enum release_kind kind)
{
	struct blockdev disk;

	if (kind == RELEASE_DELETE ? intent_remove(config->name) : record_give_up(config, kind))
		return STATUS_FAILED;
	if (identity_find(config->disk_id, &disk) == 1) {
		guard_lower(&disk);
		if (kind == RELEASE_DELETE)
			unhide_disk(&disk);
	}
	if (intent_announce(config))
		return STATUS_FAILED;
	free_devices(config);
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
		return copies_load_original(name, &config) ?: forget(&config, RELEASE_DELETE);
	describe(&live, &config);
	return running_check_unclaimed(&live, "delete") ?:
	       running_stop(&live, "delete", RECA_F_FORCE) ?: forget(&config, RELEASE_DELETE);
}

static enum status release_running(const struct live *live, enum release_kind kind, bool force)
{
	struct config config = {};

	describe(live, &config);
	if (kind == RELEASE_DELETE && running_check_unclaimed(live, "delete"))
		return STATUS_FAILED;
	if (let_go(live, &config, kind, force)) {
		intent_reconcile(live->name);
		return STATUS_FAILED;
	}
	if (kind == RELEASE_DELETE)
		return forget(&config, kind);
	free_devices(&config);
	return intent_reconcile(live->name);
}

static enum status forget_broken(const char *name)
{
	struct config config = { .detached = true };

	notice("forgetting '%s' with its SSD untouched; 'recactl check' can save its dirty data",
	       name);
	FORMAT(config.name, "%s", name);
	return forget(&config, RELEASE_DELETE);
}

enum status release(const struct arguments *args, enum release_kind kind)
{
	bool force = args->given & OPT(FORCE);
	char why[REASON_SIZE];
	struct config config;
	struct live live;

	if (record_lock(args->cache) ||
	    (kind == RELEASE_DETACH && running_refuse_tiered(args->cache, "detach")))
		return STATUS_FAILED;
	if (running_is_tiered(args->cache))
		return destroy_volume(args->cache, force);
	if (live_find(args->cache, &live))
		return release_running(&live, kind, force);
	if (kind == RELEASE_DELETE && force && record_exists(args->cache) &&
	    !record_read(args->cache, &config, why)) {
		notice("%s", why);
		return forget_broken(args->cache);
	}
	return copies_load_original(args->cache, &config) ?:
	       stopped_drain(&config, args->given & OPT(KEEP_DIRTY), force) ?: forget(&config, kind);
}

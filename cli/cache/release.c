// SPDX-License-Identifier: GPL-2.0
/*
 * Clean, change the record, let the SSD go, erase it. With the record before the cleaning, a
 * power cut would bring the disk up without its dirty data. With it any later, dirty data that
 * was given up could come back over newer writes.
 */
#include <fcntl.h>
#include <unistd.h>

#include "backing.h"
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
#include "pool.h"
#include "release.h"
#include "roster.h"
#include "running.h"
#include "start.h"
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
	if (!cache->detached) {
		uuid_copy(config.uuid, cache->uuid);
		pairing_set_volume(&config, config_identity(cache), config_in_pool(cache));
	}
	pairing_give_up_ssds(&config, false);
	return intent_save(&config) ?: intent_announce(&config);
}

/*
 * A cache that has no place in its pool starts only if its record says that the disk has
 * everything.
 */
static enum status record_leaving(const struct config *cache)
{
	char why[REASON_SIZE];
	struct config config;

	if (!config_in_pool(cache) || !record_read(cache->name, &config, why) ||
	    config.disk_complete)
		return STATUS_DONE;
	config.disk_complete = true;
	return record_save(&config);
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
	if (kind == RELEASE_DETACH || abandon ? record_give_up(cache, kind) : record_leaving(cache))
		return fail("the cache is kept, as the change could not be recorded");
	if (drop_ssds(live, kind, force))
		return STATUS_FAILED;
	running_report_loss(live->name, doomed);
	return STATUS_DONE;
}

/* If it cannot be, it holds a cache that no record names, which does no harm. */
static void erase(const struct config *config, const struct blockdev *dev)
{
	int fd = blockdev_open(dev->node, O_RDWR | O_EXCL);
	struct offline_report report;
	int err = min(fd, 0);

	/* The SSD says whether it is shared, as the record may be older than the pool. */
	if (!err && (offline_identify(fd, &report) ? !config_in_pool(config) :
		     !report.pool || roster_is_empty(config, fd, dev->node)))
		err = offline_erase(fd);
	if (fd >= 0)
		close(fd);
	if (err)
		notice("the old cache on %s could not be erased: %s", dev->node, strerror(-err));
}

static void free_devices(const struct config *config)
{
	struct offline_report report;
	struct blockdev disk, ssd;
	struct live other;

	if (live_find_pool(config->uuid, &other)) {
		roster_sweep(config, true);
		return;
	}
	if (config_in_pool(config))
		stopped_leave(config);
	reca_for_each_ssd(dev) {
		/* Another path to it, which a search might find, would hang as well. */
		if (blockdev_is_hung(config_ssd_path(config, dev)))
			notice("%s has hung, so the old cache on it is not erased",
			       config_ssd_path(config, dev));
		else if (pairing_locate_ssd(config, dev, &ssd))
			erase(config, &ssd);
	}
	if (config->tiered && identity_find(config->disk_id, &disk) == 1 &&
	    signature_is_tier(&disk, &report) &&
	    !memcmp(report.uuid, config->uuid, sizeof(report.uuid)))
		erase(config, &disk);
}

/* Of a cache that does not run. */
static enum status forget(const struct config *config, enum release_kind kind)
{
	struct blockdev disk;

	if (kind == RELEASE_DELETE ? intent_remove(config->name) : record_give_up(config, kind))
		return STATUS_FAILED;
	if (identity_find(config->disk_id, &disk) == 1) {
		guard_lower(&disk);
		if (kind == RELEASE_DELETE) {
			unhide_disk(&disk);
			backing_explain(&disk, config->data_offset);
		}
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
	struct config recorded;

	/* Even if it has lost the SSD, it may have a place there. */
	if (pool_peek(live->name, &recorded))
		*config = recorded;
	FORMAT(config->name, "%s", live->name);
	config->tiered = live->tiered;
	config->data_offset = live_data_offset(live);
	pairing_set_live_ssds(config, live);
	if (blockdev_from_name(live->disk, &disk))
		pairing_set_disk(config, &disk);
}

static enum status destroy_volume(const char *name, bool force)
{
	struct config config = {};
	struct live live;

	if (!force)
		return fail(
			"'%s' is a tiered volume: deleting it destroys all its data, and needs --force",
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

/* @disk is NULL unless the pool has said how much is dirty. */
static enum status give_up_place(const struct config *config, const struct reca_pool_disk *disk,
				 bool force)
{
	if (disk && !force)
		return fail("'%s' is kept; --force would give up its %s of dirty data",
			    config->name, human_size(disk->dirty_bytes).text);
	if (!config->disk_complete && !force)
		return fail(
			"'%s' is kept; --force would give up any dirty data that it has in the pool",
			config->name);
	if (disk)
		running_report_loss(config->name, disk->dirty_bytes);
	else if (config->disk_complete)
		notice("%s: its disk has everything, so the SSD is not needed", config->name);
	else
		notice("%s: gave up any dirty data on the SSD; check the filesystem on the disk",
		       config->name);
	return STATUS_DONE;
}

static enum status release_started(struct live *live, enum release_kind kind, bool force)
{
	enum status status = release_running(live, kind, force);
	char name[RECA_NAME_SIZE];

	FORMAT(name, "%s", live->name);
	return (live_find(name, live) ? running_put_down(live, false) : STATUS_DONE) ?: status;
}

/* Its pool runs, and holds the SSD. */
static enum status release_stopped_member(const struct config *config, enum release_kind kind,
					  uint64_t options)
{
	struct config started = *config;
	bool force = options & OPT(FORCE);
	struct reca_pool_disk disk;
	bool known = roster_find(config, &disk);
	struct live live;

	if (config->detached || (known && !disk.dirty_bytes))
		return forget(config, kind);
	if (!start_briefly(&started, options & OPT(KEEP_DIRTY), &live))
		return release_started(&live, kind, force);
	return give_up_place(config, known ? &disk : NULL, force) ?: forget(config, kind);
}

static enum status release_stopped(const char *name, enum release_kind kind, uint64_t options)
{
	bool force = options & OPT(FORCE), stray = false;
	enum status status = STATUS_DONE;
	char why[REASON_SIZE];
	struct config config;
	struct live other;

	if (kind == RELEASE_DELETE && !record_exists(name))
		status = roster_forget_stray(name, force, &stray);
	if (stray)
		return status;
	if (kind == RELEASE_DELETE && force && record_exists(name) &&
	    !record_read(name, &config, why)) {
		notice("%s", why);
		return forget_broken(name);
	}
	if (copies_load_original(name, &config))
		return STATUS_FAILED;
	if (live_find_pool(config.uuid, &other))
		return release_stopped_member(&config, kind, options);
	return stopped_drain(&config, options & OPT(KEEP_DIRTY), force) ?: forget(&config, kind);
}

static enum status release_one(const char *name, enum release_kind kind, uint64_t options)
{
	struct live live;

	return live_find(name, &live) ? release_running(&live, kind, options & OPT(FORCE)) :
					release_stopped(name, kind, options);
}

/*
 * The stopped caches come first: the running ones keep the pool up for them, and stay cached if one
 * fails.
 */
static enum status detach_pool(const struct config *config, uint64_t options)
{
	enum status status = STATUS_DONE;
	struct names names = {}, running = {};

	pool_members(config, &names);
	live_list(&running);
	for (int pass = 0; pass <= 1; pass++)
		for (size_t i = 0; i < names.count && !status; i++)
			if (names_have(&running, names.name[i]) == pass)
				status = record_lock(names.name[i]) ?:
						 release_one(names.name[i], RELEASE_DETACH,
							     options);
	names_free(&names);
	names_free(&running);
	return status;
}

/* This record may be the only one to know that the pair has left an SSD behind. */
static enum status hand_on(const char *name)
{
	char why[REASON_SIZE];
	struct config config;

	if (!record_read(name, &config, why))
		return STATUS_DONE;
	pool_learn_ssds(&config);
	return pool_tell_ssds(&config) ?: record_lock(name);
}

enum status release_locked(const char *name, enum release_kind kind, uint64_t options)
{
	struct config config;

	if (kind == RELEASE_DETACH && running_refuse_tiered(name, "detach"))
		return STATUS_FAILED;
	if (running_is_tiered(name))
		return destroy_volume(name, options & OPT(FORCE));
	if (!pool_peek(name, &config))
		return release_one(name, kind, options);
	return kind == RELEASE_DETACH ? detach_pool(&config, options) :
	       hand_on(name) ?:
					release_one(name, kind, options);
}

enum status release(const struct arguments *args, enum release_kind kind)
{
	return pool_lock(args->cache, false) ?: release_locked(args->cache, kind, args->given);
}

// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "device/users.h"
#include "files/record.h"
#include "intent.h"
#include "losses.h"
#include "marks.h"
#include "nodes.h"
#include "progress.h"
#include "running.h"
#include "walk.h"
#include "watch.h"

static void list_dirty(const char *name, const char *what)
{
	struct sector_list dirty = {};

	walk_list_dirty(name, &dirty);
	losses_report_briefly(name, dirty.extents, dirty.count, what);
	free(dirty.extents);
}

/* With @force, the caller lists what is stuck. */
static int send_clean(const struct live *live, bool force)
{
	struct reca_command command;
	struct progress progress;
	int err;

	if (!live_has_ssds(live))
		return 0;
	control_name(&command, live->name, 0);
	progress_begin(&progress, live, "cleaning", "stats/dirty_bytes");
	err = control_send(RECA_IOC_CLEAN, &command);
	progress_end(&progress);
	control_report(err, "clean", &command);
	if (err == -EIO && !force)
		list_dirty(live->name, "data that stays dirty");
	return err;
}

enum status running_clean(const struct live *live)
{
	return send_clean(live, false) ? STATUS_FAILED : STATUS_DONE;
}

enum status running_drain(const struct live *live, bool force, bool *abandon)
{
	int err = send_clean(live, force);

	*abandon = err;
	if (!err)
		return STATUS_DONE;
	/* An interruption or a refusal is no proof that the data cannot be saved. */
	if (err != -EIO)
		return STATUS_FAILED;
	if (force)
		return STATUS_DONE;
	return fail("the cache is kept; --force would give up its %s of dirty data",
		    human_size(live_dirty_bytes(live)).text);
}

void running_report_loss(const char *name, uint64_t doomed)
{
	if (doomed)
		notice("%s: gave up %s of dirty data; check the filesystem on the disk", name,
		       human_size(doomed).text);
}

enum status running_check_unclaimed(const struct live *live, const char *verb)
{
	char why[REASON_SIZE];
	struct blockdev dev;

	if (blockdev_from_name(live->device, &dev) && users_find_claim(&dev, why))
		return fail("cannot %s '%s' while it is in use: %s", verb, live->name, why);
	return STATUS_DONE;
}

enum status running_stop(const struct live *live, const char *verb, unsigned int flags)
{
	struct reca_command command;
	char why[REASON_SIZE];
	struct blockdev dev;
	struct live after;
	int err;

	control_name(&command, live->name, flags);
	err = control_send(RECA_IOC_STOP, &command);
	/* Even after an error: a stale link could come to name another cache's device. */
	if (!live_find(live->name, &after))
		nodes_unlink(live->name, live->device);
	if (err == -EBUSY && blockdev_from_name(live->device, &dev) && users_find_any(&dev, why))
		return fail("cannot %s '%s' while it is in use: %s", verb, live->name, why);
	return control_report(err, verb, &command);
}

/* A degraded cache's SSD has missed writes, so the next start must not trust it. */
static enum status forget_failed_ssd(const struct live *live, struct config *config)
{
	if (strcmp(live->state, "degraded") != 0 || !live_has_ssds(live) ||
	    !live_ssd_is(live, RECA_READ_SSD, RECA_SSD_NONE))
		return STATUS_DONE;
	notice("the SSD of '%s' has failed: it will start without one until 'recactl attach'",
	       live->name);
	pairing_give_up_ssds(config, config->reformat);
	return intent_save(config) ?: intent_announce(config);
}

/*
 * A cache that has gone a whole run without write-back needs its SSD no more than one that
 * never had it. The initramfs need not know: by the older record it only waits longer.
 */
static void note_disk_complete(const struct live *live, struct config *config)
{
	if (config->disk_complete || config->detached || knobs_write_back(&config->knobs) ||
	    strcmp(live->state, "running") != 0 || live_used_write_back(live) ||
	    !record_writable() || intent_hold(live) || live_used_write_back(live) ||
	    live_dirty_bytes(live))
		return;
	config->disk_complete = true;
	record_save(config);
}

/* A broken record is no reason not to stop. */
static enum status record_stop(const struct live *live)
{
	struct config config;

	if (!record_exists(live->name) || record_load(live->name, &config))
		return STATUS_DONE;
	if (intent_reconcile(live->name) || record_load(live->name, &config))
		return STATUS_FAILED;
	if (live->tiered)
		return STATUS_DONE;
	note_disk_complete(live, &config);
	return forget_failed_ssd(live, &config);
}

enum status running_put_down(const struct live *live, bool force)
{
	enum status status;

	if (running_check_unclaimed(live, "stop"))
		return STATUS_FAILED;
	status = record_stop(live);
	if (!live->tiered && live_has_ssds(live))
		watch_disk(live);
	if (force && !live->tiered && !strcmp(live->state, "failed"))
		list_dirty(live->name, "dirty data that only the failed SSD has");
	if (running_stop(live, "stop", force ? RECA_F_FORCE : 0)) {
		if (!status)
			intent_reconcile(live->name);
		return STATUS_FAILED;
	}
	mark_stopped(live->name, true);
	return status;
}

bool running_is_tiered(const char *name)
{
	struct live live;

	return live_find(name, &live) ? live.tiered : record_says_tiered(name);
}

enum status running_refuse_tiered(const char *name, const char *verb)
{
	if (running_is_tiered(name))
		return fail("cannot %s '%s': it is a tiered volume, and not a cache", verb, name);
	return STATUS_DONE;
}

enum status running_require_cache(const char *name, const char *verb)
{
	struct config config;
	struct live live;

	if (!live_find(name, &live) && record_load(name, &config))
		return STATUS_FAILED;
	return running_refuse_tiered(name, verb);
}

enum status running_require(const char *name, struct live *live)
{
	struct config config;

	if (live_find(name, live))
		return STATUS_DONE;
	return record_load(name, &config) ?:
	       fail("cache '%s' is stopped; 'recactl start -c %s' starts it", name, name);
}

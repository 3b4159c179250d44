// SPDX-License-Identifier: GPL-2.0
#include "cold.h"
#include "control.h"
#include "device/identity.h"
#include "files/record.h"
#include "hook.h"
#include "intent.h"
#include "marks.h"
#include "running.h"

static enum status mark_due(const char *name)
{
	if (mark_unannounced(name, true))
		return STATUS_DONE;
	return fail_errno(-errno, "cannot write to %s", record_run_dir());
}

enum status intent_save(const struct config *config)
{
	return mark_due(config->name) ?: record_save(config);
}

enum status intent_remove(const char *name)
{
	return mark_due(name) ?: record_remove(name);
}

enum status intent_announce(const struct config *config)
{
	if (!marked_unannounced(config->name))
		return STATUS_DONE;
	if (record_sync() || hook_run(config))
		return STATUS_FAILED;
	mark_unannounced(config->name, false);
	return STATUS_DONE;
}

static enum status set_hold(const struct live *live, bool hold)
{
	struct reca_command command;

	if (live->tiered || live_write_back_held(live) == hold)
		return STATUS_DONE;
	control_name(&command, live->name, hold ? RECA_F_HOLD : 0);
	return control_run(RECA_IOC_HOLD, hold ? "hold off write-back on" : "allow write-back on",
			   &command);
}

enum status intent_hold(const struct live *live)
{
	return set_hold(live, true);
}

/* Without udev no one would lift the hold when sysfs asks for write-back. */
bool intent_needs_hold(const struct config *config)
{
	return config->disk_complete && (knobs_write_back(&config->knobs) || hook_udev_listens());
}

/* What the record should say of a running cache. */
static void describe(const struct live *live, const struct config *recorded, struct config *actual)
{
	bool may_be_dirty = live_used_write_back(live) || live_dirty_bytes(live);
	struct blockdev disk;

	*actual = *recorded;
	if (live->tiered && blockdev_from_name(live->disk, &disk) &&
	    !identity_matches(&disk, recorded->disk_id))
		pairing_set_disk(actual, &disk);
	actual->data_offset = live_data_offset(live);
	pairing_set_live_ssds(actual, live);
	if (actual->tiered || actual->detached)
		return;
	if (may_be_dirty || !pairing_same_ssds(actual, recorded))
		actual->disk_complete = !may_be_dirty;
}

static bool covers(const struct config *recorded, const struct config *actual)
{
	return pairing_same_ssds(recorded, actual) &&
	       recorded->disk_complete == actual->disk_complete &&
	       config_in_pool(recorded) == config_in_pool(actual) &&
	       recorded->data_offset == actual->data_offset &&
	       !strcmp(recorded->disk_id, actual->disk_id);
}

enum status intent_hold_if_needed(const struct live *live, const struct config *config)
{
	struct config actual;

	describe(live, config, &actual);
	return covers(config, &actual) && !intent_needs_hold(config) ? STATUS_DONE :
								       intent_hold(live);
}

static void tell_change(const struct config *recorded, const struct config *actual)
{
	if (pairing_same_ssds(recorded, actual))
		return;
	notice("'%s' runs %s, and its record now says so", actual->name,
	       actual->detached ? "without its SSD" : actual->ssds == SSDS_BOTH ? "with both SSDs" :
	       recorded->ssds == SSDS_BOTH ? "with one of its SSDs" : "with its SSD");
}

static enum status correct_record(const struct config *recorded, const struct config *actual)
{
	if (!covers(recorded, actual)) {
		if (intent_save(actual))
			return STATUS_FAILED;
		tell_change(recorded, actual);
	}
	return intent_announce(actual);
}

static enum status reconcile_running(const struct live *live, const struct config *recorded)
{
	struct config actual;

	describe(live, recorded, &actual);
	if (!correct_record(recorded, &actual))
		return set_hold(live, actual.disk_complete && hook_udev_listens());
	if (live->tiered || actual.detached || intent_hold(live))
		return STATUS_FAILED;
	/* The next boot may start the disk alone, so the disk must have everything. */
	if (recorded->detached || recorded->disk_complete)
		running_clean(live);
	return fail("'%s' writes through until 'recactl boot reconcile' has succeeded", live->name);
}

enum status intent_reconcile(const char *name)
{
	struct config recorded = {};
	struct live live;
	bool running = live_find(name, &live);
	enum status status;

	/* An interrupted command still has to be tidied up after. */
	control_forget_signal();
	FORMAT(recorded.name, "%s", name);
	if (!record_exists(name))
		return intent_announce(&recorded) ?: running ? set_hold(&live, false) : STATUS_DONE;
	if (record_load(name, &recorded))
		return STATUS_FAILED;
	if (!running)
		return intent_announce(&recorded);
	status = cold_reconcile(&live, &recorded);
	return reconcile_running(&live, &recorded) ?: status;
}

// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "cache/aside.h"
#include "cache/census.h"
#include "cache/classes.h"
#include "cache/cold.h"
#include "cache/copies.h"
#include "cache/hide.h"
#include "cache/intent.h"
#include "cache/marks.h"
#include "cache/pairing.h"
#include "cache/partner.h"
#include "cache/running.h"
#include "cache/start.h"
#include "cache/watch.h"
#include "command.h"
#include "device/identity.h"
#include "device/users.h"
#include "files/record.h"

/* Starting without an SSD leaves it out for good, so it gets this long to appear. */
#define LATE_SSD_SECONDS	20

/* Acts on @names and on all records. One cache's trouble does not hold up the others. */
static enum status each_name(struct names *names,
			     enum status (*act)(const char *name, const void *context),
			     const void *context)
{
	enum status status = record_list(names);

	for (size_t i = 0; i < names->count; i++) {
		status = act(names->name[i], context) ?: status;
		record_unlock();
	}
	names_free(names);
	return status;
}

static enum status each_record(enum status (*act)(const char *name, const void *context),
			       const void *context)
{
	return each_name(&(struct names){}, act, context);
}

static size_t count_running(void)
{
	struct names names = {};
	size_t count;

	live_list(&names);
	count = names.count;
	names_free(&names);
	return count;
}

/* One may lie on another, so this goes over them again for as long as that changes anything. */
static enum status until_settled(enum status (*act)(const char *name, const void *context))
{
	enum status status;
	size_t before;

	do {
		before = count_running();
		status = each_record(act, NULL);
		status = aside_collect() ?: status;
	} while (count_running() != before);
	return status;
}

static bool should_start(const char *name)
{
	struct live live;

	return !live_find(name, &live) && !marked_stopped(name) && record_exists(name);
}

/* Caches that lack their only SSD share one wait, as it is often the same device. */
static int waited;

static void await_only_ssd(const struct config *config)
{
	struct blockdev blank;
	int missing;

	for (bool told = false; waited < LATE_SSD_SECONDS; waited++, told = true) {
		if (config->reformat ? pairing_locate_device(config, &blank) : config->detached)
			return;
		if (pairing_count_ssds(config, &missing))
			return;
		if (!told)
			notice("'%s' waits up to %d s for its SSD", config->name,
			       LATE_SSD_SECONDS - waited);
		sleep(1);
	}
}

/* Returns whether the cache can start. */
static bool await_ssds(const struct config *config)
{
	int missing, found;

	if (config->detached ? config->ssd_lost : config->disk_complete)
		await_only_ssd(config);
	found = pairing_count_ssds(config, &missing);
	if (found && missing)
		notice("'%s' waits up to %d s for its other SSD", config->name, LATE_SSD_SECONDS);
	for (int i = 0; found && missing && i < LATE_SSD_SECONDS; i++) {
		sleep(1);
		found = pairing_count_ssds(config, &missing);
	}
	return found || config->detached || config->disk_complete;
}

/*
 * An SSD that was left out must not be used alone at the next boot. The rest of what
 * intent_reconcile() does is too slow for now, and needs /boot.
 */
static void record_ssds(const struct config *started)
{
	struct config recorded;

	if (record_writable() && !record_load(started->name, &recorded) &&
	    !pairing_same_ssds(&recorded, started))
		intent_save(started);
}

static enum status start_original(struct config *config, struct blockdev *disk)
{
	census_follow_ssds(config);
	if (!config->detached)
		guard_raise(disk);
	if (!await_ssds(config)) {
		notice("'%s' waits for its SSD; %s is read-only meanwhile", config->name,
		       disk->node);
		return STATUS_DONE;
	}
	if (pairing_find_disk(config, disk) || start_cache(config, disk, 0))
		return STATUS_FAILED;
	record_ssds(config);
	return STATUS_DONE;
}

static enum status lock_and_start(const char *name)
{
	enum copy_verdict verdict;
	struct blockdev disk;
	struct config config;
	enum status status;

	if (record_lock(name))
		return STATUS_FAILED;
	if (!should_start(name))
		return STATUS_DONE;
	status = record_load(name, &config);
	partner_follow_disk(&config);
	if (!identity_find(config.disk_id, &disk))
		return status;
	verdict = copies_judge(&config);
	if (verdict == COPY_SPARE)
		return status;
	hide_disk(&disk);
	if (!status && verdict == COPY_ORIGINAL)
		return start_original(&config, &disk);
	guard_raise(&disk);
	return STATUS_FAILED;
}

static enum status start_if_ready(const char *name, const void *unused)
{
	struct config config;
	enum status status;
	bool left;

	/* Before the lock too: whoever holds that may be waiting for udev, and udev for us. */
	if (!should_start(name))
		return STATUS_DONE;
	record_peek(name, &config);
	if (!config_in_pool(&config))
		return lock_and_start(name);
	status = aside_run(lock_and_start, name, &left);
	waited += left ? ASIDE_PATIENCE_SECONDS : 0;
	return status;
}

/* The initramfs may have started it by a record from before the last edit. */
static enum status follow_record(const char *name, const void *unused)
{
	struct config config;
	struct live live;

	mark_stopped(name, false);
	if (!live_find(name, &live))
		return start_if_ready(name, NULL);
	if (record_lock(name) || record_load(name, &config))
		return STATUS_FAILED;
	if (!live.tiered && intent_hold_if_needed(&live, &config))
		return STATUS_FAILED;
	return live_set_knobs(&live, &config.knobs) ?: start_tenants_and_pins(&live);
}

static enum status reconcile_one(const char *name, const void *unused)
{
	return record_lock(name) ?: intent_reconcile(name);
}

/* A record that has been removed may still have to be announced. */
static enum status reconcile_all(void)
{
	enum status status = until_settled(start_if_ready);
	struct names names = {};

	marks_list_unannounced(&names);
	return each_name(&names, reconcile_one, NULL) ?: status;
}

static enum status load_class_files(void)
{
	char dir[PATH_MAX], path[PATH_MAX];
	enum status status = STATUS_DONE;
	struct names names = {};

	FORMAT(dir, "%s/classes.d", record_dir());
	names_add_dir(&names, dir, ".conf");
	for (size_t i = 0; i < names.count; i++) {
		FORMAT(path, "%s/%s.conf", dir, names.name[i]);
		status = classes_load(path) ?: status;
	}
	names_free(&names);
	return status;
}

/* One that is in use is saved by the driver itself, as the machine goes down. */
static enum status stop_if_unused(const char *name, const void *unused)
{
	char why[REASON_SIZE];
	struct blockdev dev;
	struct live live;

	if (record_lock(name))
		return STATUS_FAILED;
	if (!live_find(name, &live) || !blockdev_from_name(live.device, &dev))
		return STATUS_DONE;
	if (!users_find_any(&dev, why))
		return running_put_down(&live, false);
	if (!live.tiered && live_has_ssds(&live))
		watch_disk(&live);
	return intent_reconcile(name);
}

static bool is_on_disk(const struct blockdev *dev, const struct config *config)
{
	struct blockdev whole;

	/* If bcache has got to the disk first, its device shows the data without what is dirty. */
	if (blockdev_under_bcache(dev, &whole) && identity_matches(&whole, config->disk_id))
		return true;
	return identity_matches(dev, config->disk_id) ||
	       (dev->partition && blockdev_from_name(basename(dev->whole_dir), &whole) &&
		identity_matches(&whole, config->disk_id));
}

/* udev ignores all that a program prints if it fails, and a bad record must still hide its disk. */
static enum status print_role(const char *name, const void *dev)
{
	struct config config;

	record_load(name, &config);
	if (is_on_disk(dev, &config) || partner_is_new_disk(&config, dev))
		puts("RECA_ROLE=disk");
	else if (pairing_is_ssd(&config, dev))
		puts("RECA_ROLE=ssd");
	return STATUS_DONE;
}

static enum status identify(const char *path)
{
	struct names names = {};
	struct blockdev dev;
	struct live live;

	if (blockdev_from_path(path, &dev))
		return STATUS_FAILED;
	live_list(&names);
	for (size_t i = 0; i < names.count; i++)
		if (live_find(names.name[i], &live) &&
		    !strcmp(live.device, basename(dev.whole_dir)))
			printf("RECA_NAME=%s\n", live.name);
	names_free(&names);
	return each_record(print_role, &dev);
}

/* Writes are waiting for this, so it looks at no device. */
static enum status note_cold(const struct arguments *args)
{
	const char *name = args->operands[1];

	if (!reca_name_valid(name))
		return bad_usage(args->command, "bad cache name '%.80s': %s", name, NAME_RULE);
	return record_lock(name) ?: cold_note(name);
}

static enum status boot(const struct arguments *args)
{
	const char *action = args->nr_operands ? args->operands[0] : "";
	enum status status;

	if (!strcmp(action, "identify") && args->nr_operands == 2)
		return identify(args->operands[1]);
	if (!strcmp(action, "cold") && args->nr_operands == 2)
		return note_cold(args);
	if (!strcmp(action, "start") && args->nr_operands == 1)
		return until_settled(start_if_ready);
	if (!strcmp(action, "stop") && args->nr_operands == 1)
		return until_settled(stop_if_unused);
	if (!strcmp(action, "reconcile") && args->nr_operands == 1)
		return reconcile_all();
	if (strcmp(action, "reload") != 0 || args->nr_operands != 1)
		return bad_usage(
			args->command,
			"expected start, reload, reconcile, stop or identify DEVICE, or cold NAME");
	status = until_settled(follow_record);
	return load_class_files() ?: status;
}

const struct command cmd_boot = {
	.name = "boot",
	.summary = "start or stop all caches, for udev, systemd and the initramfs",
	.synopsis = "start | reload | reconcile | stop | identify DEVICE | cold NAME",
	.description =
		"'start' brings up each recorded cache whose devices are there, unless it was stopped\n"
		"since the boot. A disk whose cache cannot start is made read-only. 'reload' starts\n"
		"the stopped ones too, applies the recorded settings, and loads the class files in\n"
		"/etc/reca/classes.d. 'reconcile' checks every record, corrects one that differs from\n"
		"its running cache, and finishes what a killed command has left. 'stop' stops those\n"
		"that are not in use. 'identify' prints what a device is to reca, for udev. 'cold'\n"
		"records that a cache's next start must drop its clean pages.\n",
	.examples = "  recactl boot reload\n",
	.max_operands = 2,
	.run = boot,
};

// SPDX-License-Identifier: GPL-2.0
#include "cache/copies.h"
#include "cache/every.h"
#include "cache/intent.h"
#include "cache/marks.h"
#include "cache/nodes.h"
#include "cache/pairing.h"
#include "cache/partner.h"
#include "cache/start.h"
#include "cache/vet.h"
#include "command.h"
#include "device/identity.h"
#include "files/record.h"

static enum status choose_disk(const char *path, struct config *config, struct blockdev *disk)
{
	enum status status;
	bool guarded;

	if (!path)
		return pairing_find_disk(config, disk);
	if (blockdev_from_path(path, disk))
		return STATUS_FAILED;
	guarded = guard_lower(disk);
	status = vet_disk(config->name, disk);
	if (guarded)
		guard_raise(disk);
	pairing_set_disk(config, disk);
	return status;
}

/* New paths are only hints, and /etc may be read-only this early in a boot. */
static void update_paths(const struct config *now)
{
	struct config config;

	if (!record_writable() || record_load(now->name, &config) ||
	    (!strcmp(config.disk_path, now->disk_path) && !strcmp(config.ssd_path, now->ssd_path) &&
	     !strcmp(config.read_ssd_path, now->read_ssd_path)))
		return;
	FORMAT(config.disk_path, "%s", now->disk_path);
	FORMAT(config.ssd_path, "%s", now->ssd_path);
	FORMAT(config.read_ssd_path, "%s", now->read_ssd_path);
	if (record_save(&config))
		notice("'%s' has started all the same", now->name);
}

static enum status restore_disk(const struct config *old)
{
	struct config config;

	if (record_load(old->name, &config))
		return STATUS_FAILED;
	FORMAT(config.disk_id, "%s", old->disk_id);
	FORMAT(config.disk_path, "%s", old->disk_path);
	return intent_save(&config);
}

static enum status start_recorded(const struct arguments *args, const struct config *recorded)
{
	struct config config = *recorded;
	struct blockdev disk;
	struct live live;
	bool new_disk;

	if (choose_disk(args->disk, &config, &disk))
		return STATUS_FAILED;
	/* First, or the next boot would leave this disk bare while its SSD holds dirty data. */
	new_disk = strcmp(config.disk_id, recorded->disk_id) != 0;
	if (new_disk && (intent_save(&config) || intent_announce(&config)))
		return STATUS_FAILED;
	if (start_cache(&config, &disk, args->given)) {
		if (new_disk && !live_find(config.name, &live) && !restore_disk(recorded))
			intent_announce(&config);
		return STATUS_FAILED;
	}
	if (intent_reconcile(config.name))
		return STATUS_FAILED;
	update_paths(&config);
	return STATUS_DONE;
}

static enum status check_same_disk(const struct live *live, const char *path)
{
	struct blockdev disk;

	if (blockdev_from_path(path, &disk))
		return STATUS_FAILED;
	if (strcmp(disk.name, live->disk) != 0)
		return fail("'%s' is already running, on /dev/%s", live->name, live->disk);
	return STATUS_DONE;
}

static bool has_devices(const char *name)
{
	struct blockdev disk;
	struct config config;
	int missing;

	record_peek(name, &config);
	partner_follow_disk(&config);
	return identity_find(config.disk_id, &disk) &&
	       (config.detached || pairing_count_ssds(&config, &missing));
}

static enum status start(const struct arguments *args)
{
	struct config config;
	struct live live;

	if (args->given & OPT(ALL))
		return every_cache(args, has_devices, false);
	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (!live_find(args->cache, &live))
		return copies_load_original(args->cache, &config) ?: start_recorded(args, &config);
	if (args->disk && check_same_disk(&live, args->disk))
		return STATUS_FAILED;
	intent_reconcile(args->cache);
	return nodes_link(args->cache);
}

const struct command cmd_start = {
	.name = "start",
	.alias = "enable",
	.summary = "bring a recorded cache up, warm",
	.synopsis = "-c NAME [-d HDD] [--keep-dirty | --discard-dirty] [--force] | --all",
	.description =
		"Starts a recorded cache as /dev/reca/NAME; one that runs already is left alone.\n"
		"Its devices are found by identity, under any names. If the disk's identity has\n"
		"changed, as after cloning it, -d names the disk and records it anew.\n\n"
		"A cache with dirty data is refused if its disk was written while it was stopped,\n"
		"until --keep-dirty or --discard-dirty says which of the two to trust.\n\n"
		"A cache that has never been in write-back starts on its disk alone, degraded, if\n"
		"its SSD is missing or damaged.\n\n"
		"Of two SSDs, either is enough, unless a crash has left the read SSD short of\n"
		"flushed writes. --force then starts without those.\n",
	.examples =
		"  recactl start -c data\n"
		"  recactl start -c data -d /dev/sdd\n",
	.required = OPT(CACHE),
	.optional = OPT(DISK) | OPT(KEEP_DIRTY) | OPT(DISCARD_DIRTY) | OPT(FORCE) | OPT(ALL),
	.exclusive = OPT(KEEP_DIRTY) | OPT(DISCARD_DIRTY),
	.run = start,
};

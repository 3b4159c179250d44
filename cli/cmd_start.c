// SPDX-License-Identifier: GPL-2.0
#include "cache/hook.h"
#include "cache/live.h"
#include "cache/marks.h"
#include "cache/pairing.h"
#include "cache/start.h"
#include "cache/vet.h"
#include "command.h"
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
static enum status update_record(const struct config *old, const struct config *new)
{
	bool moved = strcmp(old->disk_path, new->disk_path) != 0 ||
		     strcmp(old->ssd_path, new->ssd_path) != 0 ||
		     strcmp(old->read_ssd_path, new->read_ssd_path) != 0;

	if (strcmp(old->disk_id, new->disk_id) != 0 || !pairing_same_ssds(old, new))
		return record_save(new) ?: hook_run(new);
	if (moved && record_save(new))
		notice("'%s' has started all the same", new->name);
	return STATUS_DONE;
}

static enum status start_recorded(const struct arguments *args, const struct config *recorded)
{
	struct config config = *recorded;
	struct blockdev disk;

	return choose_disk(args->disk, &config, &disk) ?:
	       start_cache(&config, &disk, args->given) ?: update_record(recorded, &config);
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

static enum status start(const struct arguments *args)
{
	struct config config;
	struct live live;

	if (record_lock(args->cache))
		return STATUS_FAILED;
	if (!live_find(args->cache, &live))
		return record_load(args->cache, &config) ?: start_recorded(args, &config);
	if (args->disk && check_same_disk(&live, args->disk))
		return STATUS_FAILED;
	return live_link(args->cache);
}

const struct command cmd_start = {
	.name = "start",
	.alias = "enable",
	.summary = "bring a recorded cache up, warm",
	.synopsis = "-c NAME [-d HDD] [--keep-dirty | --discard-dirty] [--force]",
	.description =
		"Starts a recorded cache as /dev/reca/NAME; one that runs already is left alone.\n"
		"Its devices are found by identity, under any names. If the disk's identity has\n"
		"changed, as after cloning it, -d names the disk and records it anew.\n\n"
		"A cache with dirty data is refused if its disk was written while it was stopped,\n"
		"until --keep-dirty or --discard-dirty says which of the two to trust.\n\n"
		"Of two SSDs, either is enough, unless a crash has left the read SSD short of\n"
		"flushed writes. --force then starts without those.\n",
	.examples =
		"  recactl start -c data\n"
		"  recactl start -c data -d /dev/sdd\n",
	.required = OPT(CACHE),
	.optional = OPT(DISK) | OPT(KEEP_DIRTY) | OPT(DISCARD_DIRTY) | OPT(FORCE),
	.exclusive = OPT(KEEP_DIRTY) | OPT(DISCARD_DIRTY),
	.run = start,
};

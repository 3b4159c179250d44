// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "device/foreign.h"
#include "device/identity.h"
#include "device/signature.h"
#include "device/users.h"
#include "files/record.h"
#include "pairing.h"
#include "reca_format.h"
#include "sysfs.h"
#include "vet.h"

/* Where both devices claim to rotate, an SSD this many times its disk's size is a mistake. */
#define SWAPPED_RATIO	4

enum status vet_apart(const struct blockdev *disk, const struct blockdev *ssd)
{
	if (disk->number == ssd->number)
		return fail("the disk %s and the SSD %s are the same device", disk->path,
			    ssd->path);
	if (blockdev_overlap(disk, ssd))
		return fail("the disk %s and the SSD %s overlap on %s", disk->path, ssd->path,
			    disk->base);
	return STATUS_DONE;
}

static bool rotates(const struct blockdev *dev)
{
	return sysfs_number(dev->whole_dir, "queue/rotational");
}

/*
 * The flag alone proves nothing: virtio and many SANs say that every device rotates,
 * and network disks say that they do not. So the sizes must point the same way.
 */
static bool looks_swapped(const struct blockdev *disk, const struct blockdev *ssd)
{
	return rotates(ssd) && ssd->bytes / (rotates(disk) ? SWAPPED_RATIO : 1) >= disk->bytes;
}

enum status vet_roles(const struct blockdev *disk, const struct blockdev *ssd, bool slow_ssd)
{
	if (slow_ssd || !disk->bytes || !looks_swapped(disk, ssd))
		return STATUS_DONE;
	fail("the disk and the SSD look swapped: the SSD %s rotates and has %s, and the disk %s %s %s",
	     ssd->path, human_size(ssd->bytes).text, disk->path,
	     rotates(disk) ? "has only" : "does not rotate and has", human_size(disk->bytes).text);
	return fail("-d takes the slow disk, and -s the fast SSD, which is erased.\n"
		    "If they are the right way round, add --slow-ssd");
}

enum status vet_disk_contents(const struct blockdev *disk, uint64_t offset)
{
	struct foreign origin;

	return foreign_find_origin(disk, offset, &origin) ? foreign_refuse(disk, &origin) :
							    STATUS_DONE;
}

static enum status vet_available(const struct blockdev *dev)
{
	char why[REASON_SIZE];
	int fd;

	if (!dev->bytes)
		return fail("%s has no medium, or a size of zero", dev->path);
	if (users_find_claim(dev, why))
		return fail("cannot use %s: %s", dev->path, why);
	if (sysfs_number(dev->dir, "ro"))
		return fail("%s is read-only", dev->path);
	/* The kernel knows of claims that neither /proc nor sysfs shows. */
	fd = users_open_exclusive(dev->path, O_RDONLY);
	if (fd < 0)
		return STATUS_FAILED;
	close(fd);
	return STATUS_DONE;
}

static bool refuse_if_recorded(const struct blockdev *dev, void *context)
{
	const struct config *config = context;
	char contents[REASON_SIZE];

	if (identity_matches(dev, config->disk_id))
		fail("%s is the disk of the recorded cache '%s'", dev->node, config->name);
	else if (!pairing_is_ssd(config, dev))
		return false;
	else if (!signature_describe(dev, contents))
		fail("%s is the SSD of a recorded cache: it holds %s", dev->node, contents);
	fail("'recactl delete -c %s' saves that cache's data and frees its devices", config->name);
	return true;
}

/* If a device that is free holds the pool in which @name runs, the pair has left it behind. */
static bool refuse_if_in_record(const char *name, const struct blockdev *dev, struct config *other)
{
	struct live live;
	uuid_t uuid;

	if (config_in_pool(other) && live_find(name, &live) && live_uuid(&live, uuid) &&
	    !uuid_compare(uuid, other->uuid))
		other->detached = true;
	return blockdev_scan(dev, refuse_if_recorded, other);
}

static enum status vet_unrecorded(const char *name, const struct blockdev *dev)
{
	struct names names = {};
	enum status status = record_list(&names);
	struct config other;

	for (size_t i = 0; i < names.count && !status; i++) {
		if (!strcmp(names.name[i], name))
			continue;
		if (record_load(names.name[i], &other))
			status = fail("mend or remove that record: it might be using %s",
				      dev->path);
		else if (refuse_if_in_record(name, dev, &other))
			status = STATUS_FAILED;
	}
	names_free(&names);
	return status;
}

enum status vet_name_free(const char *name)
{
	struct live live;

	if (live_find(name, &live) || record_exists(name))
		return fail("a cache named '%s' already exists", name);
	return STATUS_DONE;
}

enum status vet_disk(const char *name, const struct blockdev *disk)
{
	return vet_available(disk) ?: vet_unrecorded(name, disk);
}

/* Erasing another kind of cache ruins a disk that the command does not name. */
static enum status vet_erasure(const struct blockdev *ssd, bool force, char contents[REASON_SIZE])
{
	struct foreign cache;

	if (!foreign_find_cache(ssd, &cache))
		return force ? STATUS_DONE :
			       fail("%s holds %s; --force erases it", ssd->path, contents);
	format_text(contents, REASON_SIZE, "%s", cache.what);
	return force ? STATUS_DONE : foreign_refuse(ssd, &cache);
}

enum status vet_ssd(const char *name, const struct blockdev *ssd, bool force,
		    char contents[REASON_SIZE])
{
	if (vet_available(ssd))
		return STATUS_FAILED;
	if (ssd->bytes < RECA_MIN_SSD_BYTES)
		return fail("%s is too small: it has %s, and a cache needs %s", ssd->path,
			    human_size(ssd->bytes).text, human_size(RECA_MIN_SSD_BYTES).text);
	if (vet_unrecorded(name, ssd) || signature_describe(ssd, contents))
		return STATUS_FAILED;
	if (*contents && !force && !record_exists(name) && signature_is_ours(ssd))
		return fail(
			"%s holds %s.\nNo record names it: 'recactl adopt' brings it back, with its data.\n"
			"If it is no longer wanted, 'recactl create --help' says how to erase it",
			ssd->path, contents);
	return *contents ? vet_erasure(ssd, force, contents) : STATUS_DONE;
}

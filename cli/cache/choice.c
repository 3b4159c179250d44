// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "choice.h"
#include "device/identity.h"
#include "output.h"

struct matches {
	const struct offline_report *last;
	size_t count;
};

static bool is_named(const struct offline_report *disk, const char *name)
{
	return !strcmp(disk->name, name) || !strcmp(uuid_text(disk->volume_uuid).text, name);
}

/* Each of the two that is not NULL must fit. */
static struct matches find(const struct offline_pool *pool, const char *name,
			   const struct blockdev *device)
{
	struct matches matches = {};

	for (size_t i = 0; i < pool->count; i++) {
		const struct offline_report *disk = &pool->disks[i].report;

		if ((!name || is_named(disk, name)) &&
		    (!device || identity_matches(device, disk->disk_id)))
			matches = (struct matches){ disk, matches.count + 1 };
	}
	return matches;
}

static void list_choices(const struct offline_pool *pool)
{
	for (size_t i = 0; i < pool->count; i++) {
		const struct offline_report *disk = &pool->disks[i].report;

		notice("  %s (%s): %s, %s, with %s dirty", disk->name,
		       uuid_text(disk->volume_uuid).text, disk->disk_id,
		       human_size(disk->disk_bytes).text, human_size(disk->dirty_bytes).text);
	}
}

static const struct offline_report *by_name(const struct offline_pool *pool, const char *name,
					    const struct blockdev *device)
{
	struct matches named = find(pool, name, NULL);

	if (!named.count)
		fail("the pool has no cache '%s'; it has these:", name);
	else if (named.count > 1)
		fail("the pool has %zu caches named '%s'; give -c the uuid of one:", named.count,
		     name);
	/* Even --force must not put one disk's data on another of the same pool. */
	else if (device && !find(pool, name, device).count && find(pool, NULL, device).count)
		fail("%s is the disk of '%s', and not of '%s'; the pool has these:", device->path,
		     find(pool, NULL, device).last->name, name);
	else
		return named.last;
	list_choices(pool);
	return NULL;
}

static const struct offline_report *by_identity(const struct offline_pool *pool, const char *path,
						const struct blockdev *device)
{
	struct matches matches = device ? find(pool, NULL, device) : (struct matches){};

	if (matches.count == 1)
		return matches.last;
	fail("the SSD holds a pool, and %s has %s; name its cache with -c:", path,
	     !device ? "no identity" : matches.count ? "the identity of several of its disks" :
	     "the identity of none of its disks");
	list_choices(pool);
	return NULL;
}

const struct offline_report *choice_of_disk(const struct offline_pool *pool, const char *name,
					    const char *disk_path)
{
	struct blockdev found;
	const struct blockdev *device = disk_path && blockdev_at(disk_path, &found) ? &found : NULL;

	if (!pool->count) {
		fail("the SSD holds a pool that has no disk left");
		return NULL;
	}
	return name ? by_name(pool, name, device) : by_identity(pool, disk_path, device);
}

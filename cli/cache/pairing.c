// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "device/identity.h"
#include "device/signature.h"
#include "device/users.h"
#include "offline.h"
#include "pairing.h"
#include "reca_format.h"
#include "sysfs.h"

enum status pairing_find_disk(const struct config *config, struct blockdev *disk)
{
	int count = identity_find(config->disk_id, disk);

	if (count == 1)
		return STATUS_DONE;
	if (count)
		fail("the disk of '%s' cannot be told from another: both have the identity %s",
		     config->name, config->disk_id);
	else if (blockdev_at(config->disk_path, disk))
		fail("the disk of '%s' (%s) is missing, and %s is now a different disk",
		     config->name, config->disk_id, config->disk_path);
	else
		fail("the disk of '%s' (%s) is missing", config->name, config->disk_id);
	return fail("if you are sure which disk it is, 'recactl start -c %s -d DISK' names it",
		    config->name);
}

static int identify(const struct blockdev *dev, struct offline_report *report)
{
	int fd = blockdev_open(dev->path, O_RDONLY);
	int err;

	memset(report, 0, sizeof(*report));
	if (fd < 0)
		return fd;
	err = offline_identify(fd, report);
	close(fd);
	return err;
}

/* md may keep its superblock at the end. Within the cache, that would be only cached data. */
static bool is_mirror_leg(const struct blockdev *dev, const struct offline_report *report)
{
	return dev->bytes >= report->ssd_bytes + RECA_BLOCK_SIZE && signature_is_raid_member(dev);
}

bool pairing_is_ssd(const struct config *config, const struct blockdev *dev)
{
	struct offline_report report;

	/* Reading a suspended device would wait until it is resumed. */
	return !config->detached && dev->bytes >= RECA_MIN_SSD_BYTES &&
	       !sysfs_number(dev->dir, "dm/suspended") && !identify(dev, &report) &&
	       !uuid_compare(report.uuid, config->uuid) && !is_mirror_leg(dev, &report);
}

struct ssd_search {
	const struct config *config;
	struct blockdev found[2];
	int count;
	char claim[REASON_SIZE];
};

/* A mirror's member, or one path of several, shows the same superblock but is held. */
static bool consider(const struct blockdev *dev, void *context)
{
	struct ssd_search *search = context;

	if (pairing_is_ssd(search->config, dev) && !users_find_claim(dev, search->claim))
		search->found[search->count++] = *dev;
	return search->count == ARRAY_SIZE(search->found);
}

static enum status report_missing_ssd(const struct config *config)
{
	struct offline_report report;
	struct blockdev last;
	int err = blockdev_at(config->ssd_path, &last) ? identify(&last, &report) : 0;

	if (err && err != -ENODATA)
		return fail("the SSD of '%s' was last %s, which is unusable: %s", config->name,
			    last.path, *report.message ? report.message : strerror(-err));
	return fail("the SSD of '%s' is missing: no device holds the cache %s", config->name,
		    uuid_text(config->uuid).text);
}

static void search_ssd(struct ssd_search *search)
{
	struct blockdev last;

	if (blockdev_at(search->config->ssd_path, &last))
		consider(&last, search);
	if (!search->count && !search->config->detached)
		blockdev_scan(NULL, consider, search);
}

bool pairing_locate_ssd(const struct config *config, struct blockdev *ssd)
{
	struct ssd_search search = { .config = config };

	search_ssd(&search);
	*ssd = search.found[0];
	return search.count;
}

enum status pairing_find_ssd(const struct config *config, struct blockdev *ssd)
{
	struct ssd_search search = { .config = config };

	search_ssd(&search);
	if (search.count > 1)
		return fail("%s and %s both hold the cache '%s'; disconnect the copy",
			    search.found[0].node, search.found[1].node, config->name);
	if (!search.count && *search.claim)
		return fail("the SSD of '%s' is in use: %s", config->name, search.claim);
	if (!search.count)
		return report_missing_ssd(config);
	*ssd = search.found[0];
	return STATUS_DONE;
}

void pairing_set_disk(struct config *config, const struct blockdev *disk)
{
	identity_of(disk, config->disk_id);
	FORMAT(config->disk_path, "%s", disk->node);
}

void pairing_set_new_ssd(struct config *config, const struct blockdev *ssd)
{
	uuid_generate_random(config->uuid);
	FORMAT(config->ssd_path, "%s", ssd->node);
	config->detached = false;
}

void pairing_set_live_ssd(struct config *config, const struct live *live)
{
	char uuid[64];

	sysfs_read(live->dir, "uuid", uuid, sizeof(uuid));
	config->detached = uuid_parse(uuid, config->uuid);
	FORMAT(config->ssd_path, "%s%s", *live->ssd ? "/dev/" : "", live->ssd);
}

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device/identity.h"
#include "device/signature.h"
#include "device/users.h"
#include "files/lineage.h"
#include "files/record.h"
#include "offline.h"
#include "pairing.h"
#include "partner.h"
#include "reca_format.h"
#include "sysfs.h"

#define LINK_KIND	"link:"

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

/* If the SSD is itself a cache, its bare disk shows an old copy of all that it holds. */
static bool is_under_another(const struct config *config, const struct blockdev *dev)
{
	struct names names = {};
	struct config other;
	bool found = false;

	record_list(&names);
	for (size_t i = 0; i < names.count && !found; i++) {
		record_peek(names.name[i], &other);
		found = strcmp(names.name[i], config->name) != 0 && *other.disk_id &&
			identity_matches(dev, other.disk_id);
	}
	names_free(&names);
	return found;
}

/* Reading a suspended device would wait until it is resumed. */
static bool may_be_ssd(const struct blockdev *dev)
{
	return dev->bytes >= RECA_MIN_SSD_BYTES && !sysfs_number(dev->dir, "dm/suspended");
}

static bool is_copy(const struct config *config, const struct blockdev *dev,
		    const struct offline_report *report)
{
	return is_mirror_leg(dev, report) || is_under_another(config, dev);
}

struct relative_search {
	const uint8_t *identity;
	struct offline_report *latest;
	bool found;
};

static void keep_latest(const struct offline_report *disk, void *context)
{
	struct relative_search *search = context;

	if (lineage_related(disk->volume_uuid, search->identity) &&
	    (!search->found || lineage_newer(disk->volume_uuid, search->latest->volume_uuid))) {
		*search->latest = *disk;
		search->found = true;
	}
}

bool pairing_read_relative(const struct config *config, const struct blockdev *dev,
			   struct offline_report *report)
{
	struct relative_search search = { .identity = config_identity(config), .latest = report };
	int fd = blockdev_open(dev->path, O_RDONLY);

	if (fd < 0)
		return false;
	offline_list_disks(fd, keep_latest, &search);
	close(fd);
	return search.found;
}

bool pairing_holds_relative(const struct config *config, const struct blockdev *dev,
			    struct offline_report *report)
{
	return may_be_ssd(dev) && pairing_read_relative(config, dev, report) &&
	       !is_copy(config, dev, report);
}

static bool holds_cache(const struct config *config, const struct blockdev *dev,
			struct offline_report *report)
{
	return !config->detached && may_be_ssd(dev) && !identify(dev, report) &&
	       !uuid_compare(report->uuid, config->uuid) && !is_copy(config, dev, report);
}

bool pairing_was_ssd(const struct config *config, const struct blockdev *dev)
{
	struct offline_report report;

	return pairing_holds_relative(config, dev, &report) && !report.pool &&
	       !lineage_newer(report.uuid, config->uuid);
}

bool pairing_is_ssd(const struct config *config, const struct blockdev *dev)
{
	struct offline_report report;

	return holds_cache(config, dev, &report);
}

bool pairing_was_pair(const struct ssds *ssds)
{
	struct offline_report report;

	return ssds_at(ssds, RECA_READ_SSD) || identify(&ssds->dev[RECA_SSD], &report) ||
	       report.term;
}

struct ssd_search {
	const struct config *config;
	enum reca_dev place;
	struct blockdev found[2];
	int count;
	uint64_t term;
	uint64_t tier_term;	/* that it must have, or 0 */
	char claim[REASON_SIZE];
};

/*
 * A mirror's member, or one path of several, shows the same superblock but is
 * held. So does one of a pair that has been replaced, but with an earlier term.
 */
static bool consider(const struct blockdev *dev, void *context)
{
	struct ssd_search *search = context;
	struct offline_report report;

	if (!holds_cache(search->config, dev, &report) ||
	    report.term < max(search->term, search->config->term) ||
	    (search->tier_term && report.tier_term != search->tier_term) ||
	    pairing_place_of(&report) != search->place ||
	    users_find_claim(dev, search->claim))
		return false;
	if (report.term > search->term)
		search->count = 0;
	search->term = report.term;
	search->found[search->count++] = *dev;
	return search->count == ARRAY_SIZE(search->found);
}

static enum status report_missing_ssd(const struct config *config, enum reca_dev place)
{
	struct offline_report report = {};
	struct blockdev last;
	int err = blockdev_at(config_ssd_path(config, place), &last) ? identify(&last, &report) : 0;

	if (err && err != -ENODATA)
		return fail("the SSD of '%s' was last %s, which is unusable: %s", config->name,
			    last.path, *report.message ? report.message : strerror(-err));
	if (config->tiered && !uuid_compare(report.uuid, config->uuid))
		return fail(
			"%s and %s no longer belong together: one has been replaced, and its successor is missing",
			config->disk_path, last.path);
	return fail("the SSD of '%s' is missing: no device holds the cache %s", config->name,
		    uuid_text(config->uuid).text);
}

/* A pool that runs holds its SSDs for all its caches. Returns whether it does. */
static bool search_pool(struct ssd_search *search)
{
	struct live live;

	if (!config_in_pool(search->config) || search->config->detached ||
	    !live_find_pool(search->config->uuid, &live))
		return false;
	*search->claim = '\0';
	search->count = *live_ssd(&live, search->place) &&
			blockdev_from_name(live_ssd(&live, search->place), search->found);
	return true;
}

static void search_ssd(struct ssd_search *search)
{
	struct blockdev last;

	if (search_pool(search))
		return;
	search->tier_term = partner_disk_term(search->config);
	if (blockdev_at(config_ssd_path(search->config, search->place), &last))
		consider(&last, search);
	if (search->term)
		search->count = 0;
	if (!search->count && !search->config->detached)
		blockdev_scan(NULL, consider, search);
	/* Another of its caches may have started meanwhile. */
	if (*search->claim)
		search_pool(search);
}

bool pairing_locate_ssd(const struct config *config, enum reca_dev dev, struct blockdev *ssd)
{
	struct ssd_search search = { .config = config, .place = dev };

	search_ssd(&search);
	*ssd = search.found[0];
	return search.count;
}

int pairing_count_ssds(const struct config *config, int *missing)
{
	struct blockdev ssd;
	int found = 0;

	*missing = 0;
	reca_for_each_ssd(dev)
		if (config_has_ssd(config, dev))
			++*(pairing_locate_ssd(config, dev, &ssd) ? &found : missing);
	return found;
}

enum status pairing_find_ssds(const struct config *config, struct ssds *ssds)
{
	memset(ssds, 0, sizeof(*ssds));
	reca_for_each_ssd(dev) {
		struct ssd_search search = { .config = config, .place = dev };

		if (config_has_ssd(config, dev))
			search_ssd(&search);
		if (search.count > 1)
			return fail("%s and %s both hold the cache '%s'; disconnect the copy",
				    search.found[0].node, search.found[1].node, config->name);
		if (!search.count && *search.claim)
			return fail("the SSD of '%s' is in use: %s", config->name, search.claim);
		ssds->dev[dev] = search.found[0];
	}
	if (ssds_at(ssds, RECA_SSD) || ssds_at(ssds, RECA_READ_SSD))
		return STATUS_DONE;
	return report_missing_ssd(config, config->ssds == SSDS_READ ? RECA_READ_SSD : RECA_SSD);
}

void pairing_set_disk(struct config *config, const struct blockdev *disk)
{
	identity_of(disk, config->disk_id);
	FORMAT(config->disk_path, "%s", disk->node);
}

/* A cloud's scratch disk has a new serial number at each boot, but the same link. */
void pairing_set_ssd_id(struct config *config, const struct blockdev *ssd)
{
	char spelled[RECA_DISK_ID_SIZE];
	struct stat st;

	identity_spell("link", ssd->path, spelled);
	if (!strncmp(ssd->path, "/dev/", strlen("/dev/")) && !lstat(ssd->path, &st) &&
	    S_ISLNK(st.st_mode) && !strcmp(spelled + strlen(LINK_KIND), ssd->path))
		FORMAT(config->ssd_id, "%s", spelled);
	else
		identity_of(ssd, config->ssd_id);
}

bool pairing_locate_device(const struct config *config, struct blockdev *ssd)
{
	if (!strncmp(config->ssd_id, LINK_KIND, strlen(LINK_KIND)))
		return blockdev_at(config->ssd_id + strlen(LINK_KIND), ssd);
	return *config->ssd_id && identity_find(config->ssd_id, ssd) == 1;
}

void pairing_begin_generation(struct config *config)
{
	if (config_in_pool(config))
		uuid_copy(config->uuid, config->volume_uuid);
	if (uuid_is_null(config->uuid))
		uuid_generate_random(config->uuid);
	else
		lineage_advance(config->uuid);
	if (config_in_pool(config))
		uuid_copy(config->volume_uuid, config->uuid);
	config->term = 0;
	config->detached = false;
	config->ssd_lost = false;
	config->disk_complete = !config->tiered;
}

void pairing_set_volume(struct config *config, const uint8_t *volume_uuid, bool shared)
{
	if (shared && !config_in_pool(config))
		uuid_copy(config->pool, config->uuid);
	if (!config_in_pool(config))
		return;
	uuid_copy(config->volume_uuid, volume_uuid);
	config->reformat = false;
}

void pairing_copy_ssds(struct config *config, const struct config *from)
{
	config->term = from->term;
	config->ssds = from->ssds;
	config->ram_bytes = config->ram_bytes ?: from->ram_bytes;
	reca_for_each_ssd(dev)
		format_text(config_ssd_path(config, dev), CONFIG_PATH_SIZE, "%s",
			    config_ssd_path(from, dev));
}

void pairing_add_ssds(struct config *config, const struct ssds *ssds)
{
	config->ssds = config->detached && !ssds_at(ssds, RECA_READ_SSD) ? SSDS_WRITE : SSDS_BOTH;
	if (config->detached)
		pairing_begin_generation(config);
	reca_for_each_ssd(dev)
		if (ssds_at(ssds, dev))
			format_text(config_ssd_path(config, dev), CONFIG_PATH_SIZE, "%s",
				    ssds->dev[dev].node);
	if (config->ssds == SSDS_BOTH && !config->ram_bytes)
		config->ram_bytes = CONFIG_PAIR_RAM;
	if (config->reformat && config->ssds == SSDS_WRITE && ssds_at(ssds, RECA_SSD))
		pairing_set_ssd_id(config, &ssds->dev[RECA_SSD]);
}

void pairing_keep_only(struct config *config, enum reca_dev dev)
{
	config->ssds = dev == RECA_SSD ? SSDS_WRITE : SSDS_READ;
	*config_ssd_path(config, reca_other_ssd(dev)) = '\0';
}

void pairing_give_up_ssds(struct config *config, bool lost)
{
	config->detached = true;
	config->ssd_lost = lost;
	config->must_start_cold = false;
	config->ssd_path[0] = '\0';
	config->read_ssd_path[0] = '\0';
}

/* The one that was left behind cannot know it, and may turn up alone one day. */
static void note_term(struct config *config, const char *survivor)
{
	struct offline_report report;
	struct blockdev ssd;

	if (blockdev_from_name(survivor, &ssd) && !identify(&ssd, &report))
		config->term = report.term;
}

void pairing_set_live_ssds(struct config *config, const struct live *live)
{
	bool has[RECA_NR_DEVS];
	uuid_t uuid;
	bool shared;

	if (!live_uuid(live, uuid)) {
		pairing_give_up_ssds(config, live_ssd_is(live, RECA_SSD, RECA_SSD_MISSING));
		return;
	}
	if (uuid_compare(uuid, config->uuid))
		config->term = 0;
	uuid_copy(config->uuid, uuid);
	shared = live_volume_uuid(live, uuid);
	pairing_set_volume(config, uuid, shared);
	config->detached = false;
	config->ssd_lost = false;
	reca_for_each_ssd(dev) {
		has[dev] = *live_ssd(live, dev) && !(*live_ssd(live, reca_other_ssd(dev)) &&
						     live_ssd_is(live, dev, RECA_SSD_FAILED));
		format_text(config_ssd_path(config, dev), CONFIG_PATH_SIZE,
			    has[dev] ? "/dev/%s" : "", live_ssd(live, dev));
	}
	config->ssds = !has[RECA_READ_SSD] ? SSDS_WRITE : has[RECA_SSD] ? SSDS_BOTH : SSDS_READ;
	if (config->ssds != SSDS_BOTH && !live->tiered &&
	    !live_ssd_is(live, RECA_READ_SSD, RECA_SSD_NONE))
		note_term(config, live_ssd(live, has[RECA_SSD] ? RECA_SSD : RECA_READ_SSD));
}

bool pairing_same_ssds(const struct config *a, const struct config *b)
{
	if (a->detached || b->detached)
		return a->detached == b->detached && a->ssd_lost == b->ssd_lost;
	return a->ssds == b->ssds && !uuid_compare(a->uuid, b->uuid) &&
	       !uuid_compare(config_identity(a), config_identity(b));
}

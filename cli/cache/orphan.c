// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "device/identity.h"
#include "files/lineage.h"
#include "files/record.h"
#include "orphan.h"
#include "pool.h"
#include "roster.h"
#include "sysfs.h"
#include "vet.h"

/* The disks that an SSD has entries for. It starts as zeroes, and the caller frees @disks. */
struct entries {
	struct offline_report *disks;
	size_t count;
};

/* A disk that has joined a pool anew may still have its old place there, which does not count. */
static void add_entry(const struct offline_report *disk, void *context)
{
	struct entries *entries = context;

	for (struct offline_report *old = entries->disks; old < entries->disks + entries->count;
	     old++) {
		if (!lineage_related(old->volume_uuid, disk->volume_uuid))
			continue;
		if (lineage_newer(disk->volume_uuid, old->volume_uuid))
			*old = *disk;
		return;
	}
	entries->disks = need_memory(
		reallocarray(entries->disks, entries->count + 1, sizeof(*disk)));
	entries->disks[entries->count++] = *disk;
}

static int list_entries(const struct blockdev *ssd, struct entries *entries,
			struct offline_report *whole)
{
	int fd = blockdev_open(ssd->path, O_RDONLY), err;

	*whole = (struct offline_report){};
	if (fd < 0)
		return fd;
	err = offline_identify(fd, whole) ?: offline_list_disks(fd, add_entry, entries);
	close(fd);
	return err;
}

static bool holds_entries(const struct blockdev *dev)
{
	struct entries entries = {};
	struct offline_report whole;
	int err = list_entries(dev, &entries, &whole);

	free(entries.disks);
	return !err;
}

/* Counts those that fit each of @name and @disk that is not NULL, and leaves the last in @found. */
static size_t match(const struct entries *entries, const char *name, const struct blockdev *disk,
		    struct offline_report *found)
{
	size_t count = 0;

	for (const struct offline_report *entry = entries->disks;
	     entry < entries->disks + entries->count; entry++) {
		if ((name && strcmp(entry->name, name) != 0) ||
		    (disk && !identity_matches(disk, entry->disk_id)))
			continue;
		*found = *entry;
		count++;
	}
	return count;
}

static enum status list_choices(const struct entries *entries)
{
	for (const struct offline_report *entry = entries->disks;
	     entry < entries->disks + entries->count; entry++)
		notice("  %s: %s, %s", entry->name, entry->disk_id,
		       human_size(entry->disk_bytes).text);
	return STATUS_FAILED;
}

static enum status choose_entry(const struct arguments *args, const struct entries *entries,
				struct orphan *orphan)
{
	struct offline_report *found = &orphan->report, named;
	size_t own = match(entries, NULL, &orphan->disk, found);
	bool name_known = args->cache && match(entries, args->cache, NULL, &named);

	if (own && (name_known ? match(entries, args->cache, &orphan->disk, found) : own) == 1)
		return STATUS_DONE;
	/*
	 * --force may be meant for a missing SSD, so it takes the name too before a disk gets
	 * another's data.
	 */
	if (!own && name_known && args->given & OPT(FORCE) &&
	    match(entries, args->cache, NULL, found) == 1)
		return STATUS_DONE;
	if (own)
		fail("-c must name the one cache that %s has for %s; it has these:", args->ssd,
		     args->disk);
	else
		fail("%s has no cache that was made for %s. If that disk's identity has changed, name\n"
		     "its cache with -c and give --force. The SSD has these:",
		     args->ssd, args->disk);
	return list_choices(entries);
}

static void begin_config(const struct arguments *args, struct orphan *orphan)
{
	struct config *config = &orphan->config;

	*config = (struct config){ .scan_as_disk = true, .ssds = orphan->report.term ? SSDS_BOTH : SSDS_WRITE };
	FORMAT(config->name, "%s", args->cache ?: orphan->report.name);
	uuid_copy(config->uuid, orphan->report.uuid);
	pairing_set_volume(config, orphan->report.volume_uuid, orphan->report.pool);
	pairing_set_disk(config, &orphan->disk);
	config->data_offset = orphan->report.data_offset;
	format_text(config_ssd_path(config, pairing_place_of(&orphan->report)), CONFIG_PATH_SIZE,
		    "%s", orphan->given.node);
	knobs_set_auto(&config->knobs);
}

static enum status refuse_unreadable(const struct orphan *orphan, int err)
{
	const char *cause = *orphan->report.message ? orphan->report.message : strerror(-err);

	fail("cannot adopt %s: %s", orphan->given.path, cause);
	if (err == -ENODATA && holds_entries(&orphan->disk))
		fail("%s holds one: -d takes the slow disk, and -s the SSD", orphan->disk.path);
	return STATUS_FAILED;
}

enum status orphan_identify(const struct arguments *args, struct orphan *orphan)
{
	struct offline_report *report = &orphan->report;
	enum status status = STATUS_DONE;
	struct entries entries = {};
	int err;

	if (blockdev_from_path(args->disk, &orphan->disk) ||
	    blockdev_from_path(args->ssd, &orphan->given) ||
	    vet_apart(&orphan->disk, &orphan->given))
		return STATUS_FAILED;
	err = list_entries(&orphan->given, &entries, report);
	if (err)
		status = refuse_unreadable(orphan, err);
	else if (!report->block_bytes)
		status = choose_entry(args, &entries, orphan);
	free(entries.disks);
	if (!status)
		begin_config(args, orphan);
	return status;
}

/* A pool's key outlasts its SSDs, so it need not be the uuid of this one. */
static void take_pool_settings(struct config *config, const struct config *member)
{
	uuid_copy(config->pool, member->pool);
	config->ram_bytes = member->ram_bytes;
	pool_copy_knobs(&config->knobs, &member->knobs);
}

enum status orphan_consult_records(struct orphan *orphan)
{
	struct config *config = &orphan->config, other;
	struct names names = {};
	enum status status = record_list(&names);

	for (size_t i = 0; i < names.count && !status; i++) {
		if (record_load(names.name[i], &other))
			status = fail("mend or remove that record: it might be of this cache");
		else if (lineage_related(config_identity(&other), config_identity(config)) ||
			 identity_matches(&orphan->disk, other.disk_id))
			status = fail(
				"there is nothing to adopt: the record of '%s' has this disk or its cache",
				other.name);
		else if (config_in_pool(config) && config_in_pool(&other) &&
			 !uuid_compare(other.uuid, config->uuid))
			take_pool_settings(config, &other);
	}
	names_free(&names);
	pool_learn_ssds(config);
	return status;
}

struct rival_search {
	const struct orphan *orphan;
	bool force;
};

static bool refuse_rival(const struct rival_search *search, const struct blockdev *dev,
			 const struct offline_report *rival)
{
	const struct orphan *orphan = search->orphan;
	const uint8_t *own = orphan->report.volume_uuid;

	if (lineage_newer(rival->volume_uuid, own))
		return fail("%s is out of date: '%s' has since been given %s, so adopt that",
			    orphan->given.path, orphan->report.name, dev->node);
	if (search->force || !uuid_compare(rival->uuid, orphan->report.uuid) ||
	    lineage_newer(own, rival->volume_uuid) ||
	    !identity_matches(&orphan->disk, rival->disk_id))
		return false;
	return fail(
		"%s also has a cache of %s, '%s', and nothing says which came last;\n--force goes by %s",
		dev->node, orphan->disk.path, rival->name, orphan->given.path);
}

/* Reading a suspended device would wait until it is resumed. */
static void list_any_entries(const struct blockdev *dev, struct entries *entries)
{
	struct offline_report whole;

	if (dev->bytes >= RECA_MIN_SSD_BYTES && !sysfs_number(dev->dir, "dm/suspended"))
		list_entries(dev, entries, &whole);
}

static bool holds_rival(const struct blockdev *dev, void *context)
{
	struct entries entries = {};
	bool found = false;

	list_any_entries(dev, &entries);
	for (size_t i = 0; i < entries.count && !found; i++)
		found = refuse_rival(context, dev, &entries.disks[i]);
	free(entries.disks);
	return found;
}

static enum status must_be_in_use(const struct orphan *orphan, const char *path)
{
	struct blockdev named;

	if (blockdev_from_path(path, &named))
		return STATUS_FAILED;
	reca_for_each_ssd(dev)
		if (ssds_at(&orphan->ssds, dev) && orphan->ssds.dev[dev].number == named.number)
			return STATUS_DONE;
	return fail("%s is not a current SSD of '%s', which has gone on with %s", path,
		    orphan->report.name,
		    (ssds_at(&orphan->ssds, RECA_SSD) ?: &orphan->ssds.dev[RECA_READ_SSD])->node);
}

/* An SSD that was left behind cannot know it. Only its partner, or a record, could say. */
static enum status go_on_with_one(const struct arguments *args, struct orphan *orphan)
{
	orphan->lacks_partner = orphan->report.paired;
	if (orphan->lacks_partner && !(args->given & OPT(FORCE)))
		return fail(
			"%s is one of a pair, and the other, which is not here, may have gone on without it.\n"
			"Connect that one. If it is gone for good, --force goes by this one",
			args->ssd);
	pairing_keep_only(&orphan->config, pairing_place_of(&orphan->report));
	return STATUS_DONE;
}

enum status orphan_find_ssds(const struct arguments *args, struct orphan *orphan)
{
	struct rival_search search = { .orphan = orphan, .force = args->given & OPT(FORCE) };
	const char *second = args->value[OPT_READ_SSD];
	struct config *config = &orphan->config;

	if (blockdev_scan(NULL, holds_rival, &search) || pairing_find_ssds(config, &orphan->ssds) ||
	    must_be_in_use(orphan, args->ssd) || (second && must_be_in_use(orphan, second)))
		return STATUS_FAILED;
	reca_for_each_ssd(dev)
		format_text(config_ssd_path(config, dev), CONFIG_PATH_SIZE, "%s",
			    ssds_at(&orphan->ssds, dev) ? orphan->ssds.dev[dev].node : "");
	if (config->ssds == SSDS_BOTH && !(*config->ssd_path && *config->read_ssd_path))
		return go_on_with_one(args, orphan);
	return STATUS_DONE;
}

static bool is_recorded(const struct offline_report *entry)
{
	struct names names = {};
	struct config config;
	bool found = false;

	record_list(&names);
	for (size_t i = 0; i < names.count && !found; i++) {
		record_peek(names.name[i], &config);
		found = lineage_related(config_identity(&config), entry->volume_uuid);
	}
	names_free(&names);
	return found;
}

void orphan_name_the_rest(const struct orphan *orphan)
{
	struct entries entries = {};
	struct blockdev disk;

	if (orphan->report.pool)
		list_any_entries(&orphan->given, &entries);
	for (const struct offline_report *entry = entries.disks;
	     entry < entries.disks + entries.count; entry++) {
		if (is_recorded(entry))
			continue;
		if (identity_find(entry->disk_id, &disk) == 1)
			notice("the pool also has '%s'; before you mount that, run 'recactl adopt -d %s -s %s'",
			       entry->name, disk.node, orphan->given.path);
		else
			notice("the pool also has '%s', whose disk (%s) cannot be found",
			       entry->name, entry->disk_id);
	}
	free(entries.disks);
}

/* A pool that runs changes its SSD under any reader, so the driver is asked first. */
static uint64_t dirty_bytes_of(const struct blockdev *ssd, const struct offline_report *entry)
{
	struct offline_ssds fds = { .fds = { -1, -1 }, .volume_uuid = entry->volume_uuid };
	struct offline_report report = {};
	struct reca_pool_disk disk;
	struct config config = {};

	uuid_copy(config.uuid, entry->uuid);
	pairing_set_volume(&config, entry->volume_uuid, entry->pool);
	if (roster_find(&config, &disk))
		return disk.dirty_bytes;
	fds.fds[0] = blockdev_open(ssd->path, O_RDONLY);
	if (fds.fds[0] < 0)
		return 0;
	offline_check(fds, &report);
	close(fds.fds[0]);
	return report.dirty_bytes;
}

static bool holds_dirty_data(const struct blockdev *dev, void *context)
{
	const struct blockdev *disk = context;
	struct entries entries = {};
	uint64_t dirty = 0;

	list_any_entries(dev, &entries);
	for (const struct offline_report *entry = entries.disks;
	     entry < entries.disks + entries.count; entry++)
		if (!entry->block_bytes && identity_matches(disk, entry->disk_id) &&
		    !is_recorded(entry))
			dirty += dirty_bytes_of(dev, entry);
	free(entries.disks);
	if (dirty)
		fail("%s has %s of dirty data for %s, and no record;\n'recactl adopt -d %s -s %s' brings it back",
		     dev->node, human_size(dirty).text, disk->path, disk->path, dev->node);
	return dirty;
}

enum status orphan_refuse_disk(const char *path)
{
	struct blockdev disk;

	return blockdev_from_path(path, &disk) || blockdev_scan(NULL, holds_dirty_data, &disk) ?
		       STATUS_FAILED :
		       STATUS_DONE;
}

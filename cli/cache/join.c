// SPDX-License-Identifier: GPL-2.0
#include "control.h"
#include "device/identity.h"
#include "files/lineage.h"
#include "files/record.h"
#include "format.h"
#include "intent.h"
#include "join.h"
#include "pool.h"
#include "roster.h"
#include "running.h"
#include "sysfs.h"
#include "vet.h"

#define MAX_STACK_DEPTH	8

struct host {
	struct live live;
	struct config config;
	struct ssds ssds;
	bool shared;
};

static enum status find_host(const char *name, struct host *host)
{
	uuid_t volume;

	*host = (struct host){};
	if (running_refuse_tiered(name, "share the SSD of") || running_require(name, &host->live) ||
	    record_load(name, &host->config))
		return STATUS_FAILED;
	pairing_set_live_ssds(&host->config, &host->live);
	if (host->config.detached)
		return fail("'%s' has no SSD to share; 'recactl attach -c %s -s SSD' gives it one",
			    name, name);
	if (host->config.reformat)
		return fail("'%s' may format its SSD again at a start, so that cannot be shared;\n"
			    "'recactl edit -c %s --reformat no' ends that", name, name);
	reca_for_each_ssd(dev)
		if (config_has_ssd(&host->config, dev) &&
		    (live_ssd_is(&host->live, dev, RECA_SSD_FAILED) ||
		     !blockdev_from_name(live_ssd(&host->live, dev), &host->ssds.dev[dev])))
			return fail("the SSD of '%s' has failed, and cannot be shared", name);
	host->shared = live_volume_uuid(&host->live, volume);
	pairing_set_volume(&host->config, host->shared ? volume : host->config.uuid, true);
	return STATUS_DONE;
}

static bool lies_on(const char *name, const struct blockdev *ssd, int depth)
{
	struct names below = {};
	struct blockdev dev;
	char dir[PATH_MAX];
	bool found;

	if (depth == MAX_STACK_DEPTH || !blockdev_from_name(name, &dev))
		return false;
	FORMAT(dir, "%s/slaves", dev.whole_dir);
	names_add_dir(&below, dir, "");
	found = names_have(&below, ssd->name);
	for (size_t i = 0; i < below.count && !found; i++)
		found = lies_on(below.name[i], ssd, depth + 1);
	names_free(&below);
	return found;
}

static enum status vet_host(const struct host *host, const struct blockdev *disk, bool slow_ssd)
{
	reca_for_each_ssd(dev) {
		const struct blockdev *ssd = ssds_at(&host->ssds, dev);

		if (ssd && (vet_apart(disk, ssd) || vet_roles(disk, ssd, slow_ssd)))
			return STATUS_FAILED;
		/* Writing one cache back would wait for room that the other holds. */
		if (ssd && lies_on(disk->name, ssd, 0))
			return fail("%s lies on a cache that already uses %s", disk->path,
				    ssd->node);
	}
	return STATUS_DONE;
}

static void describe_member(struct config *config, const struct config *host)
{
	uuid_t volume;

	pairing_begin_generation(config);
	uuid_copy(volume, config_identity(config));
	uuid_copy(config->uuid, host->uuid);
	uuid_copy(config->pool, host->pool);
	pairing_set_volume(config, volume, true);
	pairing_copy_ssds(config, host);
	config->ram_bytes = host->ram_bytes;
	pool_copy_knobs(&config->knobs, &host->knobs);
}

static enum status join(struct config config, const struct blockdev *disk, const struct host *host,
			bool dry_run)
{
	describe_member(&config, &host->config);
	if (pool_vet_reserves(&config, sysfs_number(host->live.dir, "cache_bytes")))
		return STATUS_FAILED;
	/* The pool may be full until the disk's old place has gone. */
	if (!dry_run)
		roster_sweep(&config, true);
	return format_join(&config, disk, &host->ssds, dry_run);
}

/* No disk joins before the founder's record says that the SSD is not its own to erase. */
static enum status share(const char *name)
{
	struct reca_command command;

	control_name(&command, name, 0);
	return record_lock(name) ?:
		       control_run(RECA_IOC_SHARE, "share the SSD of", &command) ?:
		       intent_reconcile(name);
}

/* Another command may have had the lock while the host's was held. */
static enum status lock_unchanged(const struct config *config, bool existed)
{
	struct config now;

	if (record_lock(config->name))
		return STATUS_FAILED;
	if (!existed)
		return vet_name_free(config->name);
	if (record_load(config->name, &now))
		return STATUS_FAILED;
	return config_same(config, &now) ? STATUS_DONE :
					   fail("'%s' has been changed meanwhile", config->name);
}

enum status join_pool(const struct config *config, const struct blockdev *disk, const char *name,
		      bool slow_ssd)
{
	bool existed = record_exists(config->name);
	struct host host;

	if (find_host(name, &host) || vet_host(&host, disk, slow_ssd))
		return STATUS_FAILED;
	/* A lone cache stays one, unless the disk can join. */
	if (!host.shared && join(*config, disk, &host, true))
		return STATUS_FAILED;
	if (share(name) || find_host(name, &host) || lock_unchanged(config, existed))
		return STATUS_FAILED;
	return join(*config, disk, &host, false);
}

enum status join_rehearse(const struct config *config, const struct blockdev *disk,
			  const char *name, bool slow_ssd)
{
	struct host host;

	if (live_find(name, &host.live))
		return find_host(name, &host) ?:
			       vet_host(&host, disk, slow_ssd) ?:
								 join(*config, disk, &host, true);
	notice("'%s' must be running by then", name);
	return STATUS_DONE;
}

static enum status refuse_stray(const struct live *host, const struct blockdev *disk,
				const struct reca_pool_disk *stray)
{
	return fail(
		"the pool has %s of dirty data for %s, as the cache '%s', which has no record;\n"
		"'recactl adopt -d %s -s /dev/%s' brings it back",
		human_size(stray->dirty_bytes).text, disk->path, stray->name, disk->path,
		*host->ssd ? host->ssd : host->read_ssd);
}

enum status join_succeed_stray(struct config *config, const struct blockdev *disk, const char *host,
			       bool force)
{
	enum status status = STATUS_DONE;
	struct roster roster = {};
	struct live live;
	uuid_t volume;

	if (live_find(host, &live) && live_volume_uuid(&live, volume))
		roster_read(&live, &roster);
	for (struct reca_pool_disk *its = roster.disks;
	     its < roster.disks + roster.count && !status; its++) {
		if (!identity_matches(disk, its->disk_id))
			continue;
		make_printable(its->name);
		if (its->dirty_bytes && !force)
			status = refuse_stray(&live, disk, its);
		else if (its->dirty_bytes)
			notice("giving up %s of dirty data that the pool has for %s",
			       human_size(its->dirty_bytes).text, disk->path);
		if (!lineage_newer(config->uuid, its->volume_uuid))
			uuid_copy(config->uuid, its->volume_uuid);
	}
	free(roster.disks);
	return status;
}

static enum status rejoin(const char *name, const char *host, bool *any)
{
	struct blockdev disk;
	struct config config;
	struct live live;

	if (record_lock(name))
		return STATUS_FAILED;
	if (!live_find(name, &live)) {
		record_peek(name, &config);
		if (config.detached)
			notice("'%s' is stopped; once it runs, 'recactl attach -c %s --share %s' puts it in the pool",
			       name, name, host);
		return STATUS_DONE;
	}
	if (live_has_ssds(&live))
		return STATUS_DONE;
	*any = true;
	if (!blockdev_from_name(live.disk, &disk))
		return fail("the disk of '%s' has gone", name);
	return intent_reconcile(name) ?:
		       record_load(name, &config) ?:
						    join_pool(&config, &disk, host, true);
}

enum status join_the_rest(const char *host, bool *any)
{
	enum status status = STATUS_DONE;
	struct names names = {};
	struct config config;

	*any = false;
	pool_peek(host, &config);
	pool_members(&config, &names);
	for (size_t i = 0; i < names.count; i++)
		if (strcmp(names.name[i], host) != 0)
			status = rejoin(names.name[i], host, any) ?: status;
	names_free(&names);
	return status;
}

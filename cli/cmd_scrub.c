// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>

#include "cache/copies.h"
#include "cache/losses.h"
#include "cache/pairing.h"
#include "cache/stopped.h"
#include "cache/walk.h"
#include "command.h"
#include "files/record.h"
#include "sysfs.h"

struct outcome {
	uint64_t checked_bytes, repaired_bytes, lost_bytes;
	uint64_t repairable_bytes;	/* of a stopped cache, to which nothing is written */
	struct sector_list lost;
};

static const char *cause_of(int err)
{
	switch (-err) {
	case ENXIO:
		return "it was stopped meanwhile";
	case ENODEV:
		return "it has no SSD";
	case EOPNOTSUPP:
		return "it runs without checksums";
	case EIO:
		return "its SSD has failed, or cannot be written";
	case ENOTTY:
		return "the loaded module is of an earlier release";
	default:
		return strerror(-err);
	}
}

static enum status scrub_running(const struct live *live, struct outcome *outcome)
{
	struct reca_walk walk;
	int err = walk_scrub(live->name, &walk) ?:
			  walk_list(live->name, RECA_LIST_LOST, &outcome->lost);

	if (err)
		return fail("cannot scrub '%s': %s", live->name, cause_of(err));
	if (!sysfs_number(live->dir, "checksummed"))
		notice("'%s' runs without checksums, so only unreadable pages are found",
		       live->name);
	outcome->checked_bytes = walk.checked_bytes;
	outcome->repaired_bytes = walk.repaired_bytes;
	outcome->lost_bytes = walk.lost_bytes;
	return STATUS_DONE;
}

static void take_findings(struct outcome *outcome, struct offline_findings *found)
{
	struct offline_list *lost = &found->bad[OFFLINE_NOWHERE];

	outcome->checked_bytes = found->verified_bytes;
	outcome->lost_bytes = lost->pages * RECA_PAGE_BYTES;
	outcome->lost.extents = lost->extents;
	outcome->lost.count = losses_merge(lost->extents, lost->count);
	for (int copy = OFFLINE_NOWHERE + 1; copy < OFFLINE_NR_COPIES; copy++) {
		outcome->repairable_bytes += found->bad[copy].pages * RECA_PAGE_BYTES;
		free(found->bad[copy].extents);
	}
}

static enum status scrub_stopped(const char *name, struct outcome *outcome)
{
	struct offline_findings found = {};
	struct offline_report report = {};
	struct offline_ssds fds;
	struct config config;
	enum status status;
	struct ssds ssds;
	struct live other;

	if (copies_load_original(name, &config))
		return STATUS_FAILED;
	if (config.detached)
		return fail("cannot scrub '%s': %s", name, cause_of(-ENODEV));
	if (config_in_pool(&config) && live_find_pool(config.uuid, &other))
		return fail(
			"cannot scrub '%s': it is stopped while its pool runs; 'recactl start -c %s' starts it",
			name, name);
	if (pairing_find_ssds(&config, &ssds))
		return STATUS_FAILED;
	status = stopped_open_ssds(&fds, &ssds, O_RDONLY);
	fds.volume_uuid = config_identity(&config);
	if (!status && offline_verify(fds, &report, &found))
		status = fail("cannot scrub '%s': %s", name, report.message);
	stopped_close(&fds);
	take_findings(outcome, &found);
	return status;
}

static void add_json(json_object *caches, const char *name, const struct outcome *outcome)
{
	json_object *cache = json_append_object(caches);

	json_add_text(cache, "name", name);
	json_add_number(cache, "checked_bytes", outcome->checked_bytes);
	json_add_number(cache, "repaired_bytes", outcome->repaired_bytes);
	json_add_number(cache, "repairable_bytes", outcome->repairable_bytes);
	json_add_number(cache, "lost_bytes", outcome->lost_bytes);
	sectors_add_json(json_add_array(cache, "lost"), outcome->lost.extents, outcome->lost.count);
}

/* @caches is NULL unless the report is JSON. */
static enum status report(const char *name, const struct outcome *outcome, json_object *caches)
{
	if (caches)
		add_json(caches, name, outcome);
	else
		printf("%s: checked %s, repaired %s, lost %s\n", name,
		       human_size(outcome->checked_bytes).text,
		       human_size(outcome->repaired_bytes).text,
		       human_size(outcome->lost_bytes).text);
	fflush(stdout);
	if (outcome->repairable_bytes)
		notice("%s: %s is bad but has a good copy; start the cache and scrub it to repair that",
		       name, human_size(outcome->repairable_bytes).text);
	losses_report(name, outcome->lost.extents, outcome->lost.count, "data with no good copy");
	if (outcome->lost_bytes)
		return fail("%s: restore those files, or overwrite the sectors", name);
	return STATUS_DONE;
}

/* A running cache needs no lock, and other commands should not have to wait for hours. */
static enum status scrub_one(const char *name, json_object *caches)
{
	struct outcome outcome = {};
	enum status status;
	struct live live;

	if (!live_find(name, &live) && record_lock(name))
		return STATUS_FAILED;
	if (live_find(name, &live)) {
		record_unlock();
		status = scrub_running(&live, &outcome);
	} else {
		status = scrub_stopped(name, &outcome);
	}
	status = status ?: report(name, &outcome, caches);
	free(outcome.lost.extents);
	return status;
}

static enum status scrub_all(json_object *caches)
{
	enum status status = STATUS_DONE;
	struct names names = {};
	struct live live;

	live_list(&names);
	for (size_t i = 0; i < names.count; i++)
		if (live_find(names.name[i], &live) && live_has_ssds(&live) &&
		    sysfs_number(live.dir, "checksummed"))
			status = scrub_one(live.name, caches) ?: status;
	names_free(&names);
	return status;
}

static enum status scrub(const struct arguments *args)
{
	json_object *root, *caches;
	enum status status;

	if (!(args->given & (OPT(CACHE) | OPT(ALL))))
		return bad_usage(args->command, "scrub needs --cache NAME (-c), or --all");
	root = need_memory(json_object_new_object());
	caches = args->given & OPT(JSON) ? json_add_array(root, "caches") : NULL;
	status = args->cache ? scrub_one(args->cache, caches) : scrub_all(caches);
	if (caches)
		json_print(root);
	json_object_put(root);
	return status;
}

const struct command cmd_scrub = {
	.name = "scrub",
	.summary = "verify all cached data, and repair what has another copy",
	.synopsis = "-c NAME | --all [--json]",
	.description =
		"Reads all that a cache or a tiered volume has on its SSDs, and compares it with\n"
		"the checksums. A bad page is repaired from the other SSD, or left to the disk if\n"
		"it is clean. Sectors with no good copy are listed, and make the status 1. I/O\n"
		"goes on meanwhile, and it is safe to interrupt. A stopped cache is only read.\n",
	.examples =
		"  recactl scrub -c data\n"
		"  recactl scrub --all --json | jq '.caches[].lost'\n",
	.optional = OPT(CACHE) | OPT(ALL) | OPT(JSON),
	.exclusive = OPT(CACHE) | OPT(ALL),
	.run = scrub,
};

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "cache/choice.h"
#include "cache/losses.h"
#include "cache/stopped.h"
#include "cache/survivor.h"
#include "cache/unsaved.h"
#include "cache/vet.h"
#include "command.h"
#include "device/identity.h"
#include "device/users.h"
#include "files/lineage.h"
#include "files/record.h"
#include "output.h"
#include "reca_format.h"

static const struct {
	const char *key, *text;
} good_copies[OFFLINE_NR_COPIES] = {
	[OFFLINE_NOWHERE] = { NULL, "no good copy" },
	[OFFLINE_ON_DISK] = { "disk", "the disk has a good copy" },
	[OFFLINE_ON_WRITE_SSD] = { "write_ssd", "the write SSD has a good copy" },
	[OFFLINE_ON_READ_SSD] = { "read_ssd", "the read SSD has a good copy" },
};

static enum status check_apart(const char *disk_path, const char *ssd_path)
{
	struct blockdev disk, ssd;
	struct stat a, b;

	if (blockdev_at(disk_path, &disk) && blockdev_at(ssd_path, &ssd))
		return vet_apart(&disk, &ssd);
	if (!stat(disk_path, &a) && !stat(ssd_path, &b) && a.st_dev == b.st_dev &&
	    a.st_ino == b.st_ino)
		return fail("the disk %s and the SSD %s are the same file", disk_path, ssd_path);
	return STATUS_DONE;
}

/* An SSD that was given up while it was away cannot know that. Only a record can. */
static enum status check_not_given_up(const struct blockdev *disk,
				      const struct offline_report *report)
{
	enum status status = STATUS_DONE;
	struct names names = {};
	struct config config;

	/* A record that cannot be read must not stand in the way of a rescue. */
	record_list(&names);
	for (size_t i = 0; i < names.count && !status; i++)
		if (!record_load(names.name[i], &config) &&
		    identity_matches(disk, config.disk_id) &&
		    (config.detached ||
		     uuid_compare(config_identity(&config), report->volume_uuid)) &&
		    !lineage_newer(report->volume_uuid, config_identity(&config)))
			status = fail(
				"'%s' has since run without this SSD, whose dirty data may be stale; "
				"--keep-dirty writes it to %s all the same",
				config.name, disk->path);
	names_free(&names);
	return status;
}

static enum status check_disk(const struct arguments *args, const struct offline_report *report)
{
	const char *flush_to = args->value[OPT_FLUSH_TO];
	struct blockdev disk;

	if (report->behind && !(args->given & OPT(FORCE)))
		return fail(
			"this read SSD may lack the last flushed writes, which the write SSD has; "
			"if that is gone for good, --force writes what there is");
	/* An image has no identity: there the engine's checks of size and contents must do. */
	if (!blockdev_at(flush_to, &disk))
		return STATUS_DONE;
	if (!(args->given & OPT(FORCE)) && !identity_matches(&disk, report->disk_id))
		return fail("%s is not the disk that '%s' was made for (%s); --force writes to it",
			    disk.path, report->name, report->disk_id);
	if (!report->dirty_bytes || args->given & OPT(KEEP_DIRTY))
		return STATUS_DONE;
	return check_not_given_up(&disk, report);
}

static const char *role_text(const struct offline_report *report)
{
	return !report->role ? NULL : report->role == RECA_ROLE_READ_SSD ? "read" : "write";
}

static uint64_t bad_pages(const struct offline_findings *found)
{
	uint64_t pages = 0;

	for (int copy = 0; copy < OFFLINE_NR_COPIES; copy++)
		pages += found->bad[copy].pages;
	return pages;
}

static void add_findings(json_object *root, const struct offline_findings *found)
{
	json_object *array;

	json_add_number(root, "verified_bytes", found->verified_bytes);
	json_add_number(root, "unverified_bytes", found->unverified_bytes);
	json_add_number(root, "bad_pages", bad_pages(found));
	json_add_number(root, "lost_pages", found->bad[OFFLINE_NOWHERE].pages);
	array = json_add_array(root, "bad");
	for (int copy = 0; copy < OFFLINE_NR_COPIES; copy++) {
		for (size_t i = 0; i < found->bad[copy].count; i++) {
			json_object *extent = json_append_object(array);

			json_add_number(extent, "sector", found->bad[copy].extents[i].sector);
			json_add_number(extent, "sectors", found->bad[copy].extents[i].sectors);
			json_add_text(extent, "good_copy", good_copies[copy].key);
		}
	}
}

static void add_state(json_object *root, const struct offline_report *report)
{
	json_add_text(root, "uuid", uuid_text(report->uuid).text);
	json_add_text(root, "state", report->closed ? "stopped" : "crashed");
	json_add_text(root, "role", role_text(report));
	json_add_flag(root, "behind", report->behind);
}

/* @found is NULL after a flush. */
static void add_cache(json_object *root, const struct offline_report *report, uint64_t flushed,
		      const struct offline_findings *found)
{
	json_add_text(root, "name", report->name);
	json_add_text(root, "type", report->block_bytes ? "tier" : "cache");
	add_state(root, report);
	if (report->pool)
		json_add_text(root, "volume_uuid", uuid_text(report->volume_uuid).text);
	json_add_text(root, "disk_id", report->disk_id);
	if (report->data_offset)
		json_add_number(root, "data_offset", report->data_offset);
	json_add_number(root, "disk_bytes", report->disk_bytes);
	json_add_number(root, "block_bytes", report->block_bytes ?: RECA_BLOCK_SIZE);
	json_add_number(root, "cache_bytes", report->cache_bytes);
	json_add_number(root, "cached_bytes", report->cached_bytes);
	json_add_number(root, "dirty_bytes", report->dirty_bytes - flushed);
	json_add_number(root, "flushed_bytes", flushed);
	if (found)
		add_findings(root, found);
}

static void print_json(const struct offline_report *report, uint64_t flushed,
		       const struct offline_findings *found)
{
	json_object *root = need_memory(json_object_new_object());

	add_cache(root, report, flushed, found);
	json_print(root);
	json_object_put(root);
}

static void print_state(const struct offline_report *report)
{
	printf("metadata  valid; %s\n", report->closed ? "stopped in order" : "left by a crash");
	if (report->role)
		printf("from      the %s SSD of two%s\n", role_text(report),
		       report->behind ? ", which may lack the last flushed writes" : "");
}

static void print_amounts(const struct offline_report *report, uint64_t flushed)
{
	printf("size      %s\n", human_size(report->cache_bytes).text);
	printf("cached    %s\n", human_size(report->cached_bytes).text);
	printf("dirty     %s\n", human_size(report->dirty_bytes - flushed).text);
}

static void print_text(const struct offline_report *report, uint64_t flushed)
{
	printf("%-10s%s\n", report->block_bytes ? "volume" : "cache", report->name);
	printf("uuid      %s\n", uuid_text(report->uuid).text);
	if (report->pool)
		printf("in pool   as %s\n", uuid_text(report->volume_uuid).text);
	print_state(report);
	if (report->block_bytes) {
		printf("disk      %s\n", report->disk_id);
		printf("size      %s, in blocks of %s\n", human_size(report->disk_bytes).text,
		       human_size(report->block_bytes).text);
		printf("on SSD    %s of %s\n", human_size(report->cached_bytes).text,
		       human_size(report->cache_bytes).text);
		return;
	}
	printf("disk      %s, %s\n", report->disk_id, human_size(report->disk_bytes).text);
	if (report->data_offset)
		printf("offset    %llu bytes, from which its sectors count\n",
		       (unsigned long long)report->data_offset);
	print_amounts(report, flushed);
	if (flushed)
		printf("flushed   %s\n", human_size(flushed).text);
}

static void print_findings(const struct offline_findings *found)
{
	printf("verified  %s\n", human_size(found->verified_bytes).text);
	if (found->unverified_bytes)
		printf("skipped   %s, with no checksum or on another SSD\n",
		       human_size(found->unverified_bytes).text);
	for (int copy = 0; copy < OFFLINE_NR_COPIES; copy++) {
		const struct offline_list *list = &found->bad[copy];

		for (const struct reca_extent *e = list->extents; e != list->extents + list->count;
		     e++)
			printf("bad       sectors %llu-%llu; %s\n", e->sector,
			       e->sector + e->sectors - 1, good_copies[copy].text);
		if (list->unlisted_bytes)
			printf("bad       another %s; %s\n", human_size(list->unlisted_bytes).text,
			       good_copies[copy].text);
	}
}

static void merge_findings(struct offline_findings *found)
{
	for (struct offline_list *list = found->bad; list < found->bad + OFFLINE_NR_COPIES; list++)
		list->count = losses_merge(list->extents, list->count);
}

static enum status judge_findings(const struct offline_report *report,
				  const struct offline_findings *found)
{
	const struct offline_list *lost = &found->bad[OFFLINE_NOWHERE];

	if (!bad_pages(found))
		return STATUS_DONE;
	fflush(stdout);
	unsaved_report_list(report->name, lost, "data with no good copy");
	return fail("%s: bad pages: %llu; with no good copy: %llu", report->name,
		    (unsigned long long)bad_pages(found), (unsigned long long)lost->pages);
}

static enum status report_findings(const struct arguments *args,
				   const struct offline_report *report,
				   struct offline_findings *found)
{
	merge_findings(found);
	if (args->given & OPT(JSON)) {
		print_json(report, 0, found);
	} else {
		print_text(report, 0);
		print_findings(found);
	}
	return judge_findings(report, found);
}

static void print_pool_json(const struct offline_report *report, const struct offline_pool *pool)
{
	json_object *root = need_memory(json_object_new_object()), *disks;

	json_add_text(root, "type", "pool");
	add_state(root, report);
	json_add_number(root, "cache_bytes", report->cache_bytes);
	json_add_number(root, "cached_bytes", report->cached_bytes);
	json_add_number(root, "dirty_bytes", report->dirty_bytes);
	disks = json_add_array(root, "disks");
	for (size_t i = 0; i < pool->count; i++)
		add_cache(json_append_object(disks), &pool->disks[i].report, 0,
			  &pool->disks[i].found);
	json_print(root);
	json_object_put(root);
}

static void print_pool_text(const struct offline_report *report, const struct offline_pool *pool)
{
	printf("pool      %s\n", uuid_text(report->uuid).text);
	print_state(report);
	printf("disks     %zu\n", pool->count);
	print_amounts(report, 0);
	for (size_t i = 0; i < pool->count; i++) {
		putchar('\n');
		print_text(&pool->disks[i].report, 0);
		print_findings(&pool->disks[i].found);
	}
}

static enum status report_pool(const struct arguments *args, const struct offline_report *report,
			       struct offline_pool *pool)
{
	enum status status = STATUS_DONE;

	for (size_t i = 0; i < pool->count; i++)
		merge_findings(&pool->disks[i].found);
	(args->given & OPT(JSON) ? print_pool_json : print_pool_text)(report, pool);
	for (size_t i = 0; i < pool->count; i++)
		status = judge_findings(&pool->disks[i].report, &pool->disks[i].found) ?: status;
	return status;
}

/* Leaves in @report the one cache that the arguments mean, and has @ssds point at that. */
static enum status choose(const struct arguments *args, struct offline_ssds *ssds,
			  struct offline_report *report)
{
	const struct offline_report *chosen = report;
	struct offline_pool pool = {};

	if (offline_check_pool(*ssds, report, &pool))
		return fail("%s: %s", args->ssd, report->message);
	if (!report->pool && args->cache && strcmp(args->cache, report->name) != 0)
		return fail("%s holds '%s', and not '%s'", args->ssd, report->name, args->cache);
	if (report->pool)
		chosen = choice_of_disk(&pool, args->cache, args->value[OPT_FLUSH_TO]);
	if (report->pool && chosen)
		*report = *chosen;
	offline_pool_free(&pool);
	ssds->volume_uuid = report->volume_uuid;
	return chosen ? STATUS_DONE : STATUS_FAILED;
}

static enum status verify_named(const struct arguments *args, struct offline_ssds ssds)
{
	struct offline_report chosen, report;
	struct offline_findings found = {};
	enum status status = choose(args, &ssds, &chosen);

	if (!status)
		status = offline_verify(ssds, &report, &found) ?
				 fail("%s: %s", args->ssd, report.message) :
				 report_findings(args, &report, &found);
	offline_findings_free(&found);
	return status;
}

static enum status verify_all(const struct arguments *args, struct offline_ssds ssds)
{
	struct offline_findings found = {};
	struct offline_pool pool = {};
	struct offline_report report;
	enum status status;

	if (offline_verify_pool(ssds, &report, &found, &pool))
		status = fail("%s: %s", args->ssd, report.message);
	else
		status = report.pool ? report_pool(args, &report, &pool) :
				       report_findings(args, &report, &found);
	offline_findings_free(&found);
	offline_pool_free(&pool);
	return status;
}

static enum status flush(const struct arguments *args, struct offline_ssds ssds)
{
	struct offline_report report;

	if (choose(args, &ssds, &report) || check_disk(args, &report) ||
	    stopped_flush(ssds, args->value[OPT_FLUSH_TO], args->given & OPT(KEEP_DIRTY), &report))
		return STATUS_FAILED;
	if (args->given & OPT(JSON))
		print_json(&report, report.dirty_bytes, NULL);
	else
		print_text(&report, report.dirty_bytes);
	return STATUS_DONE;
}

static enum status check_tier_disk(const struct arguments *args)
{
	struct survivor_request request = {
		args->disk,
		-1,
		args->cache,
		args->value[OPT_FLUSH_TO],
		args->given & OPT(FORCE),
		args->given & OPT(JSON),
	};
	enum status status;

	if (args->given & (OPT(READ_SSD) | OPT(KEEP_DIRTY)))
		return bad_usage(args->command,
				 "--disk goes with neither --read-ssd nor --keep-dirty");
	if (request.target && check_apart(request.target, args->disk))
		return fail("the volume's image cannot be written to its own disk");
	request.fd = users_open_exclusive(args->disk, O_RDONLY);
	if (request.fd < 0)
		return STATUS_FAILED;
	status = survivor_check(&request);
	close(request.fd);
	return status;
}

static enum status check(const struct arguments *args)
{
	const char *flush_to = args->value[OPT_FLUSH_TO];
	const char *paths[2] = { args->ssd, args->value[OPT_READ_SSD] };
	struct offline_ssds ssds;
	enum status status;

	if (!flush_to && args->given & (OPT(KEEP_DIRTY) | OPT(FORCE)))
		return bad_usage(args->command, "--keep-dirty and --force need --flush-to");
	if (args->disk)
		return check_tier_disk(args);
	if (!args->ssd)
		return bad_usage(
			args->command,
			"check needs --ssd SSD (-s), or a tiered volume's --disk HDD (-d)");
	for (int i = 0; i < 2; i++)
		if (flush_to && paths[i] && check_apart(flush_to, paths[i]))
			return STATUS_FAILED;
	status = stopped_open(&ssds, paths, flush_to ? O_RDWR : O_RDONLY) ?:
		 (flush_to ? flush : args->cache ? verify_named : verify_all)(args, ssds);
	stopped_close(&ssds);
	return status;
}

const struct command cmd_check = {
	.name = "check",
	.summary = "validate a stopped cache's SSD, or rescue its dirty data",
	.synopsis =
		"-s SSD [--read-ssd SSD] [-c NAME] [--flush-to HDD [--keep-dirty] [--force]] [--json]\n"
		"       recactl check -d HDD [-c NAME] [--flush-to IMAGE [--force]] [--json]",
	.description =
		"Validates the metadata on a stopped cache's SSD, reports its dirty data, and\n"
		"verifies all data that has a checksum. Bad pages are listed by their sectors on\n"
		"the disk, and make the status 1. It needs neither the module nor a record, takes\n"
		"image files too, and writes nothing without --flush-to, which verifies only the\n"
		"dirty data. A disk whose identity is not the one that the SSD was made for is\n"
		"refused; --force writes to it all the same. Of a cache with two SSDs, give both;\n"
		"-s takes either alone, and --force one that may lack flushed writes.\n"
		"Of a pool it reports each disk, or with -c only one. --flush-to writes back one\n"
		"disk's data: that of -c, or else that of the disk with the same identity.\n\n"
		"Given the disk of a tiered volume, -d lists what is lost without the SSD, and\n"
		"--flush-to writes the volume's image to another device or a file. What is lost\n"
		"is zeroes there, or older data. --force lets it replace what the target holds.\n",
	.examples = "  recactl check -s /dev/nvme0n1p2\n"
		    "  recactl check -s /dev/nvme0n1p2 --flush-to /dev/sdb\n"
		    "  recactl check -s pool.img -c data --flush-to data.img\n"
		    "  recactl check -d /dev/sdb --flush-to volume.img\n",
	.exclusive = OPT(SSD) | OPT(DISK),
	.optional = OPT(SSD) | OPT(DISK) | OPT(CACHE) | OPT(READ_SSD) | OPT(FLUSH_TO) |
		    OPT(KEEP_DIRTY) | OPT(FORCE) | OPT(JSON),
	.run = check,
};

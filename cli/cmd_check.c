// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "cache/stopped.h"
#include "cache/vet.h"
#include "command.h"
#include "device/identity.h"
#include "device/users.h"
#include "files/lineage.h"
#include "files/record.h"
#include "output.h"
#include "reca_format.h"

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
		if (!record_load(names.name[i], &config) && identity_matches(disk, config.disk_id) &&
		    (config.detached || uuid_compare(config.uuid, report->uuid)) &&
		    !lineage_newer(report->uuid, config.uuid))
			status = fail("'%s' has since run without this SSD, whose dirty data may be stale; "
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
		return fail("this read SSD may lack the last flushed writes, which the write SSD has; "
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

static void print_json(const struct offline_report *report, uint64_t flushed)
{
	json_object *root = need_memory(json_object_new_object());

	json_add_text(root, "name", report->name);
	json_add_text(root, "type", report->block_bytes ? "tier" : "cache");
	json_add_text(root, "uuid", uuid_text(report->uuid).text);
	json_add_text(root, "state", report->closed ? "stopped" : "crashed");
	json_add_text(root, "role", role_text(report));
	json_add_flag(root, "behind", report->behind);
	json_add_text(root, "disk_id", report->disk_id);
	json_add_number(root, "disk_bytes", report->disk_bytes);
	json_add_number(root, "block_bytes", report->block_bytes ?: RECA_BLOCK_SIZE);
	json_add_number(root, "cache_bytes", report->cache_bytes);
	json_add_number(root, "cached_bytes", report->cached_bytes);
	json_add_number(root, "dirty_bytes", report->dirty_bytes - flushed);
	json_add_number(root, "flushed_bytes", flushed);
	json_print(root);
	json_object_put(root);
}

static void print_text(const struct offline_report *report, uint64_t flushed)
{
	printf("%-10s%s\n", report->block_bytes ? "volume" : "cache", report->name);
	printf("uuid      %s\n", uuid_text(report->uuid).text);
	printf("metadata  valid; %s\n", report->closed ? "stopped in order" : "left by a crash");
	if (report->role)
		printf("from      the %s SSD of two%s\n", role_text(report),
		       report->behind ? ", which may lack the last flushed writes" : "");
	if (report->block_bytes) {
		printf("disk      %s\n", report->disk_id);
		printf("size      %s, in blocks of %s\n", human_size(report->disk_bytes).text,
		       human_size(report->block_bytes).text);
		printf("on SSD    %s of %s\n", human_size(report->cached_bytes).text,
		       human_size(report->cache_bytes).text);
		return;
	}
	printf("disk      %s, %s\n", report->disk_id, human_size(report->disk_bytes).text);
	printf("size      %s\n", human_size(report->cache_bytes).text);
	printf("cached    %s\n", human_size(report->cached_bytes).text);
	printf("dirty     %s\n", human_size(report->dirty_bytes - flushed).text);
	if (flushed)
		printf("flushed   %s\n", human_size(flushed).text);
}

static enum status check(const struct arguments *args)
{
	const char *flush_to = args->value[OPT_FLUSH_TO];
	const char *paths[2] = { args->ssd, args->value[OPT_READ_SSD] };
	struct offline_report report;
	struct offline_ssds ssds;
	enum status status;

	if (!flush_to && args->given & (OPT(KEEP_DIRTY) | OPT(FORCE)))
		return bad_usage(args->command, "--keep-dirty and --force need --flush-to");
	for (int i = 0; i < 2; i++)
		if (flush_to && paths[i] && check_apart(flush_to, paths[i]))
			return STATUS_FAILED;
	status = stopped_open(&ssds, paths, flush_to ? O_RDWR : O_RDONLY) ?:
		 stopped_check(ssds, args->ssd, &report);
	if (!status && flush_to)
		status = check_disk(args, &report) ?:
			 stopped_flush(ssds, flush_to, args->given & OPT(KEEP_DIRTY), &report);
	stopped_close(&ssds);
	if (status)
		return status;
	if (args->given & OPT(JSON))
		print_json(&report, flush_to ? report.dirty_bytes : 0);
	else
		print_text(&report, flush_to ? report.dirty_bytes : 0);
	return STATUS_DONE;
}

const struct command cmd_check = {
	.name = "check",
	.summary = "validate a stopped cache's SSD, or rescue its dirty data",
	.synopsis = "-s SSD [--read-ssd SSD] [--flush-to HDD [--keep-dirty] [--force]] [--json]",
	.description =
		"Validates the metadata on a stopped cache's SSD and reports its dirty data. It\n"
		"needs neither the module nor a record, takes image files too, and writes nothing\n"
		"without --flush-to. A disk whose identity is not the one that the SSD was made\n"
		"for is refused; --force writes to it all the same. Of a cache with two SSDs, give\n"
		"both; -s takes either alone, and --force one that may lack flushed writes.\n",
	.examples =
		"  recactl check -s /dev/nvme0n1p2\n"
		"  recactl check -s /dev/nvme0n1p2 --flush-to /dev/sdb\n",
	.required = OPT(SSD),
	.optional = OPT(READ_SSD) | OPT(FLUSH_TO) | OPT(KEEP_DIRTY) | OPT(FORCE) | OPT(JSON),
	.run = check,
};

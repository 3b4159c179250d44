// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "device/users.h"
#include "marks.h"
#include "pairing.h"
#include "running.h"
#include "stopped.h"

struct stopped {
	const struct config *config;
	struct blockdev ssd;
	int ssd_fd;			/* -1 if it is missing or in use */
	bool checked;			/* @report is valid */
	struct offline_report report;
};

static const char *cause_of(int err, const struct offline_report *report)
{
	return *report->message ? report->message : strerror(-err);
}

enum status stopped_check(int ssd_fd, const char *ssd_path, struct offline_report *report)
{
	int err;

	memset(report, 0, sizeof(*report));
	err = offline_check(ssd_fd, report);
	return err ? fail("%s: %s", ssd_path, cause_of(err, report)) : STATUS_DONE;
}

static enum status flush_to(int ssd_fd, const char *disk_path, bool keep_dirty,
			    const struct offline_report *report)
{
	int disk_fd = users_open_exclusive(disk_path, O_RDWR);
	struct offline_report outcome = {};
	int err;

	if (disk_fd < 0)
		return STATUS_FAILED;
	if (isatty(STDOUT_FILENO) && isatty(STDERR_FILENO))
		notice("writing %s of dirty data to %s", human_size(report->dirty_bytes).text,
		       disk_path);
	err = offline_flush(ssd_fd, disk_fd, keep_dirty, &outcome);
	close(disk_fd);
	if (!err)
		return STATUS_DONE;
	fail("cannot write the dirty data of '%s' to %s: %s", report->name, disk_path,
	     cause_of(err, &outcome));
	if (err == -ESTALE)
		fail("if this is the right disk, --keep-dirty writes the data over its changes");
	return STATUS_FAILED;
}

enum status stopped_flush(int ssd_fd, const char *disk_path, bool keep_dirty,
			  const struct offline_report *report)
{
	struct blockdev disk;
	bool guarded = blockdev_at(disk_path, &disk) && guard_lower(&disk);
	enum status status = flush_to(ssd_fd, disk_path, keep_dirty, report);

	if (status && guarded)
		guard_raise(&disk);
	return status;
}

static enum status open_and_clean(struct stopped *cache, bool keep_dirty)
{
	struct blockdev disk;

	if (pairing_find_ssd(cache->config, &cache->ssd))
		return STATUS_FAILED;
	cache->ssd_fd = users_open_exclusive(cache->ssd.path, O_RDWR);
	if (cache->ssd_fd < 0 || stopped_check(cache->ssd_fd, cache->ssd.path, &cache->report))
		return STATUS_FAILED;
	cache->checked = true;
	if (!cache->report.dirty_bytes)
		return STATUS_DONE;
	return pairing_find_disk(cache->config, &disk) ?:
	       stopped_flush(cache->ssd_fd, disk.path, keep_dirty, &cache->report);
}

enum status stopped_clean(const struct config *config, bool keep_dirty)
{
	struct stopped cache = { .config = config, .ssd_fd = -1 };
	enum status status = config->detached ? STATUS_DONE : open_and_clean(&cache, keep_dirty);

	if (cache.ssd_fd >= 0)
		close(cache.ssd_fd);
	return status;
}

static enum status give_up(const struct stopped *cache, bool force)
{
	if (!force && cache->checked)
		return fail("the cache is kept; --force would give up its %s of dirty data",
			    human_size(cache->report.dirty_bytes).text);
	if (!force)
		return fail("the cache is kept; --force would give up any dirty data on its SSD");
	if (cache->checked)
		running_report_loss(cache->config->name, cache->report.dirty_bytes);
	else
		notice("%s: gave up any dirty data on the SSD; check the filesystem on the disk",
		       cache->config->name);
	return STATUS_DONE;
}

enum status stopped_drain(const struct config *config, bool keep_dirty, bool force)
{
	struct stopped cache = { .config = config, .ssd_fd = -1 };
	enum status status = STATUS_DONE;

	if (!config->detached && open_and_clean(&cache, keep_dirty))
		status = give_up(&cache, force);
	if (cache.ssd_fd >= 0)
		close(cache.ssd_fd);
	return status;
}

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "backing.h"
#include "device/users.h"
#include "losses.h"
#include "marks.h"
#include "pairing.h"
#include "running.h"
#include "stopped.h"
#include "unsaved.h"

struct stopped {
	const struct config *config;
	struct offline_ssds ssds;
	bool checked;			/* @report is valid */
	struct offline_report report;
};

static const char *cause_of(int err, const struct offline_report *report)
{
	return *report->message ? report->message : strerror(-err);
}

enum status stopped_open(struct offline_ssds *ssds, const char *const paths[2], int flags)
{
	*ssds = (struct offline_ssds){ .fds = { -1, -1 } };
	for (int i = 0, count = 0; i < 2; i++) {
		if (!paths[i])
			continue;
		ssds->fds[count] = users_open_exclusive(paths[i], flags);
		if (ssds->fds[count++] < 0)
			return STATUS_FAILED;
	}
	return STATUS_DONE;
}

enum status stopped_open_ssds(struct offline_ssds *fds, const struct ssds *ssds, int flags)
{
	const char *paths[2] = {};

	reca_for_each_ssd(dev)
		paths[dev - RECA_SSD] = ssds_at(ssds, dev) ? ssds->dev[dev].path : NULL;
	return stopped_open(fds, paths, flags);
}

void stopped_close(struct offline_ssds *ssds)
{
	for (int i = 0; i < 2; i++)
		if (ssds->fds[i] >= 0)
			close(ssds->fds[i]);
}

enum status stopped_check(struct offline_ssds ssds, const char *ssd_path,
			  struct offline_report *report)
{
	int err;

	memset(report, 0, sizeof(*report));
	err = offline_check(ssds, report);
	return err ? fail("%s: %s", ssd_path, cause_of(err, report)) : STATUS_DONE;
}

static enum status flush_to(struct offline_ssds ssds, const char *disk_path, bool keep_dirty,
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
	err = offline_flush(ssds, disk_fd, keep_dirty, report->behind, &outcome);
	close(disk_fd);
	if (!err)
		return STATUS_DONE;
	fail("cannot write the dirty data of '%s' to %s: %s", report->name, disk_path,
	     cause_of(err, &outcome));
	if (err == -EIO)
		unsaved_report(ssds, "data that stays dirty");
	if (err == -ESTALE)
		fail("if this is the right disk, --keep-dirty writes the data over its changes");
	return STATUS_FAILED;
}

enum status stopped_flush(struct offline_ssds ssds, const char *disk_path, bool keep_dirty,
			  const struct offline_report *report)
{
	struct blockdev disk;
	bool is_device = blockdev_at(disk_path, &disk), guarded = is_device && guard_lower(&disk);
	enum status status = (is_device ? backing_take(&disk, report->data_offset) : STATUS_DONE) ?:
			     flush_to(ssds, disk_path, keep_dirty, report);

	if (status && guarded)
		guard_raise(&disk);
	return status;
}

static enum status open_and_clean(struct stopped *cache, bool keep_dirty)
{
	struct blockdev disk;
	struct ssds ssds;

	if (pairing_find_ssds(cache->config, &ssds))
		return STATUS_FAILED;
	if (stopped_open_ssds(&cache->ssds, &ssds, O_RDWR))
		return STATUS_FAILED;
	cache->ssds.volume_uuid = config_identity(cache->config);
	if (stopped_check(cache->ssds, (ssds_at(&ssds, RECA_SSD) ?: &ssds.dev[RECA_READ_SSD])->path,
			  &cache->report))
		return STATUS_FAILED;
	if (cache->report.behind)
		return fail("'%s' has only its read SSD, which may lack flushed writes; "
			    "'recactl start -c %s --force' goes by that", cache->config->name,
			    cache->config->name);
	cache->checked = true;
	if (!cache->report.dirty_bytes)
		return STATUS_DONE;
	return pairing_find_disk(cache->config, &disk) ?:
	       stopped_flush(cache->ssds, disk.path, keep_dirty, &cache->report);
}

enum status stopped_clean(const struct config *config, bool keep_dirty)
{
	struct stopped cache = { .config = config, .ssds.fds = { -1, -1 } };
	enum status status = config->detached ? STATUS_DONE : open_and_clean(&cache, keep_dirty);

	stopped_close(&cache.ssds);
	return status;
}

void stopped_leave(const struct config *config)
{
	struct offline_ssds fds = { .fds = { -1, -1 } };
	struct offline_report report = {};
	struct ssds ssds;
	int missing, err;

	/* Writing to one SSD of two would leave the other behind, with no record of that. */
	if (!pairing_count_ssds(config, &missing) || missing || pairing_find_ssds(config, &ssds))
		return;
	if (!stopped_open_ssds(&fds, &ssds, O_RDWR)) {
		fds.volume_uuid = config_identity(config);
		err = offline_leave(fds, true, &report);
		if (err && err != -ENOENT && report.pool)
			notice("the pool's space of '%s' could not be freed: %s", config->name,
			       cause_of(err, &report));
	}
	stopped_close(&fds);
}

/* A flush that has failed may still have saved most of it. */
static uint64_t dirty_now(const struct stopped *cache)
{
	struct offline_report now = {};

	return offline_check(cache->ssds, &now) ? cache->report.dirty_bytes : now.dirty_bytes;
}

static enum status give_up(const struct stopped *cache, bool force)
{
	if (!cache->checked && cache->config->disk_complete) {
		notice("%s: its disk has everything, so the SSD is not needed",
		       cache->config->name);
		return STATUS_DONE;
	}
	if (!force && cache->checked)
		return fail("the cache is kept; --force would give up its %s of dirty data",
			    human_size(dirty_now(cache)).text);
	if (!force)
		return fail("the cache is kept; --force would give up any dirty data on its SSD");
	if (cache->checked) {
		unsaved_report(cache->ssds, GIVEN_UP);
		running_report_loss(cache->config->name, dirty_now(cache));
	} else {
		notice("%s: gave up any dirty data on the SSD; check the filesystem on the disk",
		       cache->config->name);
	}
	return STATUS_DONE;
}

enum status stopped_drain(const struct config *config, bool keep_dirty, bool force)
{
	struct stopped cache = { .config = config, .ssds.fds = { -1, -1 } };
	enum status status = STATUS_DONE;

	if (!config->detached && open_and_clean(&cache, keep_dirty))
		status = give_up(&cache, force);
	stopped_close(&cache.ssds);
	return status;
}

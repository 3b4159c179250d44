// SPDX-License-Identifier: GPL-2.0
/*
 * Counting takes a read of all the SSD's metadata, and monitoring asks every minute. So each
 * count is noted in /run/reca, and holds for as long as the superblocks stay as they were.
 */
#include <fcntl.h>
#include <unistd.h>

#include "dirty.h"
#include "files/record.h"
#include "roster.h"
#include "stopped.h"
#include "sysfs.h"

struct count {
	struct offline_ssds ssds;
	uint64_t stamp;
};

static const char *note_name(const uint8_t *volume_uuid, char name[RECA_NAME_SIZE])
{
	format_text(name, RECA_NAME_SIZE, "%s.dirty", uuid_text(volume_uuid).text);
	return name;
}

static bool read_note(const uint8_t *volume_uuid, uint64_t stamp, uint64_t *bytes)
{
	char name[RECA_NAME_SIZE], text[64], *rest = text;
	uint64_t noted;

	return sysfs_read(record_run_dir(), note_name(volume_uuid, name), text, sizeof(text)) &&
	       parse_number(strsep(&rest, " "), bytes) && rest && parse_number(rest, &noted) &&
	       noted == stamp;
}

/* The stamp comes last, so that a note which is cut short does not count. */
static void write_note(const struct offline_report *report, uint64_t stamp)
{
	char name[RECA_NAME_SIZE], path[PATH_MAX];
	int fd;

	FORMAT(path, "%s/%s", record_run_dir(), note_name(report->volume_uuid, name));
	fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0644);
	if (fd < 0)
		return;
	dprintf(fd, "%llu %llu\n", (u64)report->dirty_bytes, (u64)stamp);
	close(fd);
}

/*
 * Not exclusively, which would fail a start. An SSD that is plainly gone is not searched for, as
 * that wakes disks.
 */
static bool open_ssds(const struct config *config, struct count *count)
{
	struct offline_report report;
	struct blockdev ssd;
	int found = 0, fd;

	reca_for_each_ssd(dev) {
		if (!config_has_ssd(config, dev) ||
		    !blockdev_at(config_ssd_path(config, dev), &ssd) ||
		    !pairing_locate_ssd(config, dev, &ssd))
			continue;
		fd = blockdev_open(ssd.node, O_RDONLY);
		count->ssds.fds[found++] = fd;
		if (fd < 0 || offline_identify(fd, &report))
			return false;
		count->stamp = count->stamp << 32 | report.stamp;
	}
	return found;
}

static bool is_in_use(const struct config *config)
{
	struct live live;

	return live_find(config->name, &live) || live_find_pool(config->uuid, &live);
}

static bool note_disk(const struct config *config, const struct offline_report *disk,
		      uint64_t stamp, uint64_t *bytes)
{
	write_note(disk, stamp);
	if (uuid_compare(disk->volume_uuid, config_identity(config)))
		return false;
	*bytes = disk->dirty_bytes;
	return true;
}

/* One pass counts for all the disks of a pool. */
static bool count_on_ssds(const struct config *config, const struct count *count, uint64_t *bytes)
{
	struct offline_report report;
	struct offline_pool pool = {};
	bool good = !offline_check_pool(count->ssds, &report, &pool) && !report.behind &&
		    !is_in_use(config);
	bool found = good && !report.pool && note_disk(config, &report, count->stamp, bytes);

	for (size_t i = 0; good && i < pool.count; i++)
		found |= note_disk(config, &pool.disks[i].report, count->stamp, bytes);
	offline_pool_free(&pool);
	return found;
}

bool dirty_of_stopped(const struct config *config, uint64_t *bytes)
{
	struct count count = { .ssds.fds = { -1, -1 } };
	struct reca_pool_disk disk;
	bool known;

	*bytes = 0;
	if (config->tiered)
		return false;
	if (config->detached || config->disk_complete)
		return true;
	if (geteuid())
		return false;
	if (roster_find(config, &disk)) {
		*bytes = disk.dirty_bytes;
		return true;
	}
	known = !is_in_use(config) && open_ssds(config, &count) &&
		(read_note(config_identity(config), count.stamp, bytes) ||
		 count_on_ssds(config, &count, bytes));
	stopped_close(&count.ssds);
	return known;
}

// SPDX-License-Identifier: GPL-2.0
#include <sys/ioctl.h>
#include <unistd.h>

#include "device/survey.h"
#include "module.h"
#include "offline.h"
#include "sysfs.h"
#include "watch.h"

#define MAX_STACK_DEPTH	8

/* A read of a suspended dm device, or of anything above one, waits until it is resumed. */
static bool is_suspended(const char *name, int depth)
{
	struct names below = {};
	struct blockdev dev;
	char dir[PATH_MAX];
	bool suspended;

	if (!*name || depth == MAX_STACK_DEPTH || !blockdev_from_name(name, &dev))
		return false;
	suspended = sysfs_number(dev.whole_dir, "dm/suspended");
	FORMAT(dir, "%s/slaves", dev.whole_dir);
	names_add_dir(&below, dir, "");
	for (size_t i = 0; i < below.count && !suspended; i++)
		suspended = is_suspended(below.name[i], depth + 1);
	names_free(&below);
	return suspended;
}

static bool survey_device(const char *name, uint64_t offset, struct survey *survey)
{
	struct blockdev dev, at_node;

	if (!blockdev_from_name(name, &dev) || !blockdev_at(dev.node, &at_node) ||
	    at_node.number != dev.number)
		return false;
	survey_take(dev.node, offset, survey);
	return true;
}

static void send_places(const char *name, const struct survey *bare, const struct survey *own)
{
	struct reca_watch watch = {};
	int fd = module_open();

	if (fd < 0)
		return;
	FORMAT(watch.name, "%s", name);
	if (survey_add_places(bare, false, &watch) && survey_add_places(own, false, &watch) &&
	    !*own->gap)
		watch.flags = RECA_WATCH_COMPLETE;
	survey_add_places(bare, true, &watch);
	survey_add_places(own, true, &watch);
	/* An older module refuses this, and watches the start of each partition instead. */
	ioctl(fd, RECA_IOC_WATCH, &watch);
	close(fd);
}

void watch_disk(const struct live *live)
{
	bool dirty = live_dirty_bytes(live);
	struct survey bare, own;

	if (live->tiered || !live_has_ssds(live) || is_suspended(live->disk, 0) ||
	    is_suspended(live->ssd, 0) || is_suspended(live->read_ssd, 0) ||
	    !survey_device(live->disk, live_data_offset(live), &bare))
		return;
	/* With nothing dirty both views are the same, and a read through the cache would evict. */
	if (!dirty)
		own = bare;
	else if (!strcmp(live->state, "failed") || !survey_device(live->device, 0, &own))
		own = (struct survey){ .gap = "it cannot be read" };
	send_places(live->name, &bare, &own);
}

/* Of a pair, the SSD with the later term is the one that the driver believes. */
static bool read_last_stop(const struct config *config, const struct ssds *ssds,
			   struct offline_report *last)
{
	bool found = false;

	reca_for_each_ssd(dev) {
		struct offline_report report = {};

		if (ssds_at(ssds, dev) && pairing_read_relative(config, &ssds->dev[dev], &report) &&
		    (!found || report.term > last->term)) {
			*last = report;
			found = true;
		}
	}
	return found;
}

static const char *find_gap(const struct survey *survey, const struct offline_report *last)
{
	struct reca_watch places = {};

	if (*survey->gap)
		return survey->gap;
	if (survey_is_watched(survey, last->watched, last->nr_watched))
		return "";
	return survey_add_places(survey, false, &places) ?
	       "it holds partitions or volumes that were not noted when the cache stopped" :
	       "it holds too many partitions or volumes";
}

bool watch_covers(const struct config *config, const struct blockdev *disk, const struct ssds *ssds,
		  char why[REASON_SIZE])
{
	struct offline_report last;
	struct survey survey;

	*why = '\0';
	if (!read_last_stop(config, ssds, &last)) {
		format_text(why, REASON_SIZE, "the SSD does not say what it held");
	} else if (!last.closed) {
		format_text(why, REASON_SIZE, "the cache was not stopped in order");
	} else {
		survey_take(disk->path, last.data_offset, &survey);
		format_text(why, REASON_SIZE, "%s", find_gap(&survey, &last));
	}
	return !*why;
}

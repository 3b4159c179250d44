// SPDX-License-Identifier: GPL-2.0
#include <time.h>

#include "image.h"
#include "offline.h"
#include "output.h"
#include "survivor.h"

#define LAST_SECOND	253402300799ULL		/* of the year 9999 */

struct survivor {
	struct remains remains;
	struct offline_report report;
	struct loss_list gone;		/* the disk has nothing of these */
	/* and may have older data of these, so they count as lost too */
	struct loss_list doubtful;
	uint64_t zero_bytes;	/* never written, or discarded */
	uint64_t flushed_bytes;
};

static void take_stock(struct survivor *s)
{
	for_each_remnant(piece, &s->remains) {
		if (piece.in_doubt || piece.kind == REMNANT_LOST)
			losses_add(piece.in_doubt ? &s->doubtful : &s->gone, piece.start,
				   piece.end - piece.start);
		else if (piece.kind == REMNANT_ZEROES)
			s->zero_bytes += (piece.end - piece.start) << SECTOR_SHIFT;
	}
}

static uint64_t volume_bytes(const struct survivor *s)
{
	return remains_sectors(&s->remains) << SECTOR_SHIFT;
}

static uint64_t lost_bytes(const struct survivor *s)
{
	return (s->gone.pages + s->doubtful.pages) * RECA_PAGE_BYTES;
}

static uint64_t saved_bytes(const struct survivor *s)
{
	return volume_bytes(s) - lost_bytes(s) - s->zero_bytes;
}

static uint64_t copy_time(const struct survivor *s)
{
	return min_t(uint64_t, le64_to_cpu(s->remains.header.backup_time), LAST_SECOND);
}

static uint64_t copy_age(const struct survivor *s)
{
	uint64_t now = time(NULL);

	return now - min(now, copy_time(s));
}

static struct short_text date_text(time_t when)
{
	struct short_text date = { "?" };
	struct tm tm;

	if (gmtime_r(&when, &tm))
		strftime(date.text, sizeof(date.text), "%F %T UTC", &tm);
	return date;
}

static void add_extents(json_object *array, const struct loss_list *list, bool doubtful)
{
	for (size_t i = 0; i < list->count; i++) {
		json_object *extent = json_append_object(array);

		json_add_number(extent, "sector", list->extents[i].sector);
		json_add_number(extent, "sectors", list->extents[i].sectors);
		json_add_text(extent, "good_copy", NULL);
		json_add_flag(extent, "doubtful", doubtful);
	}
}

static void add_losses(json_object *root, const struct survivor *s)
{
	json_object *array;

	json_add_number(root, "bad_pages", lost_bytes(s) / RECA_PAGE_BYTES);
	json_add_number(root, "lost_pages", lost_bytes(s) / RECA_PAGE_BYTES);
	json_add_number(root, "doubtful_pages", s->doubtful.pages);
	array = json_add_array(root, "bad");
	add_extents(array, &s->gone, false);
	add_extents(array, &s->doubtful, true);
}

static void print_json(const struct survivor *s)
{
	json_object *root = need_memory(json_object_new_object());

	json_add_text(root, "name", s->report.name);
	json_add_text(root, "type", "tier_disk");
	json_add_text(root, "uuid", uuid_text(s->report.uuid).text);
	json_add_text(root, "state", s->remains.exact ? "stopped" : "crashed");
	json_add_number(root, "copy_time", copy_time(s));
	json_add_number(root, "copy_age_seconds", copy_age(s));
	json_add_number(root, "disk_bytes", volume_bytes(s));
	json_add_number(root, "block_bytes", s->report.block_bytes);
	json_add_number(root, "saved_bytes", saved_bytes(s));
	json_add_number(root, "zero_bytes", s->zero_bytes);
	json_add_number(root, "flushed_bytes", s->flushed_bytes);
	add_losses(root, s);
	json_print(root);
	json_object_put(root);
}

static void print_extents(const struct loss_list *list, const char *why)
{
	for (size_t i = 0; i < list->count; i++)
		printf("bad       sectors %llu-%llu; %s\n", list->extents[i].sector,
		       list->extents[i].sector + list->extents[i].sectors - 1, why);
}

static void print_text(const struct survivor *s)
{
	printf("volume    %s, from its disk alone\n", s->report.name);
	printf("uuid      %s\n", uuid_text(s->report.uuid).text);
	printf("map       copied at %s, %s ago\n", date_text((time_t)copy_time(s)).text,
	       clock_text(copy_age(s)).text);
	printf("state     %s\n", s->remains.exact ? "stopped in order" : "left by a crash");
	printf("size      %s, in blocks of %s\n", human_size(volume_bytes(s)).text,
	       human_size(s->report.block_bytes).text);
	printf("on disk   %s\n", human_size(saved_bytes(s)).text);
	printf("empty     %s\n", human_size(s->zero_bytes).text);
	printf("lost      %s\n", human_size(lost_bytes(s)).text);
	if (s->doubtful.pages)
		printf("doubtful  %s of that\n",
		       human_size(s->doubtful.pages * RECA_PAGE_BYTES).text);
	if (s->flushed_bytes)
		printf("flushed   %s\n", human_size(s->flushed_bytes).text);
	print_extents(&s->gone, "no good copy");
	print_extents(&s->doubtful, "the disk's copy may be out of date");
}

static enum status judge(const struct survivor *s, const char *target)
{
	const char *name = s->report.name;

	fflush(stdout);
	if (s->remains.nr_mended)
		notice("%s: damaged segments of the map's copy that were taken from the copy before it: %u",
		       name, s->remains.nr_mended);
	if (s->remains.lacks_intent)
		notice("%s: the write-intent bitmap is missing or damaged, so any sector may be out of date",
		       name);
	if (!lost_bytes(s))
		return STATUS_DONE;
	if (target)
		return fail("%s: %s is lost; for that, %s has zeroes%s", name,
			    human_size(lost_bytes(s)).text, target,
			    s->doubtful.pages ? ", or data that may be out of date" : "");
	return fail("%s: %s is lost without the SSD; --flush-to saves the rest", name,
		    human_size(lost_bytes(s)).text);
}

static enum status examine(struct survivor *s, const struct survivor_request *request)
{
	struct image image = { &s->remains, request->target, request->fd, request->force,
			       &s->gone };

	if (offline_read_backup(request->fd, &s->remains, &s->report))
		return fail("%s: %s", request->path, s->report.message);
	if (request->name && strcmp(request->name, s->report.name) != 0)
		return fail("%s holds '%s', and not '%s'", request->path, s->report.name,
			    request->name);
	take_stock(s);
	if (request->target && image_write(&image))
		return STATUS_FAILED;
	s->flushed_bytes = request->target ? volume_bytes(s) : 0;
	s->gone.count = losses_merge(s->gone.extents, s->gone.count);
	(request->json ? print_json : print_text)(s);
	return judge(s, request->target);
}

enum status survivor_check(const struct survivor_request *request)
{
	struct survivor s = {};
	enum status status = examine(&s, request);

	free(s.doubtful.extents);
	free(s.gone.extents);
	remains_free(&s.remains);
	return status;
}

// SPDX-License-Identifier: GPL-2.0
#include <sys/ioctl.h>
#include <unistd.h>

#include "control.h"
#include "losses.h"
#include "meter.h"
#include "module.h"
#include "walk.h"

/* A command keeps a walk out for the moment in which it changes the SSDs. */
int walk_step(int fd, unsigned long request, struct reca_walk *walk)
{
	for (int i = 0; ioctl(fd, request, walk); i++) {
		if (errno != EBUSY || i == BUSY_RETRIES)
			return -errno;
		usleep(BUSY_WAIT_US);
	}
	return 0;
}

void sectors_merge(struct sector_list *list)
{
	list->count = losses_merge(list->extents, list->count);
}

void sectors_add(struct sector_list *list, const struct reca_extent *extents, size_t count)
{
	/* Merging first keeps the list short when the data is in runs. */
	if (list->count + count > list->room) {
		sectors_merge(list);
		list->room = max(list->room, 2 * list->count + count);
		list->extents = need_memory(
			reallocarray(list->extents, list->room, sizeof(*list->extents)));
	}
	for (size_t i = 0; i < count; i++)
		list->extents[list->count++] = extents[i];
}

uint64_t sectors_bytes(const struct sector_list *list)
{
	uint64_t sectors = 0;

	for (size_t i = 0; i < list->count; i++)
		sectors += list->extents[i].sectors;
	return sectors << SECTOR_SHIFT;
}

int walk_list(const char *name, unsigned int flags, struct sector_list *list)
{
	struct reca_walk walk = { .flags = flags, .end = 1 };
	int fd = module_open(), err = 0;

	if (fd < 0)
		return -ENOPKG;
	FORMAT(walk.name, "%s", name);
	while (walk.cursor < walk.end && !(err = walk_step(fd, RECA_IOC_LIST, &walk)))
		sectors_add(list, walk.extents, walk.count);
	close(fd);
	sectors_merge(list);
	return err;
}

void walk_list_dirty(const char *name, struct sector_list *list)
{
	int err = walk_list(name, 0, list);

	if (err)
		notice("cannot list the dirty sectors of '%s': %s", name,
		       err == -ENOTTY ? "the loaded module is of an earlier release" :
					strerror(-err));
}

int walk_scrub(const char *name, struct reca_walk *walk)
{
	int fd = module_open(), err = 0;
	struct meter meter = {};

	if (fd < 0)
		return -ENOPKG;
	*walk = (struct reca_walk){ .end = 1 };
	FORMAT(walk->name, "%s", name);
	while (walk->cursor < walk->end && !(err = walk_step(fd, RECA_IOC_SCRUB, walk)))
		meter_show(&meter, "scrubbing", min(walk->cursor, walk->end), walk->end);
	meter_clear();
	close(fd);
	return err;
}

void sectors_add_json(json_object *array, const struct reca_extent *extents, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		json_object *extent = json_append_object(array);

		json_add_number(extent, "sector", extents[i].sector);
		json_add_number(extent, "sectors", extents[i].sectors);
	}
}

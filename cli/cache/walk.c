// SPDX-License-Identifier: GPL-2.0
#include <sys/ioctl.h>
#include <unistd.h>

#include "control.h"
#include "losses.h"
#include "meter.h"
#include "module.h"
#include "walk.h"

/* A command keeps a walk out for the moment in which it changes the SSDs. */
static int step(int fd, unsigned long request, struct reca_walk *walk)
{
	for (int i = 0; ioctl(fd, request, walk); i++) {
		if (errno != EBUSY || i == BUSY_RETRIES)
			return -errno;
		usleep(BUSY_WAIT_US);
	}
	return 0;
}

static void append(struct sector_list *list, const struct reca_walk *walk)
{
	/* Merging first keeps the list short when the data is in runs. */
	if (list->count + walk->count > list->room) {
		list->count = losses_merge(list->extents, list->count);
		list->room = max(list->room, 2 * list->count + RECA_MAX_EXTENTS);
		list->extents = need_memory(reallocarray(list->extents, list->room, sizeof(*list->extents)));
	}
	for (uint32_t i = 0; i < walk->count; i++)
		list->extents[list->count++] = walk->extents[i];
}

int walk_list(const char *name, unsigned int flags, struct sector_list *list)
{
	struct reca_walk walk = { .flags = flags, .end = 1 };
	int fd = module_open(), err = 0;

	if (fd < 0)
		return -ENOPKG;
	FORMAT(walk.name, "%s", name);
	while (walk.cursor < walk.end && !(err = step(fd, RECA_IOC_LIST, &walk)))
		append(list, &walk);
	close(fd);
	list->count = losses_merge(list->extents, list->count);
	return err;
}

void walk_list_dirty(const char *name, struct sector_list *list)
{
	int err = walk_list(name, 0, list);

	if (err)
		notice("cannot list the dirty sectors of '%s': %s", name,
		       err == -ENOTTY ? "the loaded module is of an earlier release" : strerror(-err));
}

int walk_scrub(const char *name, struct reca_walk *walk)
{
	int fd = module_open(), err = 0;
	struct meter meter = {};

	if (fd < 0)
		return -ENOPKG;
	*walk = (struct reca_walk){ .end = 1 };
	FORMAT(walk->name, "%s", name);
	while (walk->cursor < walk->end && !(err = step(fd, RECA_IOC_SCRUB, walk)))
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

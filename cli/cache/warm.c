// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include "meter.h"
#include "module.h"
#include "warm.h"

struct warming {
	int fd;
	struct reca_walk walk;
	struct meter meter;
	uint64_t done_sectors, total_sectors;
};

static const char *cause_of(int err)
{
	switch (-err) {
	case ENXIO:
		return "it was stopped meanwhile";
	case ENODEV:
		return "it has no SSD";
	case EIO:
		return "its SSD has failed";
	case EDQUOT:
		return "it has reached its ssd_write_limit";
	case ERANGE:
		return "an extent goes past the end of its disk";
	case ENOTTY:
		return "the loaded module is of an earlier release";
	default:
		return strerror(-err);
	}
}

static int warm_batch(struct warming *warming, const struct reca_extent *extents, size_t count)
{
	struct reca_walk *walk = &warming->walk;
	int err = 0;

	memcpy(walk->extents, extents, count * sizeof(*extents));
	walk->count = count;
	walk->cursor = 0;
	walk->end = 1;
	while (walk->cursor < walk->end && !(err = walk_step(warming->fd, RECA_IOC_WARM, walk)))
		meter_show(&warming->meter, "warming", warming->done_sectors + walk->cursor,
			   warming->total_sectors);
	warming->done_sectors += walk->end;
	return err;
}

enum status warm_extents(const char *name, const struct sector_list *list, uint64_t *cached_bytes)
{
	struct warming warming = {
		.fd = module_open(),
		.total_sectors = sectors_bytes(list) >> SECTOR_SHIFT,
	};
	int err = 0;

	*cached_bytes = 0;
	if (warming.fd < 0)
		return STATUS_FAILED;
	FORMAT(warming.walk.name, "%s", name);
	for (size_t at = 0; !err && at < list->count; at += RECA_MAX_EXTENTS)
		err = warm_batch(&warming, list->extents + at,
				 min_t(size_t, list->count - at, RECA_MAX_EXTENTS));
	meter_clear();
	close(warming.fd);
	*cached_bytes = warming.walk.checked_bytes;
	return err ? fail("cannot warm '%s': %s", name, cause_of(err)) : STATUS_DONE;
}

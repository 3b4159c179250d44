// SPDX-License-Identifier: GPL-2.0
#include "cache/locate.h"
#include "cache/pins.h"
#include "cache/running.h"
#include "files/record.h"
#include "sysfs.h"

/* More would only push out its own beginning, and all else. */
static enum status check_room(const struct live *live, const struct sector_list *sectors)
{
	uint64_t room = sysfs_number(live->dir, "cache_bytes"), bytes = sectors_bytes(sectors);

	if (room && bytes > room)
		return fail("cannot warm '%s': that is %s, and it has room for %s", live->name,
			    human_size(bytes).text, human_size(room).text);
	return STATUS_DONE;
}

static enum status find_paths(const struct arguments *args, const struct live *live,
			      struct byte_range range, struct sector_list *sectors)
{
	for (int i = 0; i < args->nr_operands; i++)
		if (locate(live, args->operands[i], range, 0, sectors))
			return STATUS_FAILED;
	return check_room(live, sectors);
}

/*
 * They may not be in force yet: the initramfs has no pins, and an earlier SSD may have been too
 * small.
 */
static enum status find_pins(const struct live *live, struct sector_list *sectors)
{
	struct pin_list pins = {};
	enum status status = record_lock(live->name) ?: pinfile_load(live->name, &pins);

	if (!status && !pins.count)
		status =
			fail("'%s' has no pins to load; name the files, folders or devices to warm",
			     live->name);
	status = status ?: pins_send(live->name, &pins, 0);
	record_unlock();
	pin_list_sectors(&pins, sectors);
	pin_list_free(&pins);
	return status;
}

static enum status warm(const struct arguments *args)
{
	struct sector_list sectors = {};
	struct byte_range range;
	enum status status;
	struct live live;

	status = locate_take_range(args, &range) ?: running_refuse_tiered(args->cache, "warm") ?:
		 running_require(args->cache, &live);
	if (status)
		return status;
	status = args->nr_operands ? find_paths(args, &live, range, &sectors) :
				     find_pins(&live, &sectors);
	status = status ?: pins_warm(&live, &sectors, "Cached");
	free(sectors.extents);
	return status;
}

const struct command cmd_warm = {
	.name = "warm",
	.summary = "load files, folders or ranges onto the SSD",
	.synopsis = "-c NAME [PATH... [--range OFFSET+LENGTH]]",
	.description =
		"Loads files, folders or block devices that lie on a running cache, directly or through\n"
		"partitions and linear volumes. They may be evicted later, like anything else. With no\n"
		"PATH it loads what is pinned. It is safe to interrupt.\n",
	.examples =
		"  recactl warm -c data /srv/db\n"
		"  recactl warm -c data /dev/vg/guest --range 0+4G\n",
	.required = OPT(CACHE),
	.optional = OPT(RANGE),
	.max_operands = INT_MAX,
	.run = warm,
};

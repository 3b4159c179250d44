// SPDX-License-Identifier: GPL-2.0
#include <blkid/blkid.h>
#include <ctype.h>
#include <inttypes.h>
#include <zlib.h>

#include "identity.h"
#include "sysfs.h"

#define VALUE_SIZE	(PATH_MAX + 32)

struct source {
	const char *kind;
	bool (*read)(const struct blockdev *dev, const char *file, char *value);
	const char *file;
};

static bool read_attribute(const struct blockdev *dev, const char *file, char *value)
{
	/* Zeros are what firmware, and md without a superblock, give for "none". */
	return sysfs_read(dev->whole_dir, file, value, PATH_MAX) && value[strspn(value, "0-")];
}

static bool read_partition_uuid(const struct blockdev *dev, const char *file, char *value)
{
	blkid_probe probe = dev->partition && !blockdev_is_hung(dev->node) ?
			    blkid_new_probe_from_filename(dev->node) : NULL;
	const char *uuid;
	bool found;

	if (!probe)
		return false;
	blkid_probe_enable_superblocks(probe, 0);
	blkid_probe_enable_partitions(probe, 1);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_ENTRY_DETAILS);
	found = !blkid_do_safeprobe(probe) &&
		!blkid_probe_lookup_value(probe, "PART_ENTRY_UUID", &uuid, NULL) &&
		format_text(value, PATH_MAX, "%s", uuid);
	blkid_free_probe(probe);
	return found;
}

/* Where it is plugged in, which outlasts its kernel name. */
static bool read_port(const struct blockdev *dev, const char *file, char *value)
{
	char link[PATH_MAX];

	FORMAT(link, "%s/%s", dev->whole_dir, file);
	return realpath(link, value);
}

static bool read_sysfs_path(const struct blockdev *dev, const char *file, char *value)
{
	return format_text(value, PATH_MAX, "%s", dev->whole_dir);
}

/* The best first. Every device has the last, and no two share it. */
static const struct source sources[] = {
	{ "reca", read_port, "reca" },
	{ "dm", read_attribute, "dm/uuid" },
	{ "md", read_attribute, "md/uuid" },
	{ "wwid", read_attribute, "wwid" },
	{ "wwid", read_attribute, "device/wwid" },
	{ "serial", read_attribute, "serial" },
	{ "serial", read_attribute, "device/serial" },
	{ "loop", read_attribute, "loop/backing_file" },
	{ "nbd", read_attribute, "backend" },
	{ "partuuid", read_partition_uuid, NULL },
	{ "dm-name", read_attribute, "dm/name" },
	{ "port", read_port, "device" },
	{ "path", read_sysfs_path, NULL },
};

void identity_spell(const char *kind, const char *value, char id[RECA_DISK_ID_SIZE])
{
	const size_t room = RECA_DISK_ID_SIZE - sizeof("%00~01234567");
	size_t used = sprintf(id, "%s:", kind);
	const unsigned char *c = (const unsigned char *)value;

	for (; *c && used <= room; c++)
		used += sprintf(id + used, isalnum(*c) || strchr("_-.:/@", *c) ? "%c" : "%%%02X",
				*c);
	/* What was cut off must still tell two devices apart. */
	if (*c)
		sprintf(id + used, "~%08lx", crc32(0, (const unsigned char *)value, strlen(value)));
}

static bool identity_from(const struct source *source, const struct blockdev *dev, char *id)
{
	char value[VALUE_SIZE];

	if (!source->read(dev, source->file, value))
		return false;
	if (dev->offset)
		sprintf(value + strlen(value), "@%" PRIu64, dev->offset);
	identity_spell(source->kind, value, id);
	return true;
}

bool identity_matches(const struct blockdev *dev, const char *id)
{
	char own[RECA_DISK_ID_SIZE];

	for (size_t i = 0; i < ARRAY_SIZE(sources); i++)
		if (!strncmp(id, sources[i].kind, strlen(sources[i].kind)) &&
		    identity_from(&sources[i], dev, own) && !strcmp(own, id))
			return true;
	return false;
}

struct identity_search {
	const char *id;
	struct blockdev *first;
	int count;
};

static bool count_match(const struct blockdev *dev, void *context)
{
	struct identity_search *search = context;

	if (identity_matches(dev, search->id) && !search->count++)
		*search->first = *dev;
	return search->count > 1;
}

int identity_find(const char *id, struct blockdev *dev)
{
	struct identity_search search = { .id = id, .first = dev };

	blockdev_scan(NULL, count_match, &search);
	return search.count;
}

void identity_of(const struct blockdev *dev, char id[RECA_DISK_ID_SIZE])
{
	struct blockdev found;

	/* Some enclosures give every disk the same serial number. */
	for (size_t i = 0; i < ARRAY_SIZE(sources); i++)
		if (identity_from(&sources[i], dev, id) && identity_find(id, &found) == 1)
			return;
}

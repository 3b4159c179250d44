// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <strings.h>
#include <unistd.h>

#include "blockdev.h"
#include "contents.h"
#include "probe.h"

/* A table may contain itself, and each look costs a few seeks. */
#define MAX_DEPTH	6
#define MAX_LOOKS	128

#define BIOS_BOOT_GUID	"21686148-6449-6e6f-744e-656564454649"
#define DOS_ENTRIES_AT	446
#define DOS_ENTRIES	4

struct dos_entry {
	uint8_t unused1[4], type, unused2[3];
	__le32 start, sectors;
};

struct walk {
	contents_visitor *visit;
	void *context;
	int depth, looks;
};

static void walk_region(struct walk *walk, const struct region *region);

static void report(struct walk *walk, struct finding finding)
{
	walk->visit(&finding, walk->context);
}

static void give_up(struct walk *walk, const char *what)
{
	report(walk, (struct finding){ FOUND_UNKNOWN, .what = what });
}

static bool may_look(struct walk *walk)
{
	if (walk->depth < MAX_DEPTH && walk->looks++ < MAX_LOOKS)
		return true;
	give_up(walk, "too many partitions or volumes");
	return false;
}

static void walk_volume(struct walk *walk, const struct lvm_pv *pv, const struct lvm_volume *volume)
{
	struct region region;
	uint64_t on_disk;

	if (volume->hidden || !lvm_map(pv, volume, &region)) {
		give_up(walk, "part of a thin, cached, mirrored or snapshot LVM volume");
		return;
	}
	if (region_locate(&region, 0, &on_disk))
		walk_region(walk, &region);
	else
		give_up(walk, "part of an LVM volume that begins on another disk");
	lvm_unmap(&region);
}

static void walk_pv(struct walk *walk, const struct region *region)
{
	struct lvm_pv pv;

	if (!lvm_open(region, &pv)) {
		give_up(walk, "an LVM physical volume with no readable metadata");
		return;
	}
	report(walk, (struct finding){ FOUND_PV, region, pv.area_offset, .pv = &pv });
	for (size_t i = 0; i < pv.nr_volumes; i++)
		if (pv.volumes[i].here)
			walk_volume(walk, &pv, &pv.volumes[i]);
	lvm_close(&pv);
}

/* Returns the sector of the next link in an extended partition, or 0. */
static uint32_t next_link(const struct dos_entry *entries)
{
	for (const struct dos_entry *e = entries; e < entries + DOS_ENTRIES; e++)
		if (e->sectors && (e->type == 0x05 || e->type == 0x0f || e->type == 0x85))
			return le32_to_cpu(e->start);
	return 0;
}

/* libblkid lists the logical partitions, but not the sectors that describe them. */
static void walk_links(struct walk *walk, const struct region *extended, uint64_t sector_size)
{
	struct dos_entry entries[DOS_ENTRIES];
	uint64_t offset = 0;

	do {
		if (!region_is_contiguous(extended->parent) ||
		    !region_read(extended, offset + DOS_ENTRIES_AT, entries, sizeof(entries))) {
			give_up(walk, "an extended partition that cannot be followed");
			return;
		}
		report(walk, (struct finding){ FOUND_TABLE, extended, .offset = offset });
		offset = next_link(entries) * sector_size;
	} while (offset && may_look(walk));
}

static void walk_partition(struct walk *walk, const struct region *parent, blkid_probe probe,
			   blkid_partition partition)
{
	uint64_t start = blkid_partition_get_start(partition), room = parent->bytes / SECTOR_BYTES;
	uint64_t sectors = blkid_partition_get_size(partition);
	struct piece piece = { 0, sectors * SECTOR_BYTES, start * SECTOR_BYTES, .stripes = 1 };
	struct region region = { parent->fd, piece.bytes, parent, &piece, 1 };

	if (!sectors || start > room || sectors > room - start)
		give_up(walk, "a partition that does not fit in it");
	else if (blkid_partition_is_extended(partition))
		walk_links(walk, &region, blkid_probe_get_sectorsize(probe));
	else if (!strcasecmp(blkid_partition_get_type_string(partition) ?: "", BIOS_BOOT_GUID))
		report(walk, (struct finding){ FOUND_LEAF, &region, .type = CONTENTS_BIOS_BOOT,
					       .usage = "" });
	else
		walk_region(walk, &region);
}

/* This and the next return whether they found anything. */
static bool walk_table(struct walk *walk, const struct region *region, blkid_probe probe)
{
	blkid_partlist list = blkid_probe_get_partitions(probe);
	int count = list ? blkid_partlist_numof_partitions(list) : 0;

	if (count <= 0)
		return false;
	report(walk, (struct finding){ FOUND_TABLE, .region = region });
	for (int i = 0; i < count; i++)
		walk_partition(walk, region, probe, blkid_partlist_get_partition(list, i));
	return true;
}

static bool walk_signature(struct walk *walk, const struct region *region, blkid_probe probe)
{
	struct finding leaf = { FOUND_LEAF, .region = region };
	int result;

	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_MAGIC);
	result = blkid_do_safeprobe(probe);
	if (result > 0)
		return false;
	leaf.type = probe_value(probe, "TYPE");
	leaf.usage = probe_value(probe, "USAGE");
	parse_number(probe_value(probe, "SBMAGIC_OFFSET"), &leaf.offset);
	if (result)
		give_up(walk, result == -2 ? "conflicting signatures" : "data that cannot be read");
	else if (!strcmp(leaf.type, "LVM2_member"))
		walk_pv(walk, region);
	else
		report(walk, leaf);
	return true;
}

static void walk_region(struct walk *walk, const struct region *region)
{
	blkid_probe probe;
	bool found;

	if (!may_look(walk))
		return;
	probe = probe_open(region);
	if (!probe) {
		give_up(walk, "data that cannot be read");
		return;
	}
	walk->depth++;
	/* Where there are both, either may be a leftover. */
	found = walk_signature(walk, region, probe);
	if (!walk_table(walk, region, probe) && !found)
		report(walk,
		       (struct finding){ FOUND_UNKNOWN, region, .what = "data of no known kind" });
	walk->depth--;
	probe_close(probe, region);
}

static void walk_from(struct walk *walk, const struct region *disk, uint64_t offset)
{
	struct piece piece = { 0, disk->bytes - min(offset, disk->bytes), offset, .stripes = 1 };
	struct region data = { disk->fd, piece.bytes, disk, &piece, 1 };

	walk_region(walk, offset ? &data : disk);
}

void contents_walk(const char *path, uint64_t offset, contents_visitor *visit, void *context)
{
	struct walk walk = { .visit = visit, .context = context };
	struct region disk = { .fd = blockdev_open(path, O_RDONLY) };

	if (disk.fd < 0) {
		give_up(&walk, "data that cannot be read");
		return;
	}
	disk.bytes = min_t(uint64_t, blkid_get_dev_size(disk.fd), REGION_MAX_BYTES);
	walk_from(&walk, &disk, offset);
	/* The driver's writes go around the page cache, so what was read must not stay there. */
	posix_fadvise(disk.fd, 0, 0, POSIX_FADV_DONTNEED);
	close(disk.fd);
}

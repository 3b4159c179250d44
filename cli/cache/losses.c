// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>

#include "losses.h"
#include "reca_types.h"

#define SCREENFUL	32

void losses_add(struct loss_list *list, uint64_t sector, uint64_t sectors)
{
	struct reca_extent *last = list->count ? &list->extents[list->count - 1] : NULL;

	list->pages += sectors_to_pages(sectors);
	if (last && last->sector + last->sectors == sector) {
		last->sectors += sectors;
		return;
	}
	if (!last || list->count == list->room) {
		list->room = 2 * list->room + SCREENFUL;
		list->extents = need_memory(
			reallocarray(list->extents, list->room, sizeof(*list->extents)));
	}
	list->extents[list->count++] = (struct reca_extent){ sector, sectors };
}

static int by_sector(const void *a, const void *b)
{
	const struct reca_extent *x = a, *y = b;

	return (x->sector > y->sector) - (x->sector < y->sector);
}

size_t losses_merge(struct reca_extent *extents, size_t count)
{
	struct reca_extent *last = extents;

	if (!count)
		return 0;
	qsort(extents, count, sizeof(*extents), by_sector);
	for (const struct reca_extent *next = extents + 1; next < extents + count; next++) {
		if (next->sector > last->sector + last->sectors)
			*++last = *next;
		else if (next->sector + next->sectors > last->sector + last->sectors)
			last->sectors = next->sector + next->sectors - last->sector;
	}
	return last - extents + 1;
}

static void explain(const char *name, uint64_t sector)
{
	static bool explained;

	if (explained)
		return;
	explained = true;
	notice("sectors have 512 bytes and count from the start of /dev/reca/%s", name);
	notice("to find a sector's file, subtract the start of its partition or logical volume, then use:");
	fprintf(stderr,
		"  ext4, 4 KiB blocks: debugfs -R 'icheck %" PRIu64
		"' DEVICE (the sector / 8), then 'ncheck INODE'\n",
		sector / 8);
	fprintf(stderr,
		"  XFS: xfs_db -r -c 'blockget -n' -c 'daddr %" PRIu64
		"' -c 'blockuse -n' DEVICE\n",
		sector);
	fputs("  btrfs, ZFS: a scrub of the filesystem names the files\n", stderr);
}

static void report(const char *name, const struct reca_extent *extents, size_t count,
		   const char *what, size_t most)
{
	struct reca_extent *runs;
	uint64_t sectors = 0;

	if (!count)
		return;
	runs = memcpy(need_memory(calloc(count, sizeof(*runs))), extents, count * sizeof(*runs));
	count = losses_merge(runs, count);
	for (size_t i = 0; i < count; i++)
		sectors += runs[i].sectors;
	notice("%s: %s, %s in all:", name, what, human_size(sectors << SECTOR_SHIFT).text);
	for (size_t i = 0; i < min(count, most); i++)
		fprintf(stderr, "  sectors %" PRIu64 "-%" PRIu64 "\n", (uint64_t)runs[i].sector,
			(uint64_t)(runs[i].sector + runs[i].sectors - 1));
	if (count > most)
		fprintf(stderr, "  and %zu more runs\n", count - most);
	explain(name, runs[0].sector);
	free(runs);
}

void losses_report(const char *name, const struct reca_extent *extents, size_t count,
		   const char *what)
{
	report(name, extents, count, what, SIZE_MAX);
}

void losses_report_briefly(const char *name, const struct reca_extent *extents, size_t count,
			   const char *what)
{
	report(name, extents, count, what, SCREENFUL);
}

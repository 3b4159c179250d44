// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <inttypes.h>
#include <unistd.h>

#include "backing.h"
#include "device/foreign.h"
#include "device/probe.h"
#include "device/users.h"
#include "sysfs.h"

#define BOOT_MAGIC_AT	510
#define BOOT_MAGIC	"\x55\xaa"

static uint64_t sector_bytes(const struct blockdev *disk)
{
	return sysfs_number(disk->whole_dir, "queue/logical_block_size") ?: SECTOR_BYTES;
}

/* make-bcache erases what comes before its superblock, so a partition table there is newer. */
static bool is_left_over(const struct region *region)
{
	blkid_probe probe = probe_open(region);
	const char *type;
	bool left_over;

	if (!probe)
		return false;
	blkid_probe_enable_partitions(probe, 1);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE);
	blkid_do_safeprobe(probe);
	type = probe_value(probe, "TYPE");
	left_over = *probe_value(probe, "PTTYPE") || (*type && strcmp(type, "bcache") != 0);
	probe_close(probe, region);
	return left_over;
}

static enum status vet_super(const struct blockdev *disk, const struct bcache *sb)
{
	struct foreign why;

	if (sb->kind == BCACHE_UNKNOWN || sb->unknown_features)
		return fail("%s has a bcache superblock of version %" PRIu64
			    "%s that reca does not know,\n"
			    "so nothing says where its data is",
			    disk->path, sb->version,
			    sb->unknown_features ? ", with features" : ", one");
	if (sb->damaged)
		return fail(
			"%s has a damaged bcache superblock, so nothing says where its data is, or that\n"
			"it is all there. If the disk no longer holds a bcache device, wipefs erases that",
			disk->path);
	if (foreign_describe_backing(sb, &why))
		return foreign_refuse(disk, &why);
	if (sb->data_sector >= disk->bytes / SECTOR_BYTES ||
	    sb->data_sector * SECTOR_BYTES % sector_bytes(disk))
		return fail("bcache's superblock has the data of %s begin at sector %" PRIu64
			    ", which is past\n"
			    "its end, or inside one of its own sectors",
			    disk->path, sb->data_sector);
	return STATUS_DONE;
}

/* A partition table counts in sectors, and the cache's device has those of the disk. */
static enum status vet_sector_size(const struct blockdev *disk, const struct region *region,
				   const struct bcache *sb)
{
	char magic[sizeof(BOOT_MAGIC) - 1];

	if (sb->sector_bytes == sector_bytes(disk) ||
	    !region_read(region, sb->data_sector * SECTOR_BYTES + BOOT_MAGIC_AT, magic,
			 sizeof(magic)) ||
	    memcmp(magic, BOOT_MAGIC, sizeof(magic)) != 0)
		return STATUS_DONE;
	return fail(
		"bcache gave %s sectors of %" PRIu32
		" bytes, and a cache would have the disk's own %" PRIu64 ",\n"
		"so the partition table or boot sector in it would be misread. Its data has to be copied",
		disk->path, sb->sector_bytes, sector_bytes(disk));
}

static bool read_backing(const struct region *region, struct bcache *sb)
{
	enum bcache_kind kind = bcache_read(region, sb);

	return kind == BCACHE_BACKING || kind == BCACHE_UNKNOWN;
}

enum status backing_find_data(const struct blockdev *disk, uint64_t *offset)
{
	struct region region = { .fd = blockdev_open(disk->path, O_RDONLY), .bytes = disk->bytes };
	enum status status = STATUS_DONE;
	struct bcache sb;

	*offset = 0;
	if (region.fd < 0)
		return fail_errno(region.fd, "cannot open %s", disk->path);
	if (read_backing(&region, &sb) && !is_left_over(&region)) {
		status = vet_super(disk, &sb) ?: vet_sector_size(disk, &region, &sb);
		*offset = status ? 0 : sb.data_sector * SECTOR_BYTES;
	}
	close(region.fd);
	return status;
}

/*
 * bcache drops all that it has cached for a disk which says that it has no cache. It would serve
 * that otherwise.
 */
static enum status detach(const struct blockdev *disk)
{
	struct region region = { .fd = users_open_exclusive(disk->path, O_RDWR),
				 .bytes = disk->bytes };
	int err;

	if (region.fd < 0)
		return STATUS_FAILED;
	err = bcache_detach(&region);
	close(region.fd);
	if (err)
		return fail_errno(err, "cannot detach %s from its bcache cache", disk->path);
	notice("%s is now detached from its bcache cache", disk->path);
	return STATUS_DONE;
}

/* The user may have erased the superblock, to be rid of bcache for good. */
static bool still_has_super(const struct blockdev *disk, struct bcache *sb)
{
	struct region region = { .fd = blockdev_open(disk->path, O_RDONLY), .bytes = disk->bytes };
	bool found = region.fd >= 0 && read_backing(&region, sb);

	if (region.fd >= 0)
		close(region.fd);
	return found;
}

/* On bcache's own device the offset would count twice. */
static enum status vet_bare(const struct blockdev *disk)
{
	char why[REASON_SIZE];
	struct blockdev below;

	if (blockdev_under_bcache(disk, &below))
		return fail(
			"%s is bcache's device, and the cache lies on the disk itself: stop it, and name %s",
			disk->path, below.node);
	return users_find_bcache(disk, why) ? fail("%s", why) : STATUS_DONE;
}

enum status backing_take(const struct blockdev *disk, uint64_t offset)
{
	struct bcache sb;

	if (!offset)
		return STATUS_DONE;
	if (vet_bare(disk))
		return STATUS_FAILED;
	if (!still_has_super(disk, &sb))
		return STATUS_DONE;
	if (vet_super(disk, &sb))
		return STATUS_FAILED;
	if (sb.data_sector * SECTOR_BYTES != offset)
		return fail("bcache's superblock has the data of %s begin at byte %" PRIu64
			    ", and its cache at %" PRIu64,
			    disk->path, sb.data_sector * SECTOR_BYTES, offset);
	return sb.state == BCACHE_CLEAN ? detach(disk) : STATUS_DONE;
}

void backing_explain(const struct blockdev *disk, uint64_t offset)
{
	if (offset)
		notice("the data on %s begins at byte %" PRIu64
		       ", as bcache left it; bcache serves it again,\n"
		       "and so does 'losetup -f --show -o %" PRIu64 " %s'",
		       disk->node, offset, offset, disk->node);
}

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <unistd.h>

#include "offline.h"
#include "probe.h"
#include "signature.h"
#include "users.h"

/* Ends the loop on a device that drops writes. ZFS, with the most, has 512. */
#define MAX_SIGNATURES	4096

static bool describe_cache(int fd, char *what)
{
	struct offline_report report = {};
	int err;

	if (offline_is_tier_disk(fd, &report))
		return format_text(what, REASON_SIZE, "part of the tiered volume %s",
				   uuid_text(report.uuid).text);
	err = offline_check((struct offline_ssds){ .fds = { fd, -1 } }, &report);
	if (err == -ENODATA)
		return false;
	if (err)
		format_text(what, REASON_SIZE,
			    "what may be a reca cache, with an unknown amount of dirty data (%s)",
			    *report.message ? report.message : strerror(-err));
	else if (report.block_bytes)
		format_text(what, REASON_SIZE, "part of the tiered volume '%s'", report.name);
	else if (report.pool && report.dirty_bytes)
		format_text(what, REASON_SIZE,
			    "a reca pool, with %s of dirty data that is not on its disks",
			    human_size(report.dirty_bytes).text);
	else if (report.pool)
		format_text(what, REASON_SIZE, "a reca pool, with no dirty data");
	else if (report.dirty_bytes)
		format_text(what, REASON_SIZE,
			    "the reca cache '%s', with %s of dirty data that is not on its disk",
			    report.name, human_size(report.dirty_bytes).text);
	else
		format_text(what, REASON_SIZE, "the reca cache '%s', with no dirty data",
			    report.name);
	return true;
}

static blkid_probe new_probe(int fd)
{
	blkid_probe probe = need_memory(blkid_new_probe());

	if (blkid_probe_set_device(probe, fd, 0, 0)) {
		blkid_free_probe(probe);
		return NULL;
	}
	blkid_probe_enable_superblocks(probe, 1);
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, 1);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static void describe_match(blkid_probe probe, char *what)
{
	const char *type = probe_value(probe, "TYPE");
	const char *table = probe_value(probe, "PTTYPE");

	if (!strcmp(probe_value(probe, "USAGE"), "filesystem"))
		format_text(what, REASON_SIZE, "a filesystem (%s)", type);
	else if (*type)
		format_text(what, REASON_SIZE, "a signature (%s)", type);
	else if (*table)
		format_text(what, REASON_SIZE, "a partition table (%s)", table);
}

static bool describe_other(int fd, char *what)
{
	blkid_probe probe = new_probe(fd);
	int result = -1;

	while (probe && !*what && !(result = blkid_do_probe(probe)))
		describe_match(probe, what);
	blkid_free_probe(probe);
	return result >= 0;
}

enum status signature_describe(const struct blockdev *dev, char what[REASON_SIZE])
{
	int fd = blockdev_open(dev->path, O_RDONLY);
	bool readable;

	if (fd < 0)
		return fail_errno(fd, "cannot open %s", dev->path);
	*what = '\0';
	/* Ours first: the data in a cache can look like anything. */
	readable = describe_cache(fd, what) || describe_other(fd, what);
	close(fd);
	return readable ? STATUS_DONE : fail("cannot read %s to see what it holds", dev->path);
}

bool signature_is_tier(const struct blockdev *dev, struct offline_report *report)
{
	int fd = blockdev_open(dev->path, O_RDONLY);
	bool found = fd >= 0 && (offline_is_tier_disk(fd, report) ||
				 (!offline_identify(fd, report) && report->block_bytes));

	if (fd >= 0)
		close(fd);
	return found;
}

bool signature_is_ours(const struct blockdev *dev)
{
	int fd = blockdev_open(dev->path, O_RDONLY);
	struct offline_report report;
	bool found = fd >= 0 &&
		     (offline_is_tier_disk(fd, &report) || !offline_identify(fd, &report));

	if (fd >= 0)
		close(fd);
	return found;
}

bool signature_is_raid_member(const struct blockdev *dev)
{
	blkid_probe probe = blkid_new_probe_from_filename(dev->node);
	bool member;

	if (!probe)
		return false;
	blkid_probe_filter_superblocks_type(probe, BLKID_FLTR_ONLYIN,
					    (char *[]){ "linux_raid_member", NULL });
	member = !blkid_do_probe(probe);
	blkid_free_probe(probe);
	return member;
}

static int wipe_all(blkid_probe probe, bool *had_table)
{
	for (int i = 0; i < MAX_SIGNATURES; i++) {
		int result = blkid_do_probe(probe);

		if (result)
			return result < 0 ? -EIO : 0;
		*had_table |= *probe_value(probe, "PTTYPE") != '\0';
		if (blkid_do_wipe(probe, 0))
			return -EIO;
	}
	return -EIO;
}

enum status signature_wipe(const struct blockdev *dev)
{
	int fd = users_open_exclusive(dev->path, O_RDWR);
	bool had_table = false;
	blkid_probe probe;
	int err;

	if (fd < 0)
		return STATUS_FAILED;
	probe = new_probe(fd);
	err = probe ? wipe_all(probe, &had_table) : -EIO;
	/* Our own too: a disk's label and an SSD's superblock would not overwrite each other. */
	if (!err)
		err = offline_erase(fd);
	blkid_free_probe(probe);
	if (!err && fsync(fd))
		err = -errno;
	/* EINVAL, ENOTTY: the kernel keeps no partitions for this kind of device. */
	if (!err && had_table && ioctl(fd, BLKRRPART) && errno != EINVAL && errno != ENOTTY)
		notice("the kernel still lists the old partitions of %s: do not use them",
		       dev->path);
	close(fd);
	return err ? fail_errno(err, "cannot erase the signatures on %s", dev->path) : STATUS_DONE;
}

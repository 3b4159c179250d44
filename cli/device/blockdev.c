// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "blockdev.h"
#include "names.h"
#include "sysfs.h"

#define BLOCK_CLASS	"/sys/class/block"
#define SYSFS_SECTOR	512

static void node_of(const char *dir, char *node, size_t size)
{
	format_text(node, size, "/dev/%s", strrchr(dir, '/') + 1);
	/* sysfs spells cciss/c0d0 as cciss!c0d0. */
	for (char *c = node; (c = strchr(c, '!'));)
		*c = '/';
}

static void locate(struct blockdev *dev)
{
	FORMAT(dev->whole_dir, "%s", dev->dir);
	dev->partition = sysfs_number(dev->dir, "partition");
	if (dev->partition) {
		*strrchr(dev->whole_dir, '/') = '\0';
		dev->offset = sysfs_number(dev->dir, "start") * SYSFS_SECTOR;
	}
	if (sysfs_read(dev->whole_dir, "loop/backing_file", dev->base, sizeof(dev->base)))
		dev->offset += sysfs_number(dev->whole_dir, "loop/offset");
	else
		node_of(dev->whole_dir, dev->base, sizeof(dev->base));
}

static bool from_sysfs(const char *link, struct blockdev *dev)
{
	unsigned int major, minor;
	char numbers[32];

	memset(dev, 0, sizeof(*dev));
	if (!realpath(link, dev->dir) || !sysfs_read(dev->dir, "dev", numbers, sizeof(numbers)) ||
	    sscanf(numbers, "%u:%u", &major, &minor) != 2)
		return false;
	dev->number = makedev(major, minor);
	dev->bytes = sysfs_number(dev->dir, "size") * SYSFS_SECTOR;
	FORMAT(dev->name, "%s", strrchr(dev->dir, '/') + 1);
	node_of(dev->dir, dev->node, sizeof(dev->node));
	FORMAT(dev->path, "%s", dev->node);
	locate(dev);
	return true;
}

bool blockdev_from_name(const char *name, struct blockdev *dev)
{
	char link[PATH_MAX];

	FORMAT(link, BLOCK_CLASS "/%s", name);
	return from_sysfs(link, dev);
}

bool blockdev_from_number(dev_t number, struct blockdev *dev)
{
	char link[PATH_MAX];

	FORMAT(link, "/sys/dev/block/%u:%u", major(number), minor(number));
	return from_sysfs(link, dev);
}

bool blockdev_at(const char *path, struct blockdev *dev)
{
	struct stat st;

	if (stat(path, &st) || !S_ISBLK(st.st_mode) || !blockdev_from_number(st.st_rdev, dev))
		return false;
	FORMAT(dev->path, "%s", path);
	return true;
}

enum status blockdev_from_path(const char *path, struct blockdev *dev)
{
	struct stat st;

	if (blockdev_at(path, dev))
		return STATUS_DONE;
	if (stat(path, &st))
		return fail_errno(-errno, "%s", path);
	if (S_ISBLK(st.st_mode))
		return fail("%s: sysfs knows no such device; is it gone, or /sys unmounted?", path);
	return fail("%s is not a block device%s", path,
		    S_ISREG(st.st_mode) ? "; losetup makes one of a file" : "");
}

/* bcache's device has a link to the folder that bcache keeps under the backing disk. */
bool blockdev_under_bcache(const struct blockdev *dev, struct blockdev *backing)
{
	char link[PATH_MAX];

	FORMAT(link, "%s/bcache/..", dev->whole_dir);
	return from_sysfs(link, backing) && strcmp(backing->dir, dev->whole_dir) != 0;
}

bool blockdev_overlap(const struct blockdev *a, const struct blockdev *b)
{
	return !strcmp(a->base, b->base) && a->offset < b->offset + b->bytes &&
	       b->offset < a->offset + a->bytes;
}

bool blockdev_scan(const struct blockdev *near,
		   bool (*visit)(const struct blockdev *dev, void *context), void *context)
{
	struct names names = {};
	struct blockdev dev;
	bool done = false;

	names_add_dir(&names, BLOCK_CLASS, "");
	for (size_t i = 0; i < names.count && !done; i++) {
		/* A hidden one is a single path to an NVMe namespace, and has no node. */
		if (!blockdev_from_name(names.name[i], &dev) || !dev.bytes ||
		    sysfs_number(dev.dir, "hidden"))
			continue;
		if (!near || blockdev_overlap(near, &dev))
			done = visit(&dev, context);
	}
	names_free(&names);
	return done;
}

static bool is_part_of(const struct blockdev *dev, const struct blockdev *hung)
{
	char link[PATH_MAX];

	FORMAT(link, "%s/slaves/%s", hung->whole_dir, dev->name);
	return !strcmp(hung->whole_dir, dev->whole_dir) || !access(link, F_OK);
}

bool blockdev_is_hung(const char *path)
{
	char names[4096], *rest = names;
	struct blockdev dev, hung;

	if (!sysfs_read(CONTROL_DIR, "hung_ssds", names, sizeof(names)) || !blockdev_at(path, &dev))
		return false;
	while (rest)
		if (blockdev_from_name(strsep(&rest, " "), &hung) && is_part_of(&dev, &hung))
			return true;
	return false;
}

int blockdev_open(const char *path, int flags)
{
	struct stat st;
	int fd;

	if (blockdev_is_hung(path))
		return -ETIMEDOUT;
	/* Without O_NONBLOCK a FIFO would hang us, and a CD drive would close its tray. */
	fd = open(path, flags | O_NONBLOCK | O_CLOEXEC);
	if (fd < 0)
		return -errno;
	if (fstat(fd, &st) || !(S_ISBLK(st.st_mode) || S_ISREG(st.st_mode))) {
		close(fd);
		return -ENOTBLK;
	}
	/* The driver's writes go around the page cache, which may thus be stale. */
	posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
	return fd;
}

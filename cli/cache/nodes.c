// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <unistd.h>

#include "live.h"
#include "nodes.h"

#define LINK_DIR	"/dev/reca"

/* It is not deleted: it may be a file that someone wrote while the cache was stopped. */
static int move_aside(const char *path)
{
	char aside[PATH_MAX];

	for (int i = 1;; i++) {
		FORMAT(aside, "%s~%d", path, i);
		if (!renameat2(AT_FDCWD, path, AT_FDCWD, aside, RENAME_NOREPLACE))
			break;
		if (errno != EEXIST)
			return errno == ENOENT ? 0 : -errno;
	}
	notice("%s was in the way of the device, and is now %s", path, aside);
	return 0;
}

/* Clears @path of all but a file of this @type. */
static int make_way(const char *path, mode_t type)
{
	struct stat st;

	return lstat(path, &st) || (st.st_mode & S_IFMT) == type ? 0 : move_aside(path);
}

/* devtmpfs makes no node where something stands already. */
static int make_node(const struct blockdev *dev)
{
	struct stat st;
	int err;

	if (!lstat(dev->node, &st) && S_ISBLK(st.st_mode) && st.st_rdev == dev->number)
		return 0;
	err = move_aside(dev->node);
	return err ?: mknod(dev->node, S_IFBLK | 0600, dev->number) ? -errno : 0;
}

static int make_link(const char *name, const struct blockdev *dev)
{
	char link[PATH_MAX], draft[PATH_MAX], target[PATH_MAX], present[PATH_MAX] = "";
	int err = make_way(LINK_DIR, S_IFDIR);

	FORMAT(link, LINK_DIR "/%s", name);
	FORMAT(draft, LINK_DIR "/.%s.new", name);
	FORMAT(target, "../%s", dev->name);
	if (err || (readlink(link, present, sizeof(present) - 1) > 0 && !strcmp(present, target)))
		return err;
	remove(draft);
	err = make_way(link, S_IFLNK);
	/* By renaming, since udev may be making the same link at this moment. */
	if (!err && ((mkdir(LINK_DIR, 0755) && errno != EEXIST) || symlink(target, draft) ||
		     rename(draft, link)))
		err = -errno;
	return err;
}

/* udev makes a partition's link, but not over a file. */
static bool partition_fails(const struct blockdev *dev, void *name)
{
	char link[PATH_MAX];
	int err;

	if (!dev->partition)
		return false;
	FORMAT(link, LINK_DIR "/%s-part%s", (char *)name, strrchr(dev->name, 'p') + 1);
	err = make_node(dev) ?: make_way(link, S_IFLNK);
	return err && fail_errno(err, "cannot make %s", dev->node);
}

enum status nodes_link(const char *name)
{
	struct blockdev dev;
	struct live live;
	int err;

	if (!live_find(name, &live) || !blockdev_from_name(live.device, &dev))
		return fail("cache '%s' was started, but is not in " LIVE_CLASS, name);
	err = make_node(&dev) ?: make_link(name, &dev);
	if (err)
		return fail_errno(err, "cache '%s' runs as %s, but " LINK_DIR "/%s cannot be made",
				  name, dev.name, name);
	return blockdev_scan(&dev, partition_fails, live.name) ? STATUS_FAILED : STATUS_DONE;
}

/* devtmpfs removes only the nodes that it made itself. */
static void remove_stale_node(const char *node)
{
	const char *name = strrchr(node, '/') + 1;
	struct blockdev dev;
	struct stat st;

	if (lstat(node, &st) || !S_ISBLK(st.st_mode) || blockdev_from_name(name, &dev))
		return;
	unlink(node);
	/* Another cache may have taken the name just now. */
	if (blockdev_from_name(name, &dev))
		make_node(&dev);
}

void nodes_unlink(const char *name, const char *device)
{
	char path[PATH_MAX];
	glob_t partitions;
	struct stat st;

	FORMAT(path, LINK_DIR "/%s", name);
	if (!lstat(path, &st) && S_ISLNK(st.st_mode))
		unlink(path);
	FORMAT(path, "/dev/%s", device);
	remove_stale_node(path);
	FORMAT(path, "/dev/%sp[0-9]*", device);
	if (glob(path, GLOB_NOSORT, NULL, &partitions))
		return;
	for (size_t i = 0; i < partitions.gl_pathc; i++)
		remove_stale_node(partitions.gl_pathv[i]);
	globfree(&partitions);
}

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <glob.h>
#include <libmount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cache/live.h"
#include "names.h"
#include "sysfs.h"
#include "users.h"

#define RELEASE_TRIES	30
#define RELEASE_WAIT_US	100000

#define because(why, ...)	(format_text(why, REASON_SIZE, __VA_ARGS__), true)

static bool is_node_of(const char *path, const struct blockdev *dev)
{
	struct stat st;

	/* Only under /dev: any other path might lie on a dead network filesystem. */
	return !strncmp(path, "/dev/", strlen("/dev/")) && !stat(path, &st) &&
	       S_ISBLK(st.st_mode) && st.st_rdev == dev->number;
}

/* btrfs and FUSE show a device number of their own, so the source counts too. */
static int is_on(struct libmnt_fs *fs, void *dev)
{
	return mnt_fs_get_devno(fs) == ((const struct blockdev *)dev)->number ||
	       is_node_of(mnt_fs_get_source(fs) ?: "", dev);
}

static bool mounted_or_swap(const struct blockdev *dev, char *why)
{
	struct libmnt_table *table = need_memory(mnt_new_table_from_file("/proc/self/mountinfo") ?:
						 mnt_new_table());
	struct libmnt_iter *iter = need_memory(mnt_new_iter(MNT_ITER_FORWARD));
	struct libmnt_fs *fs;
	bool found;

	mnt_table_parse_swaps(table, "/proc/swaps");
	found = !mnt_table_find_next_fs(table, iter, is_on, (void *)dev, &fs);
	if (found && mnt_fs_is_swaparea(fs))
		format_text(why, REASON_SIZE, "%s is in use as swap", dev->node);
	else if (found)
		format_text(why, REASON_SIZE, "%s is mounted on %s", dev->node,
			    mnt_fs_get_target(fs));
	mnt_free_iter(iter);
	mnt_unref_table(table);
	return found;
}

static bool in_running_cache(const struct blockdev *dev, void *why)
{
	struct names names = {};
	struct live live;
	bool found = false;

	live_list(&names);
	for (size_t i = 0; i < names.count && !found; i++)
		if (live_find(names.name[i], &live) &&
		    (!strcmp(live.disk, dev->name) || !strcmp(live.ssd, dev->name)))
			found = because(why, "%s is held by the running cache '%s' (%s), as its %s",
					dev->node, names.name[i], live.device,
					strcmp(live.disk, dev->name) ? "SSD" : "disk");
	names_free(&names);
	return found;
}

static bool has_holder(const struct blockdev *dev, char *why)
{
	char dir[PATH_MAX], alias[NAME_MAX];
	struct names holders = {};
	bool found = false;

	FORMAT(dir, "%s/holders", dev->dir);
	names_add_dir(&holders, dir, "");
	if (holders.count) {
		const char *holder = holders.name[0];

		FORMAT(dir, "%s/holders/%s", dev->dir, holder);
		if (sysfs_read(dir, "dm/name", alias, sizeof(alias)))
			found = because(why, "%s is held by %s (%s)", dev->node, holder, alias);
		else
			found = because(why, "%s is held by %s", dev->node, holder);
	}
	names_free(&holders);
	return found;
}

/* A disk that waits for its cache has no holder, but bcache has its folder there. */
bool users_find_bcache(const struct blockdev *dev, char why[REASON_SIZE])
{
	char dir[PATH_MAX], state[32];
	struct stat st;

	FORMAT(dir, "%s/bcache", dev->dir);
	if (lstat(dir, &st) || !S_ISDIR(st.st_mode))
		return false;
	if (!sysfs_read(dir, "state", state, sizeof(state)))
		return because(why, "%s is held by bcache, as a cache: writing 1 to "
			       "/sys/class/block/%s/bcache/set/unregister cleans its disks and frees it", dev->node, dev->name);
	return because(
		why,
		"%s is held by bcache: once /sys/class/block/%s/bcache/state says 'clean' or 'no cache', "
		"write 1 to 'stop' there",
		dev->node, dev->name);
}

static bool is_claimed(const struct blockdev *dev, void *why)
{
	return mounted_or_swap(dev, why) || in_running_cache(dev, why) ||
	       users_find_bcache(dev, why) || has_holder(dev, why);
}

bool users_find_claim(const struct blockdev *dev, char why[REASON_SIZE])
{
	return blockdev_scan(dev, is_claimed, why);
}

bool users_find_cache(const struct blockdev *dev)
{
	char why[REASON_SIZE];

	return blockdev_scan(dev, in_running_cache, why);
}

static bool descriptor_opens(const char *link, const struct blockdev *dev, char *why)
{
	char target[PATH_MAX] = "", dir[32], program[32];
	int pid;

	if (readlink(link, target, sizeof(target) - 1) < 0 || strcmp(target, dev->node) != 0 ||
	    sscanf(link, "/proc/%d/", &pid) != 1 || pid == getpid())
		return false;
	FORMAT(dir, "/proc/%d", pid);
	sysfs_read(dir, "comm", program, sizeof(program));
	return because(why, "%s is open in process %d (%s)", dev->node, pid, program);
}

static bool is_open(const struct blockdev *dev, void *why)
{
	bool found = false;
	glob_t links = {};

	if (!glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &links))
		for (size_t i = 0; i < links.gl_pathc && !found; i++)
			found = descriptor_opens(links.gl_pathv[i], dev, why);
	globfree(&links);
	return found;
}

bool users_find_any(const struct blockdev *dev, char why[REASON_SIZE])
{
	return users_find_claim(dev, why) || blockdev_scan(dev, is_open, why);
}

/* A driver such as bcache takes its links out of sysfs a moment before it lets go of the device. */
static int open_once_released(const char *path, int flags)
{
	int fd = -EBUSY;

	for (int i = 0; i < RELEASE_TRIES && fd == -EBUSY; i++) {
		usleep(RELEASE_WAIT_US);
		fd = blockdev_open(path, flags);
	}
	return fd;
}

int users_open_exclusive(const char *path, int flags)
{
	struct blockdev dev;
	char why[REASON_SIZE];
	int fd = blockdev_open(path, flags | O_EXCL);

	if (fd == -EBUSY && blockdev_at(path, &dev) && users_find_any(&dev, why)) {
		fail("%s", why);
		return -1;
	}
	if (fd == -EBUSY)
		fd = open_once_released(path, flags | O_EXCL);
	if (fd >= 0)
		return fd;
	if (fd == -EBUSY)
		fail("%s is held by the kernel, or mounted in another namespace", path);
	else if (fd == -ENOTBLK)
		fail("%s is neither a block device nor an image file", path);
	else
		fail_errno(fd, "cannot open %s", path);
	return -1;
}

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <glob.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "cache/live.h"
#include "names.h"
#include "sysfs.h"
#include "users.h"

#define because(why, ...)	(format_text(why, REASON_SIZE, __VA_ARGS__), true)

static bool is_node_of(const char *path, const struct blockdev *dev)
{
	struct stat st;

	/* Only under /dev: any other path might lie on a dead network filesystem. */
	return !strncmp(path, "/dev/", strlen("/dev/")) && !stat(path, &st) &&
	       S_ISBLK(st.st_mode) && st.st_rdev == dev->number;
}

/* /proc spells a space as \040. */
static char *unescape(char *text)
{
	char *out = text;

	for (const char *in = text; *in; in++) {
		if (*in == '\\' && strspn(in + 1, "01234567") >= 3) {
			*out++ = (in[1] - '0') << 6 | (in[2] - '0') << 3 | (in[3] - '0');
			in += 3;
		} else {
			*out++ = *in;
		}
	}
	*out = '\0';
	return text;
}

static bool mount_line(const char *line, const struct blockdev *dev, char *why)
{
	const char *tail = strstr(line, " - ");
	char target[4096], source[4096];
	unsigned int major, minor;

	if (!tail || sscanf(line, "%*u %*u %u:%u %*s %4095s", &major, &minor, target) != 3 ||
	    sscanf(tail, " - %*s %4095s", source) != 1)
		return false;
	/* btrfs and FUSE show a device number of their own. */
	if (makedev(major, minor) != dev->number && !is_node_of(unescape(source), dev))
		return false;
	return because(why, "%s is mounted on %s", dev->node, unescape(target));
}

static bool swap_line(const char *line, const struct blockdev *dev, char *why)
{
	char source[4096];

	return sscanf(line, "%4095s", source) == 1 && is_node_of(unescape(source), dev) &&
	       because(why, "%s is in use as swap", dev->node);
}

static bool any_line(const char *path, bool (*test)(const char *, const struct blockdev *, char *),
		     const struct blockdev *dev, char *why)
{
	FILE *stream = fopen(path, "re");
	bool found = false;
	char *line = NULL;
	size_t size;

	if (!stream)
		return false;
	while (!found && getline(&line, &size, stream) > 0)
		found = test(line, dev, why);
	free(line);
	fclose(stream);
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

static bool is_claimed(const struct blockdev *dev, void *why)
{
	return any_line("/proc/self/mountinfo", mount_line, dev, why) ||
	       any_line("/proc/swaps", swap_line, dev, why) || in_running_cache(dev, why) ||
	       has_holder(dev, why);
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

int users_open_exclusive(const char *path, int flags)
{
	struct blockdev dev;
	char why[REASON_SIZE];
	int fd = blockdev_open(path, flags | O_EXCL);

	if (fd >= 0)
		return fd;
	if (fd == -EBUSY && blockdev_at(path, &dev) && users_find_any(&dev, why))
		fail("%s", why);
	else if (fd == -EBUSY)
		fail("%s is held by the kernel, or mounted in another namespace", path);
	else if (fd == -ENOTBLK)
		fail("%s is neither a block device nor an image file", path);
	else
		fail_errno(fd, "cannot open %s", path);
	return -1;
}

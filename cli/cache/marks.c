// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "device/users.h"
#include "files/record.h"
#include "marks.h"
#include "sysfs.h"

#define UNANNOUNCED	"unannounced"

static void path_of(char path[PATH_MAX], const char *name, const char *kind)
{
	format_text(path, PATH_MAX, "%s/%s.%s", record_run_dir(), name, kind);
}

static bool set_mark(const char *name, const char *kind, bool on)
{
	char path[PATH_MAX];
	int fd;

	path_of(path, name, kind);
	if (!on)
		return !remove(path);
	fd = open(path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0644);
	return fd >= 0 && !close(fd);
}

static bool has_mark(const char *name, const char *kind)
{
	char path[PATH_MAX];

	path_of(path, name, kind);
	return !access(path, F_OK);
}

void mark_stopped(const char *name, bool stopped)
{
	set_mark(name, "stopped", stopped);
}

bool marked_stopped(const char *name)
{
	return has_mark(name, "stopped");
}

bool mark_unannounced(const char *name, bool unannounced)
{
	return set_mark(name, UNANNOUNCED, unannounced);
}

bool marked_unannounced(const char *name)
{
	return has_mark(name, UNANNOUNCED);
}

void marks_list_unannounced(struct names *names)
{
	names_add_dir(names, record_run_dir(), "." UNANNOUNCED);
}

static void set_read_only(const struct blockdev *disk, int on)
{
	int fd = blockdev_open(disk->node, O_RDONLY);

	if (fd < 0 || ioctl(fd, BLKROSET, &on))
		fail_errno(fd < 0 ? fd : -errno, "cannot make %s %s", disk->node,
			   on ? "read-only" : "writable");
	if (fd >= 0)
		close(fd);
}

void guard_raise(const struct blockdev *disk)
{
	if (!sysfs_number(disk->dir, "ro") && !users_find_cache(disk) &&
	    set_mark(disk->name, "guarded", true))
		set_read_only(disk, true);
}

bool guard_lower(const struct blockdev *disk)
{
	if (!set_mark(disk->name, "guarded", false))
		return false;
	set_read_only(disk, false);
	return true;
}

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "sysfs.h"

static int sysfs_open(const char *dir, const char *file, int flags)
{
	char path[PATH_MAX];

	FORMAT(path, "%s/%s", dir, file);
	return open(path, flags | O_CLOEXEC);
}

bool sysfs_read(const char *dir, const char *file, char *value, size_t size)
{
	int fd = sysfs_open(dir, file, O_RDONLY);
	char page[4096] = "";

	if (fd >= 0) {
		if (read(fd, page, sizeof(page) - 1) < 0)
			page[0] = '\0';
		close(fd);
	}
	format_text(value, size, "%s", trim(page));
	return *value;
}

bool sysfs_read_number(const char *dir, const char *file, uint64_t *number)
{
	char text[32];

	return sysfs_read(dir, file, text, sizeof(text)) && parse_number(text, number);
}

uint64_t sysfs_number(const char *dir, const char *file)
{
	uint64_t number;

	return sysfs_read_number(dir, file, &number) ? number : 0;
}

int sysfs_write(const char *dir, const char *file, const char *value)
{
	int fd = sysfs_open(dir, file, O_WRONLY);
	int err;

	if (fd < 0)
		return -errno;
	err = write(fd, value, strlen(value)) < 0 ? -errno : 0;
	close(fd);
	return err;
}

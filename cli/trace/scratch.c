// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <unistd.h>

#include "scratch.h"

const char *scratch_dir(void)
{
	/* Not /tmp, which is often in memory. */
	return getenv_or("TMPDIR", "/var/tmp");
}

enum status scratch_failed(void)
{
	return fail_errno(-errno,
			  "cannot write a temporary file in %s (TMPDIR names another folder)",
			  scratch_dir());
}

FILE *scratch_open(void)
{
	char path[PATH_MAX];
	int fd;

	FORMAT(path, "%s/recactl-XXXXXX", scratch_dir());
	fd = mkostemp(path, O_CLOEXEC);
	if (fd < 0) {
		scratch_failed();
		return NULL;
	}
	unlink(path);
	return need_memory(fdopen(fd, "w+"));
}

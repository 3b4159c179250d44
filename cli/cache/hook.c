// SPDX-License-Identifier: GPL-2.0
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "device/identity.h"
#include "hook.h"

static bool find_hook(char hook[PATH_MAX])
{
	char self[PATH_MAX];

	/* The system boots by /etc/reca alone. */
	if (*getenv_or("RECA_CONFIG_DIR", "") || !realpath("/proc/self/exe", self))
		return false;
	*strrchr(self, '/') = '\0';
	format_text(hook, PATH_MAX, "%s/../lib/reca/on-change", self);
	return !access(hook, X_OK);
}

bool hook_udev_listens(void)
{
	char hook[PATH_MAX];

	return !access("/run/udev/control", F_OK) && find_hook(hook);
}

enum status hook_run(const struct config *config)
{
	char hook[PATH_MAX], *argv[] = { hook, NULL, NULL };
	struct blockdev disk;
	int result = -1;
	pid_t child;

	if (!find_hook(hook))
		return STATUS_DONE;
	if (identity_find(config->disk_id, &disk))
		argv[1] = disk.dir;
	fflush(stdout);
	if (!posix_spawn(&child, hook, NULL, NULL, argv, environ))
		while (waitpid(child, &result, 0) < 0 && errno == EINTR)
			;
	if (result)
		return fail(
			"the next boot may not know of this change to '%s': mend the cause, then run\n"
			"'recactl boot reconcile'",
			config->name);
	return STATUS_DONE;
}

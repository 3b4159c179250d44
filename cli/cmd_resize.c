// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/running.h"
#include "command.h"
#include "sysfs.h"

/* An earlier module, which has no shares, would refuse the flag. */
static bool can_grow(const struct live *live)
{
	char value[RECA_WORD_SIZE];

	return live->tiered ||
	       (live_has_ssds(live) && sysfs_read(live->dir, "dirty_limit", value, sizeof(value)));
}

static enum status resize(const struct arguments *args)
{
	struct reca_command command;
	enum status status;
	struct live live;
	int err;

	if (running_require(args->cache, &live))
		return STATUS_FAILED;
	control_name(&command, args->cache, can_grow(&live) ? RECA_F_GROW_SSD : 0);
	command.flags |= live.tiered && args->given & OPT(FORCE) ? RECA_F_FORCE : 0;
	err = control_send(RECA_IOC_RESIZE, &command);
	status = control_report(err, "resize", &command);
	if (err == -EOVERFLOW)
		fail("--force takes up the SSD all the same. Losing it would then lose the whole volume");
	return status;
}

const struct command cmd_resize = {
	.name = "resize",
	.summary = "take up the new size of the disk, or of the SSD",
	.synopsis = "-c NAME [--force]",
	.description =
		"Gives a running cache's device the size that its disk has now. If the SSD has grown,\n"
		"the cache or its whole pool takes up the new space, and stays warm. Requests wait\n"
		"meanwhile, about as long as a start takes.\n\n"
		"A tiered volume grows by what its disk and its SSD have gained. Neither may shrink.\n"
		"An SSD whose map would be too large to back up on the disk needs --force.\n",
	.examples =
		"  lvextend -L +1T vg/slow\n"
		"  recactl resize -c data && resize2fs /dev/reca/data\n",
	.required = OPT(CACHE),
	.optional = OPT(FORCE),
	.run = resize,
};

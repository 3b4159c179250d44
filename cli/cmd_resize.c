// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/running.h"
#include "command.h"

static enum status resize(const struct arguments *args)
{
	struct reca_command command;
	struct live live;

	control_name(&command, args->cache, 0);
	return running_require(args->cache, &live) ?:
	       control_run(RECA_IOC_RESIZE, "resize", &command);
}

const struct command cmd_resize = {
	.name = "resize",
	.summary = "take up the disk's new size",
	.synopsis = "-c NAME",
	.description = "Gives a running cache's device the size that its disk has now.\n",
	.examples =
		"  lvextend -L +1T vg/slow\n"
		"  recactl resize -c data && resize2fs /dev/reca/data\n",
	.required = OPT(CACHE),
	.run = resize,
};

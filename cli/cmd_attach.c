// SPDX-License-Identifier: GPL-2.0
#include "cache/format.h"
#include "cache/running.h"
#include "command.h"
#include "files/record.h"

static enum status attach(const struct arguments *args)
{
	struct config config;
	struct blockdev ssd;
	struct live live;

	if (record_lock(args->cache) || running_require(args->cache, &live))
		return STATUS_FAILED;
	if (*live.ssd)
		return fail("'%s' already has the SSD /dev/%s; 'recactl detach -c %s' takes it out",
			    live.name, live.ssd, live.name);
	if (record_load(args->cache, &config) || blockdev_from_path(args->ssd, &ssd))
		return STATUS_FAILED;
	return format_and_attach(&config, &live, &ssd, args->given & OPT(FORCE));
}

const struct command cmd_attach = {
	.name = "attach",
	.summary = "put an SSD into a detached cache, which may stay mounted",
	.synopsis = "-c NAME -s SSD [--force]",
	.description =
		"Formats SSD, of any size, for a running cache that has none. An SSD that holds a\n"
		"filesystem, a partition table or another cache is refused; --force erases it.\n",
	.examples = "  recactl attach -c data -s /dev/nvme1n1\n",
	.required = OPT(CACHE) | OPT(SSD),
	.optional = OPT(FORCE),
	.run = attach,
};

// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/format.h"
#include "cache/intent.h"
#include "cache/running.h"
#include "cache/spare.h"
#include "cache/start.h"
#include "cache/vet.h"
#include "command.h"
#include "device/signature.h"
#include "files/record.h"
#include "tier/tier.h"

#define OPT_DEVICES	(OPT(DISK) | OPT(SSD))

static enum status take_devices(const struct arguments *args, struct config *config,
				struct blockdev *disk, struct ssds *ssds)
{
	if (format_take_devices(args, config, disk, ssds))
		return STATUS_FAILED;
	config->tiered = true;
	return STATUS_DONE;
}

static enum status create(const struct arguments *args)
{
	const char *block = args->value[OPT_BLOCK_SIZE];
	struct blockdev disk;
	struct config config;
	uint32_t block_bytes = 0;
	struct ssds ssds;

	if (block && !parse_block_size(block, &block_bytes))
		return bad_value(args, OPT_BLOCK_SIZE, block, BLOCK_RULE);
	if (knobs_must_suit(args, true))
		return STATUS_USAGE;
	if (take_devices(args, &config, &disk, &ssds))
		return STATUS_FAILED;
	block_bytes = block_bytes ?:
				    reca_tier_default_block(ssds.dev[RECA_SSD].bytes >> SECTOR_SHIFT);
	knobs_update(&config.knobs, &args->knobs);
	if (format_and_start(&config, &disk, &ssds, block_bytes, args->given & OPT(FORCE)))
		return STATUS_FAILED;
	printf("Created '%s' as /dev/reca/%s. Losing either of its devices loses data.\n",
	       config.name, config.name);
	return STATUS_DONE;
}

static enum status adopt(const struct arguments *args)
{
	struct offline_report on_ssd, on_disk;
	struct arguments as_made = *args;
	struct blockdev disk;
	struct config config;
	struct ssds ssds;

	/* Which is which was settled when the volume was made. */
	as_made.given |= OPT(SLOW_SSD);
	if (knobs_must_suit(args, true))
		return STATUS_USAGE;
	if (take_devices(&as_made, &config, &disk, &ssds) ||
	    vet_disk(args->cache, &ssds.dev[RECA_SSD]))
		return STATUS_FAILED;
	if (!signature_is_tier(&ssds.dev[RECA_SSD], &on_ssd) || !on_ssd.block_bytes)
		return fail("%s is not the SSD of a tiered volume", args->ssd);
	if (!signature_is_tier(&disk, &on_disk) ||
	    memcmp(on_disk.uuid, on_ssd.uuid, sizeof(on_ssd.uuid)) != 0)
		return fail("%s is not the disk of the volume '%s'", disk.path, on_ssd.name);
	if (on_disk.tier_term != on_ssd.tier_term)
		return fail("%s and %s no longer belong together: one has been replaced", disk.path,
			    args->ssd);
	pairing_add_ssds(&config, &ssds);
	knobs_update(&config.knobs, &args->knobs);
	memcpy(config.uuid, on_ssd.uuid, sizeof(config.uuid));
	/* It keeps the partitions that it showed where it was made. */
	config.scan_as_disk = false;
	return intent_save(&config) ?: start_cache(&config, &disk, 0) ?: intent_announce(&config);
}

static enum status migrate(const struct arguments *args)
{
	struct reca_command command;
	struct live live;

	control_name(&command, args->cache, 0);
	return running_require(args->cache, &live) ?:
	       control_run(RECA_IOC_MIGRATE, "migrate", &command);
}

static enum status replace(const struct arguments *args)
{
	if (!args->disk == !args->ssd)
		return bad_usage(args->command, "tier replace needs either --disk or --ssd");
	return spare_replace(args);
}

static enum status tier(const struct arguments *args)
{
	static const struct action {
		const char *name;
		uint64_t required, optional;
		enum status (*run)(const struct arguments *args);
		const char *takes;
	} actions[] = {
		{ "create", OPT_DEVICES, OPT(BLOCK_SIZE) | OPT(SET) | OPT(FORCE) | OPT(SLOW_SSD),
		  .run = create },
		{ "adopt", OPT_DEVICES, OPT(SET), .run = adopt },
		{ "migrate", 0, 0, .run = migrate },
		{ "replace", 0, OPT_DEVICES | OPT(FORCE) | OPT(SLOW_SSD) | OPT(SKIP_UNREADABLE),
		  replace, ", --disk or --ssd, --force, --slow-ssd and --skip-unreadable" },
	};

	for (const struct action *a = actions; a < actions + ARRAY_SIZE(actions); a++) {
		if (!args->nr_operands || strcmp(args->operands[0], a->name) != 0)
			continue;
		if (a->required & ~args->given)
			return bad_usage(args->command, "tier %s needs --disk and --ssd", a->name);
		if (args->given & ~(OPT(CACHE) | a->required | a->optional))
			return bad_usage(args->command, "tier %s takes only --cache%s", a->name,
					 a->required ? ", --disk and --ssd" : a->takes ?: "");
		return a->run(args);
	}
	return bad_usage(args->command, "expected create, adopt, migrate or replace");
}

const struct command cmd_tier = {
	.name = "tier",
	.summary = "make one volume of an SSD and a disk, or have its blocks move",
	.synopsis =
		"create | adopt | migrate | replace -c NAME [-d HDD] [-s SSD] [-b SIZE] [--force]",
	.description =
		"'create' makes a new, empty volume as large as both devices together, and starts it\n"
		"as /dev/reca/NAME. Each block lies on one of them, the hot ones on the SSD, so\n"
		"losing either device loses data. A device that holds a filesystem or any\n"
		"other signature is refused; --force erases it.\n\n"
		"'adopt' records and starts a volume that was made elsewhere. 'migrate' plans moves\n"
		"now, and returns once they are made. It is safe to interrupt.\n\n"
		"'replace' copies the disk or the SSD to a new one, at least as large, and then goes on\n"
		"with that. The volume may stay mounted. If it is interrupted, the old one stays.\n",
	.examples = "  recactl tier create -c pool -d /dev/sdb -s /dev/nvme0n1\n"
		    "  recactl tier migrate -c pool\n"
		    "  recactl tier replace -c pool -s /dev/nvme1n1\n",
	.required = OPT(CACHE),
	.optional = OPT_DEVICES | OPT(BLOCK_SIZE) | OPT(SET) | OPT(FORCE) | OPT(SLOW_SSD) |
		    OPT(SKIP_UNREADABLE),
	.max_operands = 1,
	.run = tier,
};

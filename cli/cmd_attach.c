// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/format.h"
#include "cache/intent.h"
#include "cache/join.h"
#include "cache/move.h"
#include "cache/pool.h"
#include "cache/release.h"
#include "cache/running.h"
#include "cache/spare.h"
#include "cache/vet.h"
#include "command.h"
#include "files/record.h"

/* Lets go of a failed SSD in the place that the new one is for, as the two may be the same. */
static enum status make_way(struct live *live, enum reca_dev dev)
{
	struct reca_command command;

	if (!*live_ssd(live, dev))
		return STATUS_DONE;
	if (!*live_ssd(live, reca_other_ssd(dev)) || !live_ssd_is(live, dev, RECA_SSD_FAILED))
		return fail("'%s' already has the SSD /dev/%s; 'recactl detach -c %s' takes it out",
			    live->name, live_ssd(live, dev), live->name);
	control_name(&command, live->name, RECA_F_FAILED_SSD);
	return running_clean(live) ?: control_run(RECA_IOC_DETACH, "detach", &command) ?:
	       running_require(command.name, live);
}

static enum status clean_one(const char *name)
{
	struct live live;

	return live_find(name, &live) ? running_clean(&live) : STATUS_DONE;
}

static enum status reconcile_one(const char *name)
{
	return record_lock(name) ?: intent_reconcile(name);
}

static enum status each_member(const struct config *config, enum status (*act)(const char *name))
{
	enum status status = STATUS_DONE;
	struct names names = {};

	pool_members(config, &names);
	for (size_t i = 0; i < names.count; i++)
		status = act(names.name[i]) ?: status;
	names_free(&names);
	return status;
}

/* Whether or not the second SSD was taken, every record must end up saying what runs. */
static enum status attach_second(struct config *config, const struct live *live,
				 const struct ssds *ssds, bool force)
{
	enum status status = each_member(config, clean_one) ?:
				     format_and_attach(config, live, ssds, force);

	if (!config_in_pool(config))
		return status;
	pool_learn_ssds(config);
	status = record_lock(config->name) ?: pool_tell_ssds(config) ?: status;
	return each_member(config, reconcile_one) ?: status;
}

/* A cache whose pool has no other is a lone one again. */
static enum status attach_first(struct config *config, const struct live *live,
				const struct ssds *ssds, bool force)
{
	struct names members = {};
	bool any;

	pool_members(config, &members);
	if (members.count == 1 && config_in_pool(config)) {
		uuid_copy(config->uuid, config->volume_uuid);
		uuid_clear(config->pool);
		uuid_clear(config->volume_uuid);
	}
	names_free(&members);
	return format_and_attach(config, live, ssds, force) ?: join_the_rest(live->name, &any);
}

static enum status attach_ssds(const struct arguments *args, const struct ssds *ssds)
{
	struct config config;
	struct live live;

	if (reconcile_one(args->cache) || record_load(args->cache, &config) ||
	    running_require(args->cache, &live))
		return STATUS_FAILED;
	reca_for_each_ssd(dev)
		if (ssds_at(ssds, dev) && make_way(&live, dev))
			return STATUS_FAILED;
	pairing_set_live_ssds(&config, &live);
	if (args->given & OPT(RAM))
		config.ram_bytes = args->ram_bytes;
	return (config.detached ? attach_first : attach_second)(&config, &live, ssds,
								args->given & OPT(FORCE));
}

/*
 * The new SSDs are vetted before the old ones go. --force is for them, and gives up no dirty data.
 */
static enum status replace(const struct arguments *args, const struct live *live,
			   const struct blockdev *disk, const struct ssds *ssds)
{
	char contents[REASON_SIZE];
	struct move move = {};
	enum status status;

	if (!live_has_ssds(live))
		return fail("'%s' has no SSD to replace: leave out --replace", live->name);
	if (*live->ssd && *live->read_ssd && !ssds_at(ssds, RECA_READ_SSD))
		return fail("'%s' has two SSDs, and --replace moves from both: give --read-ssd too",
			    live->name);
	reca_for_each_ssd(dev)
		if (ssds_at(ssds, dev) &&
		    (vet_apart(disk, &ssds->dev[dev]) ||
		     vet_ssd(live->name, &ssds->dev[dev], args->given & OPT(FORCE), contents)))
			return STATUS_FAILED;
	status = move_begin(&move, live->name) ?: release_locked(live->name, RELEASE_DETACH, 0);
	if (!status && attach_ssds(args, ssds))
		status = fail(
			"the old SSD has been let go; 'recactl attach' without --replace finishes the move");
	record_unlock();
	return move_end(&move, !status) ?: status;
}

static void note_host(const struct config *member, void *host)
{
	struct live live;

	if (live_find(member->name, &live) ? live_has_ssds(&live) :
					     !member->detached && !*(char *)host)
		format_text(host, RECA_NAME_SIZE, "%s", member->name);
}

static bool is_ssd_of(const struct ssds *ssds, const struct live *live)
{
	reca_for_each_ssd(dev)
		if (ssds_at(ssds, dev) && (strcmp(ssds->dev[dev].name, live_ssd(live, dev)) != 0 ||
					   live_ssd_is(live, dev, RECA_SSD_FAILED)))
			return false;
	return true;
}

/*
 * Some caches of the pool have its SSD and others not: an attach was killed, or they started
 * without it.
 */
static enum status attach_to_pool(const struct arguments *args, const struct live *live,
				  const struct ssds *ssds)
{
	char name[RECA_NAME_SIZE] = "";
	struct config config;
	struct live host;
	bool any = false;

	pool_peek(live->name, &config);
	pool_each_record(&config, note_host, name);
	if (*name && live_find(name, &host) && is_ssd_of(ssds, &host) && join_the_rest(name, &any))
		return STATUS_FAILED;
	if (any)
		return each_member(&config, reconcile_one);
	if (*name && !live_has_ssds(live))
		return fail(
			"'%s' still has the SSD of this pool. While it runs, 'recactl attach -c %s --share %s'\n"
			"joins it there; 'recactl detach -c %s' takes the SSD from all",
			name, live->name, name, live->name);
	return attach_ssds(args, ssds);
}

static enum status attach_shared(const struct arguments *args, const struct live *live,
				 const struct blockdev *disk)
{
	struct config config;

	if (live_has_ssds(live))
		return fail("'%s' already has an SSD; 'recactl detach -c %s' takes it out",
			    live->name, live->name);
	return intent_reconcile(live->name) ?: record_load(live->name, &config) ?:
	       join_pool(&config, disk, args->value[OPT_SHARE], args->given & OPT(SLOW_SSD));
}

static enum status check_usage(const struct arguments *args)
{
	if (!(args->given & (OPT(SSD) | OPT(READ_SSD) | OPT(SHARE))))
		return bad_usage(args->command, "attach needs --ssd SSD (-s), or --read-ssd SSD");
	if (args->given & OPT(SHARE) && args->given & (OPT(READ_SSD) | OPT(RAM) | OPT(REPLACE)))
		return bad_usage(args->command,
				 "--share takes the SSDs and the RAM of '%s' as they are",
				 args->value[OPT_SHARE]);
	if (args->given & OPT(REPLACE) && !args->ssd)
		return bad_usage(args->command, "--replace needs --ssd SSD (-s)");
	return STATUS_DONE;
}

static enum status attach(const struct arguments *args)
{
	const char *host = args->value[OPT_SHARE];
	struct blockdev disk;
	struct ssds ssds;
	struct live live;

	if (check_usage(args))
		return STATUS_USAGE;
	if ((args->given & (OPT(REPLACE) | OPT(READ_SSD) | OPT(RAM))) == OPT(REPLACE) &&
	    running_is_tiered(args->cache))
		return spare_replace(args);
	if ((host ? pool_lock(host, true) || record_lock(args->cache) :
		    pool_lock(args->cache, false)) ||
	    running_refuse_tiered(args->cache, "attach an SSD to") ||
	    running_require(args->cache, &live))
		return STATUS_FAILED;
	if (!args->ssd && !host && !live_has_ssds(&live))
		return fail("'%s' has no SSD: --read-ssd needs -s beside it", live.name);
	if (!blockdev_from_name(live.disk, &disk))
		return fail("the disk of '%s' has gone", live.name);
	if (host)
		return attach_shared(args, &live, &disk);
	if (format_take_ssds(args, &disk, &ssds))
		return STATUS_FAILED;
	return args->given & OPT(REPLACE) ? replace(args, &live, &disk, &ssds) :
					    attach_to_pool(args, &live, &ssds);
}

const struct command cmd_attach = {
	.name = "attach",
	.summary = "put an SSD into a cache, which may stay mounted",
	.synopsis = "-c NAME [-s SSD] [--read-ssd SSD] [--ram SIZE] [--replace] [--force]\n"
		    "       recactl attach -c NAME --share CACHE",
	.description =
		"Formats SSD, of any size, for a running cache that has none. An SSD that holds a\n"
		"filesystem, a partition table or another cache is refused; --force erases it.\n\n"
		"A cache that has one SSD gets a second, in place of any that has failed, once its\n"
		"dirty data is on the disk. That one must be as large as the first.\n\n"
		"--replace detaches the present SSD first, and then loads what it held onto the new\n"
		"one. In a pool, all this acts on every running cache. --share puts a cache that has\n"
		"no SSD in the pool of CACHE.\n",
	.examples = "  recactl attach -c data -s /dev/nvme1n1\n"
		    "  recactl attach -c data --read-ssd /dev/sde\n"
		    "  recactl attach -c data -s /dev/nvme2n1 --replace\n",
	.required = OPT(CACHE),
	.optional = OPT(SSD) | OPT(READ_SSD) | OPT(RAM) | OPT(FORCE) | OPT(SLOW_SSD) | OPT(SHARE) |
		    OPT(REPLACE),
	.run = attach,
};

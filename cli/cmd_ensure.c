// SPDX-License-Identifier: GPL-2.0
/* Works out which of the other commands are due, and runs those. */
#include <fcntl.h>
#include <unistd.h>

#include "cache/drift.h"
#include "cache/intent.h"
#include "cache/marks.h"
#include "cache/orphan.h"
#include "cache/pairing.h"
#include "cache/pool.h"
#include "cache/running.h"
#include "cache/vet.h"
#include "device/signature.h"
#include "files/record.h"
#include "output.h"

#define OPT_SETTINGS	(OPT_KNOBS | OPT(SET) | OPT(RAM) | OPT_AT_START)
#define OPT_SSD_PLACES	(OPT(SSD) | OPT(READ_SSD) | OPT(SHARE))
#define OPT_ALWAYS	(OPT(CACHE) | OPT(FORCE) | OPT(DRY_RUN) | OPT(JSON))

struct run {
	const struct arguments *args;
	bool dry;
	json_object *steps;
};

static void note_step(struct run *run, const char *verb)
{
	json_object_array_add(run->steps, need_memory(json_object_new_string(verb)));
	notice("%s %s '%s'", run->dry ? "would" : "going to", verb, run->args->cache);
}

/* Runs @command with the name, and with those of our options that are in @options. */
static enum status step(struct run *run, const struct command *command, uint64_t options)
{
	struct arguments args = *run->args;

	note_step(run, command->name);
	args.given &= OPT(CACHE) | options;
	for (int id = 0; id < NR_OPTIONS; id++)
		if (!(args.given & BIT_ULL(id)))
			args.value[id] = NULL;
	args.disk = args.value[OPT_DISK];
	args.ssd = args.value[OPT_SSD];
	return run->dry && !(options & OPT(DRY_RUN)) ? STATUS_DONE : command->run(&args);
}

/* A playbook keeps its --force, and would use it on the day that a machine has been reinstalled. */
static enum status refuse_only_copy(const struct blockdev *ssd)
{
	int fd = blockdev_open(ssd->path, O_RDONLY);
	struct offline_report report;
	char contents[REASON_SIZE];
	int err;

	if (fd < 0)
		return fail_errno(fd, "cannot open %s", ssd->path);
	err = offline_check((struct offline_ssds){ .fds = { fd, -1 } }, &report);
	close(fd);
	if ((err == -ENODATA || (!err && !report.dirty_bytes)) && !signature_is_tier(ssd, &report))
		return STATUS_DONE;
	return signature_describe(ssd, contents) ?:
		       fail("%s holds %s.\nensure never erases that; 'recactl adopt' brings it back",
			    ssd->path, contents);
}

/*
 * The driver still holds an SSD that has failed, or that the rest of the pool uses. "attach" vets
 * those.
 */
static bool is_own(const struct config *config, const struct blockdev *ssd)
{
	struct names names = {};
	bool found = false;
	struct live live;

	pool_members(config, &names);
	for (size_t i = 0; i < names.count && !found; i++)
		found = live_find(names.name[i], &live) &&
			(!strcmp(live.ssd, ssd->name) || !strcmp(live.read_ssd, ssd->name));
	names_free(&names);
	return found;
}

/*
 * An SSD that this very cache has given up is out of date, and may go. @config is NULL for a new
 * cache.
 */
static enum status vet_new_ssds(const struct arguments *args, uint64_t options,
				const struct config *config)
{
	bool force = args->given & OPT(FORCE);
	char contents[REASON_SIZE];
	struct blockdev ssd;

	for (int id = OPT_SSD; id <= OPT_READ_SSD; id++) {
		if (!(options & BIT_ULL(id)))
			continue;
		if (blockdev_from_path(args->value[id], &ssd))
			return STATUS_FAILED;
		if (config && is_own(config, &ssd))
			continue;
		if (vet_ssd(args->cache, &ssd, force, contents) ||
		    (*contents && !(config && pairing_was_ssd(config, &ssd)) &&
		     refuse_only_copy(&ssd)))
			return STATUS_FAILED;
	}
	return STATUS_DONE;
}

static enum status make(struct run *run)
{
	const struct arguments *args = run->args;

	if (args->given & OPT(FORCE) && !lacks_ssd(args) && vet_new_ssds(args, args->given, NULL))
		return STATUS_FAILED;
	/* A reinstall may have renamed the SSDs, so that the script now names an empty one. */
	if (orphan_refuse_disk(args->disk))
		return fail(
			"if that data is out of date, 'recactl create' makes the cache without it");
	/*
	 * With --share, all that --force could do is pass over the disk's dirty data in the pool.
	 */
	return step(run, &cmd_create, args->given & OPT(SHARE) ? ~OPT(FORCE) : ~0ULL);
}

static enum status compare(const struct arguments *args, struct config *config, uint64_t *lacking)
{
	return record_load(args->cache, config) ?: drift_in_devices(args, config, lacking) ?:
	       vet_new_ssds(args, *lacking, config);
}

/*
 * A command that was killed, or found /etc full, may have left the next boot unaware of its change.
 */
static enum status finish_earlier(struct run *run)
{
	if (!marked_unannounced(run->args->cache))
		return STATUS_DONE;
	note_step(run, "reconcile");
	return run->dry			     ? STATUS_DONE :
	       record_lock(run->args->cache) ?:
					       intent_reconcile(run->args->cache);
}

/* The settings come first, so that the cache starts with them. */
static enum status mend(struct run *run)
{
	const struct arguments *args = run->args;
	struct config config;
	uint64_t lacking;
	struct live live;

	if (running_refuse_tiered(args->cache, "ensure") || compare(args, &config, &lacking))
		return STATUS_FAILED;
	if (drift_in_settings(args, &config) && step(run, &cmd_edit, OPT_SETTINGS))
		return STATUS_FAILED;
	if (!live_find(args->cache, &live) &&
	    (step(run, &cmd_start, 0) || compare(args, &config, &lacking)))
		return STATUS_FAILED;
	if (lacking && step(run, &cmd_attach, lacking | OPT(FORCE) | OPT(SLOW_SSD)))
		return STATUS_FAILED;
	return finish_earlier(run);
}

static enum status make_present(struct run *run)
{
	const struct arguments *args = run->args;
	struct live live;

	if (record_exists(args->cache))
		return mend(run);
	if (live_find(args->cache, &live))
		return fail("'%s' runs, but has no record; 'recactl adopt' makes one", args->cache);
	return make(run);
}

static enum status make_absent(struct run *run)
{
	const char *name = run->args->cache;
	struct live live;
	bool running = live_find(name, &live);

	if (!running && !record_exists(name))
		return finish_earlier(run);
	if (running_is_tiered(name) && !(run->args->given & OPT(FORCE)))
		return fail(
			"'%s' is a tiered volume: deleting it destroys all its data, and needs --force",
			name);
	if (running && running_check_unclaimed(&live, "delete"))
		return STATUS_FAILED;
	return step(run, &cmd_delete, OPT(FORCE));
}

static enum status check_usage(const struct arguments *args)
{
	if (args->given & OPT(ABSENT))
		return args->given & ~(OPT(ABSENT) | OPT_ALWAYS) ?
			       bad_usage(args->command,
					 "--absent takes no devices and no settings") :
			       STATUS_DONE;
	if (!args->disk)
		return bad_usage(args->command, "ensure needs --disk HDD (-d), or --absent");
	if (!(args->given & (OPT(SSD) | OPT(SHARE))))
		return bad_usage(args->command, "ensure needs --ssd SSD (-s), or --share CACHE");
	if (args->given & OPT(SHARE) && !strcmp(args->value[OPT_SHARE], args->cache))
		return bad_usage(args->command, "--share takes another cache than '%s' itself",
				 args->cache);
	return create_check_usage(args);
}

static enum status ensure(const struct arguments *args)
{
	struct run run = { .args = args, .dry = args->given & OPT(DRY_RUN) };
	enum status status = check_usage(args);
	json_object *root;

	if (status)
		return status;
	root = need_memory(json_object_new_object());
	run.steps = json_add_array(root, "steps");
	status = args->given & OPT(ABSENT) ? make_absent(&run) : make_present(&run);
	json_add_flag(root, "changed", json_object_array_length(run.steps));
	if (!status && args->given & OPT(JSON))
		json_print(root);
	else if (!status)
		puts(json_object_array_length(run.steps) ? "changed" : "unchanged");
	json_object_put(root);
	return status;
}

const struct command cmd_ensure = {
	.name = "ensure",
	.summary = "create, change or delete a cache only as needed, for scripts",
	.synopsis =
		"-c NAME -d HDD -s SSD [OPTIONS OF create] [--dry-run] [--json]\n"
		"       recactl ensure -c NAME -d HDD --share CACHE [SETTINGS] [--dry-run] [--json]\n"
		"       recactl ensure -c NAME --absent [--force] [--dry-run] [--json]",
	.description =
		"Has the cache exist and run as described, and prints 'changed' or 'unchanged'. It\n"
		"creates, edits or starts the cache, or attaches an SSD that it lacks. Settings that\n"
		"are not given stay as they are. A cache of that name on other devices is an error.\n\n"
		"'-s none' asks for a cache with no SSD, and a later run that names one attaches it.\n\n"
		"An SSD that holds anything is refused. --force erases it, unless it has dirty data of\n"
		"another cache, or is part of a tiered volume: 'recactl adopt' brings those back.\n\n"
		"--absent deletes the cache if there is one, as 'recactl delete' does.\n",
	.examples = "  recactl ensure -c data -d /dev/sdb -s /dev/nvme0n1p2 -m auto-wb\n"
		    "  recactl ensure -c logs -d /dev/sdf --share data --set limit=20% --dry-run\n"
		    "  recactl ensure -c old --absent\n",
	.required = OPT(CACHE),
	.optional = OPT_ALWAYS | OPT(DISK) | OPT_SSD_PLACES | OPT_SETTINGS | OPT(SLOW_SSD) |
		    OPT(ABSENT),
	.exclusive = OPT(SSD) | OPT(SHARE),
	.run = ensure,
};

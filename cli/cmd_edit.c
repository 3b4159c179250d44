// SPDX-License-Identifier: GPL-2.0
#include "cache/control.h"
#include "cache/intent.h"
#include "cache/module.h"
#include "cache/pairing.h"
#include "cache/pool.h"
#include "cache/running.h"
#include "command.h"
#include "files/record.h"
#include "sysfs.h"

/* All or nothing. */
static enum status set_knobs(const struct live *live, const struct knobs *changes)
{
	struct knobs before;

	live_knobs(live, &before);
	if (!live_set_knobs(live, changes))
		return STATUS_DONE;
	live_set_knobs(live, &before);
	return STATUS_FAILED;
}

static enum status edit_unrecorded(const struct live *live, const struct knobs *changes)
{
	if (set_knobs(live, changes))
		return STATUS_FAILED;
	notice("'%s' has no record, so the change lasts only until it stops", live->name);
	return STATUS_DONE;
}

static enum status allow_reformat(struct config *config, const struct live *live)
{
	struct blockdev ssd;

	if (config_in_pool(config))
		return fail(
			"'%s' is in a pool, and --reformat is for a cache that has its SSD to itself",
			config->name);
	if (config->detached || config->reformat)
		return STATUS_DONE;
	if (config->ssds != SSDS_WRITE)
		return fail("'%s' has two SSDs, and --reformat is for a cache with one",
			    config->name);
	if (live ? !blockdev_from_name(live->ssd, &ssd) :
		   !pairing_locate_ssd(config, RECA_SSD, &ssd))
		return fail("the SSD of '%s' is missing, so it could not be known again",
			    config->name);
	pairing_set_ssd_id(config, &ssd);
	return STATUS_DONE;
}

/* Returns 0 if there is no SSD to ask. */
static uint64_t find_cache_bytes(const struct config *config, const struct live *live)
{
	struct offline_report report;
	struct blockdev ssd;

	if (live)
		return sysfs_number(live->dir, "cache_bytes");
	reca_for_each_ssd(dev)
		if (pairing_locate_ssd(config, dev, &ssd) &&
		    pairing_read_relative(config, &ssd, &report))
			return report.cache_bytes;
	return 0;
}

static enum status vet_reserve(const struct arguments *args, const struct live *live,
			       const struct config *config)
{
	uint64_t cache_bytes = *args->knobs.value[knob_named("reserve")] ?
				       find_cache_bytes(config, live) :
				       0;

	return cache_bytes ? pool_vet_reserves(config, cache_bytes) : STATUS_DONE;
}

static enum status change(const struct arguments *args, const struct live *live,
			  struct config *config)
{
	knobs_update(&config->knobs, &args->knobs);
	if (knobs_write_back(&args->knobs))
		config->disk_complete = false;
	if (args->given & OPT(RAM))
		config->ram_bytes = args->ram_bytes;
	if (args->given & OPT(SOLE_WRITER))
		config->sole_writer = args->sole_writer;
	if (args->reformat && allow_reformat(config, live))
		return STATUS_FAILED;
	if (args->given & OPT(REFORMAT))
		config->reformat = args->reformat;
	if (config->ssds != SSDS_WRITE && !config->detached && !config->ram_bytes)
		return fail("'%s' has two SSDs, which need some RAM", config->name);
	return vet_reserve(args, live, config);
}

/* The initramfs must know of what decides how a cache starts, but may do with old knobs. */
static enum status save(const struct config *old, const struct config *new)
{
	if (old->disk_complete == new->disk_complete && old->sole_writer == new->sole_writer &&
	    old->reformat == new->reformat)
		return record_save(new);
	return intent_save(new) ?: intent_announce(new);
}

static enum status keep_clean(const struct live *live)
{
	struct reca_command command;

	if (!module_has_checksums())
		return STATUS_DONE;
	control_name(&command, live->name, RECA_F_SOLE_WRITER);
	return control_run(RECA_IOC_KEEP, "keep the clean pages of", &command);
}

static void tell_what_waits(const struct arguments *args, const struct live *live)
{
	const char *checksums = args->knobs.value[KNOB_CHECKSUMS];

	if (args->given & OPT(RAM))
		notice("'%s' keeps the RAM that it has until it is next started", live->name);
	if (*checksums && live_has_ssds(live) &&
	    (*checksums == '1') != sysfs_number(live->dir, "checksummed"))
		notice("'%s' turns its checksums %s when it is next started", live->name,
		       *checksums == '1' ? "on" : "off");
}

static enum status edit_recorded(const struct arguments *args, const struct live *live)
{
	struct config old, new;

	if (record_load(args->cache, &old))
		return STATUS_FAILED;
	new = old;
	if (change(args, live, &new))
		return STATUS_FAILED;
	if (save(&old, &new) || (live && set_knobs(live, &args->knobs))) {
		/* All or nothing. A save may fail after it has replaced the record. */
		record_peek(args->cache, &new);
		if (!config_same(&old, &new))
			record_save(&old);
		return STATUS_FAILED;
	}
	if (live)
		tell_what_waits(args, live);
	return intent_reconcile(args->cache) ?:
		       live && args->sole_writer ? keep_clean(live) :
						   STATUS_DONE;
}

static enum status edit_one(const struct arguments *args)
{
	struct live live;

	if (!live_find(args->cache, &live))
		return edit_recorded(args, NULL);
	if (!record_exists(args->cache) && !(args->given & (OPT(RAM) | OPT_AT_START)))
		return edit_unrecorded(&live, &args->knobs) ?: intent_reconcile(args->cache);
	return intent_reconcile(args->cache) ?: edit_recorded(args, &live);
}

/* Any cache of a pool may be the first to start, and then sets these for all. */
static enum status edit_the_rest(const struct arguments *args)
{
	struct arguments rest = { .command = args->command,
				  .given = args->given & OPT(RAM),
				  .ram_bytes = args->ram_bytes };
	enum status status = STATUS_DONE;
	struct names names = {};
	struct config config;

	if ((pool_copy_knobs(&rest.knobs, &args->knobs) != NR_KNOBS || rest.given) &&
	    pool_peek(args->cache, &config))
		pool_members(&config, &names);
	for (size_t i = 0; i < names.count; i++) {
		rest.cache = names.name[i];
		if (strcmp(rest.cache, args->cache) != 0 &&
		    (record_lock(rest.cache) || edit_one(&rest)))
			status = fail(
				"the record of '%s' lacks this change to its pool: mend the cause, and edit again",
				rest.cache);
	}
	names_free(&names);
	return status;
}

static enum status edit(const struct arguments *args)
{
	bool tiered;

	if (!(args->given & (OPT_KNOBS | OPT(SET) | OPT(RAM) | OPT_AT_START)))
		return bad_usage(args->command,
				 "nothing to change: give -m, -p, -b or another setting");
	if (pool_lock(args->cache, false))
		return STATUS_FAILED;
	tiered = running_is_tiered(args->cache);
	/* A tiered volume has nothing to change but its own knobs. */
	if (args->given != (OPT(CACHE) | OPT(SET)) && running_refuse_tiered(args->cache, "edit"))
		return STATUS_FAILED;
	if (knobs_must_suit(args, tiered))
		return STATUS_USAGE;
	return edit_one(args) ?: edit_the_rest(args);
}

const struct command cmd_edit = {
	.name = "edit",
	.summary = "change a cache's settings, now and for later starts",
	.synopsis = "-c NAME [-m MODE] [-p POLICY] [-b SIZE] [--set KNOB=VALUE,...] [OPTIONS]",
	.description =
		"Changes settings at once if the cache runs, and records them for later starts.\n"
		"I/O goes on and the cache stays warm. auto hands a setting back to the analyzer.\n"
		"--ram, --reformat and the knob checksums wait for the next start. In a pool, the RAM\n"
		"and the knobs of the SSD change for all its caches.\n",
	.examples =
		"  recactl edit -c data -m auto-wb\n"
		"  recactl edit -c data -b 128K -p auto\n"
		"  recactl edit -c data --set ssd_write_limit=500G,dirty_high_threshold=60\n",
	.required = OPT(CACHE),
	.optional = OPT_KNOBS | OPT(SET) | OPT(RAM) | OPT_AT_START,
	.run = edit,
};

// SPDX-License-Identifier: GPL-2.0
/*
 * Only a record knows that an SSD was given up while it was away. Without one, dirty data is
 * believed only if the disk's fingerprint can show that nothing has written the disk since.
 * That is settled before the record is saved, as any boot would then start the cache.
 */
#include <fcntl.h>

#include "cache/format.h"
#include "cache/hide.h"
#include "cache/intent.h"
#include "cache/losses.h"
#include "cache/orphan.h"
#include "cache/pool.h"
#include "cache/roster.h"
#include "cache/start.h"
#include "cache/stopped.h"
#include "cache/unsaved.h"
#include "cache/vet.h"
#include "cache/watch.h"
#include "files/lineage.h"
#include "files/record.h"
#include "sysfs.h"

#define OPT_SETTINGS	(OPT_KNOBS | OPT(SET) | OPT(RAM) | OPT(SOLE_WRITER))
#define OPT_DEVICES	(OPT(DISK) | OPT(SSD))

/* All or nothing, so that the command can be given again with another option. */
static enum status take_back(const struct orphan *orphan)
{
	const struct config *config = &orphan->config;

	if (record_exists(config->name) && intent_remove(config->name))
		return STATUS_FAILED;
	unhide_disk(&orphan->disk);
	intent_announce(config);
	return fail("'%s' is not adopted, and has no record", config->name);
}

static enum status adopt_volume(const struct arguments *args, const struct orphan *orphan)
{
	struct arguments as_tier = *args;
	enum status status;
	struct live live;

	if (args->given & OPT_SETTINGS & ~OPT(SET) ||
	    args->given & (OPT(READ_SSD) | OPT(DISCARD_DIRTY)))
		return bad_usage(args->command,
				 "%s is of a tiered volume, which takes only -c, -d, -s and --set",
				 args->ssd);
	if (vet_name_free(orphan->config.name))
		return fail("-c gives this one another name");
	as_tier.given &= OPT(CACHE) | OPT_DEVICES | OPT(SET);
	as_tier.cache = orphan->config.name;
	as_tier.operands = (char *[]){ "adopt" };
	as_tier.nr_operands = 1;
	status = cmd_tier.run(&as_tier);
	return status && record_exists(as_tier.cache) && !live_find(as_tier.cache, &live) ?
		       take_back(orphan) :
		       status;
}

static bool find_running(const struct blockdev *disk, struct live *live)
{
	struct names names = {};
	bool found = false;

	live_list(&names);
	for (size_t i = 0; i < names.count && !found; i++)
		found = live_find(names.name[i], live) && !strcmp(live->disk, disk->name);
	names_free(&names);
	return found;
}

static void take_live_settings(struct config *config, const struct live *live)
{
	static const struct knobs defaults;
	char initial[RECA_WORD_SIZE];

	live_knobs(live, &config->knobs);
	for (int knob = NR_CLASS_KNOBS; knob < NR_KNOBS; knob++)
		if (!strcmp(config->knobs.value[knob], knobs_value(&defaults, knob, initial)))
			*config->knobs.value[knob] = '\0';
	config->ram_bytes = sysfs_number(live->dir, "ram_bytes");
	config->sole_writer = sysfs_number(live->dir, "keeps_clean");
}

/* What runs outranks what any SSD says. */
static enum status record_running(const struct arguments *args, struct orphan *orphan,
				  const struct live *live)
{
	struct config *config = &orphan->config;

	if (strcmp(orphan->given.name, live->ssd) != 0 &&
	    strcmp(orphan->given.name, live->read_ssd) != 0)
		return fail("%s is the disk of '%s', which runs without %s", args->disk, live->name,
			    args->ssd);
	if (args->given & OPT_SETTINGS || (args->cache && strcmp(args->cache, live->name) != 0))
		return fail(
			"the cache runs as '%s', and is adopted with the name and settings that it has",
			live->name);
	if (record_exists(live->name))
		return vet_name_free(live->name);
	config->tiered = live->tiered;
	take_live_settings(config, live);
	pairing_set_live_ssds(config, live);
	return intent_save(config) ?: intent_reconcile(config->name);
}

/* The caches of a pool agree on the SSD's settings, so only the first to be adopted gives them. */
static enum status take_settings(const struct arguments *args, struct config *config)
{
	struct names members = {};
	struct knobs unused;
	bool alone;

	pool_members(config, &members);
	alone = members.count == 1;
	names_free(&members);
	if (!alone &&
	    (args->given & OPT(RAM) || pool_copy_knobs(&unused, &args->knobs) != NR_KNOBS))
		return fail(
			"the pool already has its RAM and the knobs of its SSD; 'recactl edit' changes them");
	knobs_update(&config->knobs, &args->knobs);
	config->ram_bytes = args->ram_bytes ?:
				    config->ram_bytes ?:
				    config->ssds == SSDS_WRITE ? 0 :
								 CONFIG_PAIR_RAM;
	config->sole_writer = args->sole_writer;
	/* The promise is about the future. No one knows who has written the disk so far. */
	config->must_start_cold = args->sole_writer;
	return STATUS_DONE;
}

static enum status open_ssds(const struct orphan *orphan, struct offline_ssds *fds)
{
	enum status status = stopped_open_ssds(fds, &orphan->ssds, O_RDONLY);

	fds->volume_uuid = config_identity(&orphan->config);
	return status;
}

static enum status count_dirty(const struct orphan *orphan, uint64_t *bytes)
{
	struct offline_report report = {};
	struct reca_pool_disk disk;
	struct offline_ssds fds;
	enum status status;

	if (roster_find(&orphan->config, &disk)) {
		*bytes = disk.dirty_bytes;
		return STATUS_DONE;
	}
	status = open_ssds(orphan, &fds) ?: stopped_check(fds, orphan->given.path, &report);
	stopped_close(&fds);
	*bytes = report.dirty_bytes;
	return status;
}

/*
 * The record comes first, or a kill could leave the disk with neither a record nor a place to
 * adopt.
 */
static enum status take_new_place(struct orphan *orphan, bool pool_runs)
{
	struct config *config = &orphan->config, old = *config;

	lineage_advance(config->volume_uuid);
	config->disk_complete = true;
	if (intent_save(config))
		return take_back(orphan);
	if (pool_runs)
		roster_sweep(config, false);
	else
		stopped_leave(&old);
	return format_join(config, &orphan->disk, &orphan->ssds, false);
}

/* The record never names the old data, so no kill can bring that back. */
static enum status start_without_dirty(struct orphan *orphan, uint64_t dirty_bytes)
{
	struct config *config = &orphan->config;
	struct ssds *ssds = &orphan->ssds;
	struct offline_ssds fds = { .fds = { -1, -1 } };
	struct live other;
	bool pool_runs = live_find_pool(config->uuid, &other);

	notice("%s: discarding %s of dirty data; check the filesystem on the disk", config->name,
	       human_size(dirty_bytes).text);
	if (!pool_runs && !open_ssds(orphan, &fds))
		unsaved_report(fds, GIVEN_UP);
	stopped_close(&fds);
	config->must_start_cold = false;
	if (config_in_pool(config))
		return take_new_place(orphan, pool_runs);
	if (!ssds_at(ssds, RECA_SSD))
		swap(ssds->dev[RECA_SSD], ssds->dev[RECA_READ_SSD]);
	pairing_give_up_ssds(config, false);
	return format_and_start(config, &orphan->disk, ssds, 0, true);
}

static enum status record_and_start(struct orphan *orphan, uint64_t options)
{
	struct config *config = &orphan->config;
	enum status status = intent_save(config) ?:
				     intent_announce(config) ?:
				     start_cache(config, &orphan->disk, options);
	struct live live;

	if (live_find(config->name, &live))
		return intent_reconcile(config->name) ?: status;
	take_back(orphan);
	return fail("'recactl adopt' takes the same options as start");
}

static bool can_vouch_for_disk(const struct orphan *orphan, char why[REASON_SIZE])
{
	if (!orphan->lacks_partner)
		return watch_covers(&orphan->config, &orphan->disk, &orphan->ssds, why);
	format_text(why, REASON_SIZE, "the other SSD of the pair is missing");
	return false;
}

static enum status adopt_stopped(const struct arguments *args, struct orphan *orphan)
{
	struct config *config = &orphan->config;
	char why[REASON_SIZE];
	uint64_t dirty;

	if (vet_name_free(config->name))
		return fail("-c gives this one another name");
	if (vet_disk(config->name, &orphan->disk) || orphan_find_ssds(args, orphan) ||
	    take_settings(args, config) || pool_vet_reserves(config, orphan->report.cache_bytes) ||
	    count_dirty(orphan, &dirty))
		return STATUS_FAILED;
	config->disk_complete = !dirty;
	if (!dirty || args->given & OPT(KEEP_DIRTY) || can_vouch_for_disk(orphan, why))
		return record_and_start(orphan, args->given);
	if (args->given & OPT(DISCARD_DIRTY))
		return start_without_dirty(orphan, dirty);
	fail("'%s' has %s of dirty data, and nothing shows whether %s was written since:\n%s",
	     config->name, human_size(dirty).text, args->disk, why);
	return fail("adopt it with one of:\n"
		    "  --keep-dirty     the disk has not been used without this SSD, so the dirty data is the newest\n"
		    "  --discard-dirty  it has, so the disk wins, and the dirty data is lost");
}

/* The records are read again under the locks, whose names depend on them. */
static enum status lock(struct orphan *orphan)
{
	struct config *config = &orphan->config;

	if (config_in_pool(config) &&
	    (orphan_consult_records(orphan) || record_lock_pool(config->pool)))
		return STATUS_FAILED;
	return record_lock(config->name) ?: orphan_consult_records(orphan);
}

static enum status adopt(const struct arguments *args)
{
	struct orphan orphan = {};
	const char *name = orphan.config.name;
	enum status status;
	struct live live;
	bool running;

	if (orphan_identify(args, &orphan))
		return STATUS_FAILED;
	if (knobs_must_suit(args, orphan.report.block_bytes))
		return STATUS_USAGE;
	running = find_running(&orphan.disk, &live);
	if (running)
		FORMAT(orphan.config.name, "%s", live.name);
	if (lock(&orphan))
		return STATUS_FAILED;
	status = running		   ? record_running(args, &orphan, &live) :
		 orphan.report.block_bytes ? adopt_volume(args, &orphan) :
					     adopt_stopped(args, &orphan);
	if (status)
		return status;
	printf("Adopted '%s'. Use /dev/reca/%s in place of %s.\n", name, name, orphan.disk.path);
	orphan_name_the_rest(&orphan);
	return STATUS_DONE;
}

const struct command cmd_adopt = {
	.name = "adopt",
	.summary = "rebuild a lost record from the SSD, and start the cache",
	.synopsis = "-d HDD -s SSD [-c NAME] [SETTINGS] [--keep-dirty | --discard-dirty] [--force]",
	.description =
		"Brings back a cache or a tiered volume whose record is gone, as after a reinstall or\n"
		"on another machine. It keeps its name unless -c gives another. The SSD has no settings,\n"
		"so give them again. Of a pair name either SSD, and of a pool adopt each disk in turn.\n\n"
		"Dirty data is taken only if the disk can be shown to be as the cache left it.\n"
		"Otherwise --keep-dirty or --discard-dirty must say which of the two to trust.\n\n"
		"--force accepts a disk whose identity has changed, if -c names its cache; one SSD of a\n"
		"pair without the other; and a disk that an unrelated SSD has cached too. It erases nothing.\n",
	.examples = "  recactl adopt -d /dev/sdb -s /dev/nvme0n1p2 -m auto-wb\n"
		    "  recactl adopt -d /dev/sdc -s /dev/nvme0n1p2 -c mail --keep-dirty\n",
	.required = OPT_DEVICES,
	.optional = OPT(CACHE) | OPT(READ_SSD) | OPT_SETTINGS | OPT(KEEP_DIRTY) |
		    OPT(DISCARD_DIRTY) | OPT(FORCE),
	.exclusive = OPT(KEEP_DIRTY) | OPT(DISCARD_DIRTY),
	.run = adopt,
};

// SPDX-License-Identifier: GPL-2.0
#include "device/identity.h"
#include "drift.h"
#include "files/record.h"
#include "pairing.h"
#include "pool.h"

static bool differs_in_record(const struct knobs *wanted, const struct knobs *recorded)
{
	char buffer[RECA_WORD_SIZE];

	for (int knob = 0; knob < NR_KNOBS; knob++)
		if (*wanted->value[knob] &&
		    strcmp(wanted->value[knob], knobs_value(recorded, knob, buffer)) != 0)
			return true;
	return false;
}

/*
 * One knob may cap what another reads back as, so this asks what sysfs would show after the change.
 */
static bool differs_live(const struct knobs *wanted, const struct live *live)
{
	struct reca_knobs after = reca_default_knobs();
	char text[RECA_WORD_SIZE];
	struct knobs now;

	live_knobs(live, &now);
	for (int knob = 0; knob < NR_KNOBS; knob++)
		knob_apply(knob, *wanted->value[knob] ? wanted->value[knob] : now.value[knob],
			   &after);
	for (int knob = 0; knob < NR_KNOBS; knob++) {
		const struct reca_knob *row = &reca_knob_table[knob];

		if (*wanted->value[knob] &&
		    strcmp(now.value[knob],
			   reca_knob_format(row, reca_knob_get(row, &after), text)) != 0)
			return true;
	}
	return false;
}

bool drift_in_settings(const struct arguments *args, const struct config *config)
{
	struct live live;

	return (args->given & OPT(RAM) && args->ram_bytes != config->ram_bytes) ||
	       (args->given & OPT(SOLE_WRITER) && args->sole_writer != config->sole_writer) ||
	       (args->given & OPT(REFORMAT) && args->reformat != config->reformat) ||
	       differs_in_record(&args->knobs, &config->knobs) ||
	       (live_find(config->name, &live) && differs_live(&args->knobs, &live));
}

static enum status refuse_other_ssd(const char *name, const char *has,
				    const struct blockdev *wanted)
{
	return fail(
		"'%s' has the SSD /dev/%s, not %s; 'recactl attach -c %s --replace' moves it to another",
		name, has, wanted->path, name);
}

static enum status compare_stopped(const struct config *config, enum reca_dev dev,
				   const struct blockdev *wanted)
{
	struct blockdev ssd;

	if (config_has_ssd(config, dev) && pairing_locate_ssd(config, dev, &ssd) &&
	    ssd.number != wanted->number)
		return refuse_other_ssd(config->name, ssd.name, wanted);
	return STATUS_DONE;
}

static enum status compare_running(const struct live *live, enum reca_dev dev,
				   const struct blockdev *wanted, uint64_t *lacking)
{
	bool failed = live_ssd_is(live, dev, RECA_SSD_FAILED);

	if (!*live_ssd(live, dev) || (failed && *live_ssd(live, reca_other_ssd(dev))))
		*lacking |= dev == RECA_SSD ? OPT(SSD) : OPT(READ_SSD);
	else if (strcmp(live_ssd(live, dev), wanted->name) != 0)
		return refuse_other_ssd(live->name, live_ssd(live, dev), wanted);
	return STATUS_DONE;
}

static enum status compare_ssds(const struct arguments *args, const struct config *config,
				const struct live *live, uint64_t *lacking)
{
	struct blockdev wanted;

	reca_for_each_ssd(dev) {
		const char *path = dev == RECA_SSD ? args->ssd : args->value[OPT_READ_SSD];

		if (path && (blockdev_from_path(path, &wanted) ||
			     (live ? compare_running(live, dev, &wanted, lacking) :
				     compare_stopped(config, dev, &wanted))))
			return STATUS_FAILED;
	}
	return STATUS_DONE;
}

static enum status compare_pool(const char *host, const struct config *config,
				const struct live *live, uint64_t *lacking)
{
	struct config own, its;

	if (live ? !live_has_ssds(live) : config->detached) {
		*lacking |= live ? OPT(SHARE) : 0;
		return STATUS_DONE;
	}
	if (pool_peek(config->name, &own) && pool_peek(host, &its) &&
	    !uuid_compare(own.pool, its.pool))
		return STATUS_DONE;
	return record_load(host, &its) ?:
		       fail("'%s' has an SSD that it does not share with '%s'; 'recactl detach -c %s' takes that out",
			    config->name, host, config->name);
}

/* Whether a working SSD may be erased, or a lost one forgotten, is for a person to say. */
static enum status compare_bare(const struct config *config, const struct live *live)
{
	if (live ? !strcmp(live->state, "detached") : config->detached && !config->ssd_lost)
		return STATUS_DONE;
	return fail("'%s' has an SSD, or has lost one; 'recactl detach -c %s' leaves it with none",
		    config->name, config->name);
}

/* Whether to give up what a failed SSD may still hold is for a person to say. */
static bool has_only_failed_ssds(const struct live *live)
{
	return !strcmp(live->state, "failed") ||
	       (!strcmp(live->state, "degraded") && live_has_ssds(live) &&
		live_ssd_is(live, RECA_READ_SSD, RECA_SSD_NONE));
}

enum status drift_in_devices(const struct arguments *args, const struct config *config,
			     uint64_t *lacking)
{
	struct live found, *live = live_find(config->name, &found) ? &found : NULL;
	struct blockdev disk;

	*lacking = 0;
	if (blockdev_from_path(args->disk, &disk))
		return STATUS_FAILED;
	if (live ? strcmp(live->disk, disk.name) != 0 : !identity_matches(&disk, config->disk_id))
		return fail("'%s' is the cache of another disk, last %s, and not of %s",
			    config->name, config->disk_path, disk.path);
	if (live && has_only_failed_ssds(live))
		return fail("the SSD of '%s' has failed; 'recactl detach -c %s' takes it out",
			    live->name, live->name);
	if (lacks_ssd(args))
		return compare_bare(config, live);
	if (args->given & OPT(SHARE))
		return compare_pool(args->value[OPT_SHARE], config, live, lacking);
	return compare_ssds(args, config, live, lacking);
}

// SPDX-License-Identifier: GPL-2.0
#include "census.h"
#include "device/identity.h"
#include "files/lineage.h"
#include "pairing.h"
#include "partner.h"
#include "pool.h"

/* The latest generation that any device holds. */
struct census {
	const struct config *config;
	struct names spared;
	struct offline_report latest;
	bool seen[RECA_NR_DEVS];
	uint64_t term[RECA_NR_DEVS];
};

static bool count_ssd(const struct blockdev *dev, void *context)
{
	struct census *census = context;
	struct offline_report report;
	enum reca_dev place;

	if (names_have(&census->spared, basename(dev->whole_dir)) ||
	    names_have(&census->spared, dev->name) ||
	    !pairing_holds_relative(census->config, dev, &report))
		return false;
	if (!*census->latest.name || lineage_newer(report.volume_uuid, census->latest.volume_uuid))
		*census = (struct census){ .config = census->config, .spared = census->spared, .latest = report };
	else if (uuid_compare(report.volume_uuid, census->latest.volume_uuid))
		return false;
	place = pairing_place_of(&report);
	census->seen[place] = true;
	census->term[place] = max(census->term[place], report.term);
	return false;
}

/* A disk of the pool that has hung must not hold up the others, and it is no one's SSD. */
static void spare_disk(const struct config *member, void *names)
{
	struct blockdev disk;

	if (blockdev_at(member->disk_path, &disk) && identity_matches(&disk, member->disk_id))
		names_add(names, disk.name);
}

static void take_census(struct census *census)
{
	pool_each_record(census->config, spare_disk, &census->spared);
	blockdev_scan(NULL, count_ssd, census);
	names_free(&census->spared);
}

/* In the usual case, spares the other devices a read: one of them may be asleep, or hung. */
static bool is_as_left(const struct config *config, struct offline_report *report)
{
	struct blockdev last;

	return !config->detached && config->ssds == SSDS_WRITE &&
	       blockdev_at(config->ssd_path, &last) &&
	       pairing_holds_relative(config, &last, report) &&
	       !uuid_compare(report->volume_uuid, config_identity(config)) && report->closed &&
	       !report->term;
}

static void follow_generation(struct config *config, const struct offline_report *latest)
{
	pairing_begin_generation(config);
	uuid_copy(config->uuid, latest->uuid);
	pairing_set_volume(config, latest->volume_uuid, latest->pool);
	config->disk_complete = false;
	config->ssds = latest->term ? SSDS_BOTH : SSDS_WRITE;
}

void census_follow_ssds(struct config *config)
{
	struct census census = { .config = config };
	enum reca_dev known;

	if (config->tiered) {
		partner_follow_disk(config);
		return;
	}
	pool_learn_ssds(config);
	if (!is_as_left(config, &census.latest)) {
		census.latest = (struct offline_report){};
		take_census(&census);
	}
	if (lineage_newer(census.latest.volume_uuid, config_identity(config))) {
		follow_generation(config, &census.latest);
		return;
	}
	if (uuid_compare(census.latest.volume_uuid, config_identity(config)))
		return;
	pairing_set_volume(config, census.latest.volume_uuid, census.latest.pool);
	known = config->ssds == SSDS_READ ? RECA_READ_SSD : RECA_SSD;
	if (census.seen[known] &&
	    census.term[reca_other_ssd(known)] >= max_t(uint64_t, census.term[known], 1))
		config->ssds = SSDS_BOTH;
}

bool census_name_on_ssd(const struct config *config, char name[RECA_NAME_SIZE])
{
	struct census census = { .config = config };

	take_census(&census);
	format_text(name, RECA_NAME_SIZE, "%s", census.latest.name);
	return *name;
}

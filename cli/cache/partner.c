// SPDX-License-Identifier: GPL-2.0
#include "device/identity.h"
#include "device/signature.h"
#include "pairing.h"
#include "partner.h"
#include "sysfs.h"

static uint64_t term_of(const struct config *config, const struct blockdev *dev)
{
	struct offline_report report = {};

	/* Reading a suspended device would wait until it is resumed. */
	if (!config->tiered || sysfs_number(dev->dir, "dm/suspended") ||
	    !signature_is_tier(dev, &report))
		return 0;
	return report.block_bytes || uuid_compare(report.uuid, config->uuid) ? 0 : report.tier_term;
}

uint64_t partner_disk_term(const struct config *config)
{
	struct blockdev disk;

	return config->tiered && identity_find(config->disk_id, &disk) == 1 ?
		       term_of(config, &disk) :
		       0;
}

/* By its identity too, as a mirror's member or one path of several shows the same label. */
static bool take_disk_of(const struct blockdev *ssd, void *context)
{
	struct config *config = context;
	struct offline_report report;
	struct blockdev disk;

	if (!pairing_is_ssd(config, ssd) || !signature_is_tier(ssd, &report) ||
	    report.tier_term == 1 || identity_find(report.disk_id, &disk) != 1 ||
	    term_of(config, &disk) != report.tier_term)
		return false;
	pairing_set_disk(config, &disk);
	return true;
}

void partner_follow_disk(struct config *config)
{
	struct blockdev ssd;

	if (config->tiered &&
	    !(partner_disk_term(config) && pairing_locate_ssd(config, RECA_SSD, &ssd)))
		blockdev_scan(NULL, take_disk_of, config);
}

bool partner_is_new_disk(const struct config *config, const struct blockdev *dev)
{
	struct config followed = *config;

	if (term_of(config, dev) <= 1)
		return false;
	partner_follow_disk(&followed);
	return identity_matches(dev, followed.disk_id);
}

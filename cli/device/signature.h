/* SPDX-License-Identifier: GPL-2.0 */
/* What a device that is about to become a cache's SSD holds now. */
#ifndef RECACTL_SIGNATURE_H
#define RECACTL_SIGNATURE_H

#include "blockdev.h"
#include "offline.h"

/*
 * Leaves @what empty, or describes the contents: "a filesystem (ext4)", or
 * "the reca cache 'data', with 3 MiB of dirty data that is not on its disk".
 */
enum status signature_describe(const struct blockdev *dev, char what[REASON_SIZE]);

/* Of a tiered volume's disk, the report has only the uuid and the term. */
bool signature_is_tier(const struct blockdev *dev, struct offline_report *report);
/* Is it the SSD of a cache or a pool, or either device of a tiered volume? */
bool signature_is_ours(const struct blockdev *dev);
bool signature_is_raid_member(const struct blockdev *dev);

/* Erases every signature that libblkid knows, so that nothing takes the SSD for what it was. */
enum status signature_wipe(const struct blockdev *dev);

#endif

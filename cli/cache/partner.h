/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which disk and which SSD of a tiered volume belong together. A replacement may have outrun the
 * record.
 */
#ifndef RECACTL_PARTNER_H
#define RECACTL_PARTNER_H

#include "device/blockdev.h"
#include "files/config.h"

/* The term in the label that the recorded disk has from this volume, or 0. */
uint64_t partner_disk_term(const struct config *config);

/* If the SSD has gone on with another disk, has @config name that one. */
void partner_follow_disk(struct config *config);
/* Is @dev that disk? */
bool partner_is_new_disk(const struct config *config, const struct blockdev *dev);

#endif

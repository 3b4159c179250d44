/* SPDX-License-Identifier: GPL-2.0 */
/* Giving a cache a new SSD: what create and attach have in common. */
#ifndef RECACTL_FORMAT_H
#define RECACTL_FORMAT_H

#include "device/blockdev.h"
#include "files/config.h"

/*
 * Vets @ssd, records it in @config, and has the driver format it. With @disk
 * this starts a new cache; with NULL it attaches to a running one. On failure
 * the record is as it was before.
 */
enum status format_ssd(const struct config *config, const struct blockdev *disk,
		       const struct blockdev *ssd, bool force);

#endif

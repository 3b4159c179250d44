/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a start would notice that the bare disk was written while its cache was stopped. */
#ifndef RECACTL_WATCH_H
#define RECACTL_WATCH_H

#include "pairing.h"

/* Tells the driver where the coming stop should take checksums. A failure costs a cold start. */
void watch_disk(const struct live *live);

/*
 * Whether the last stop took a checksum of every place that another user of @disk
 * must change. If not, @why is a phrase such as "it holds encrypted data (crypto_LUKS)".
 */
bool watch_covers(const struct config *config, const struct blockdev *disk, const struct ssds *ssds,
		  char why[REASON_SIZE]);

#endif

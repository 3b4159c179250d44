/* SPDX-License-Identifier: GPL-2.0 */
/* Bringing a recorded cache up. */
#ifndef RECACTL_START_H
#define RECACTL_START_H

#include "device/blockdev.h"
#include "files/config.h"

/* What to do if the disk was written while the SSD held dirty data. */
enum stale_choice { STALE_REFUSE, STALE_KEEP_DIRTY, STALE_DISCARD_DIRTY };

/* Finds the SSD, and notes in @config where both devices are now. Needs the record's lock. */
enum status start_cache(struct config *config, const struct blockdev *disk, enum stale_choice choice);

#endif

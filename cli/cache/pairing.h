/* SPDX-License-Identifier: GPL-2.0 */
/* Finding a recorded cache's devices by what they are, whatever they are called today. */
#ifndef RECACTL_PAIRING_H
#define RECACTL_PAIRING_H

#include "files/config.h"
#include "live.h"

enum status pairing_find_disk(const struct config *config, struct blockdev *disk);
enum status pairing_find_ssd(const struct config *config, struct blockdev *ssd);

/* Quietly: is there a device that holds the cache, and is not in use? */
bool pairing_locate_ssd(const struct config *config, struct blockdev *ssd);
bool pairing_is_ssd(const struct config *config, const struct blockdev *dev);

/* Each notes a device in @config. A new SSD gets a new uuid. */
void pairing_set_disk(struct config *config, const struct blockdev *disk);
void pairing_set_new_ssd(struct config *config, const struct blockdev *ssd);
void pairing_set_live_ssd(struct config *config, const struct live *live);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* Giving a cache a new SSD. Both vet it, record it and have the driver format it. */
#ifndef RECACTL_FORMAT_H
#define RECACTL_FORMAT_H

#include "files/config.h"
#include "live.h"

enum status format_and_start(struct config *config, const struct blockdev *disk,
			     const struct blockdev *ssd, bool force);
enum status format_and_attach(struct config *config, const struct live *live,
			      const struct blockdev *ssd, bool force);

#endif

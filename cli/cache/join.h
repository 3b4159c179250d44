/* SPDX-License-Identifier: GPL-2.0 */
/* Putting a disk on the SSDs of another cache, which makes a pool of them. */
#ifndef RECACTL_JOIN_H
#define RECACTL_JOIN_H

#include "device/blockdev.h"
#include "files/config.h"

/*
 * @config is the record of a running cache with no SSD, or the beginning of a new one. @host runs,
 * and the caller has its pool's lock. Ends with the lock of @config.
 */
enum status join_pool(const struct config *config, const struct blockdev *disk, const char *host, bool slow_ssd);
/* Makes its checks, and writes nothing. Those that need @host are left out unless that runs. */
enum status join_rehearse(const struct config *config, const struct blockdev *disk, const char *host, bool slow_ssd);
/* Refuses a disk that has lost its record, and has dirty data in the pool of @host. */
enum status join_refuse_stray(const struct blockdev *disk, const char *host);

/* Has the running caches of @host's pool that lack an SSD join it. Sets @any if there are such. */
enum status join_the_rest(const char *host, bool *any);

#endif

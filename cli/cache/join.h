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
enum status join_pool(const struct config *config, const struct blockdev *disk, const char *host,
		      bool slow_ssd);
/* Makes its checks, and writes nothing. Those that need @host are left out unless that runs. */
enum status join_rehearse(const struct config *config, const struct blockdev *disk,
			  const char *host, bool slow_ssd);
/*
 * The pool may have a place for @disk whose record is gone. This has the new @config descend from
 * that place, which is then freed, and never adopted in its stead. Dirty data there is refused
 * without @force.
 */
enum status join_succeed_stray(struct config *config, const struct blockdev *disk, const char *host,
			       bool force);

/* Has the running caches of @host's pool that lack an SSD join it. Sets @any if there are such. */
enum status join_the_rest(const char *host, bool *any);

#endif

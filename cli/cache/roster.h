/* SPDX-License-Identifier: GPL-2.0 */
/* The disks that a pool's SSD has data of, which may be more than the records name. */
#ifndef RECACTL_ROSTER_H
#define RECACTL_ROSTER_H

#include "files/config.h"
#include "live.h"

/* It starts as zeroes, and the caller frees @disks. */
struct roster {
	struct reca_pool_disk *disks;
	size_t count;
};

/* Of the pool that @live runs in. Quiet, and false if the driver will not say. */
bool roster_read(const struct live *live, struct roster *roster);
/* The entry of @config's disk, if its pool runs and has one. */
bool roster_find(const struct config *config, struct reca_pool_disk *disk);

/*
 * Frees the space of stopped disks whose records have given it up, if the pool with @config's uuid
 * runs. With @leaving, @config's own disk is one, whether or not it still has a record.
 */
void roster_sweep(const struct config *config, bool leaving);
/*
 * May the SSD that is open as @fd be erased, now that @config has left it? Says why not, unless a
 * record shows that.
 */
bool roster_is_empty(const struct config *config, int fd, const char *path);

/*
 * Takes a stopped disk that has no record out of a running pool. Sets @found if one has that @name.
 */
enum status roster_forget_stray(const char *name, bool force, bool *found);

#endif

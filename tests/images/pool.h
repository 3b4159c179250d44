/* SPDX-License-Identifier: GPL-2.0 */
/* A sample pool. Each of its disks has a host, and the first of those has the set. */
#ifndef TESTS_POOL_H
#define TESTS_POOL_H

#include "sample.h"

#define POOL_DISKS	3

/*
 * The first founded the pool, and is the sole writer of its disk. The second has the ranges of
 * a disk that left with dirty data. The third was stopped in order while the others ran on.
 */
extern const char *const pool_names[POOL_DISKS];

/*
 * The first host has the SSDs, and each has its disk. Writes go to @mirrors as in sample_run().
 * Halfway, the SSDs grow to @grown_sectors, unless that is 0. All is flushed at the end, and it is
 * left running.
 */
void pool_run(struct host *hosts, u8 *const mirrors[POOL_DISKS], u64 grown_sectors);

/* Stops each disk that runs, and then the pool. */
void pool_stop(struct host *hosts);

/* Boots all the hosts, and loads and opens the pool. */
int pool_start(struct host *hosts);

/* Joins one disk to that, and compares it. host_start() may follow. */
int pool_join(struct host *hosts, u32 disk, bool keep_dirty);

void pool_volume_uuid(u32 disk, u8 *uuid);

#endif

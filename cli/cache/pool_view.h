/* SPDX-License-Identifier: GPL-2.0 */
/* What "info" shows of a pool. */
#ifndef RECACTL_POOL_VIEW_H
#define RECACTL_POOL_VIEW_H

#include "output.h"

/* Adds the object "pool" to the snapshot of a cache that is in one. */
void pool_view_add(struct json_object *cache, const char *name);
/*
 * These print a table of a pool's disks: for one snapshot, and once for each pool in an array of
 * them.
 */
void pool_view_print(json_object *cache);
void pool_view_print_all(json_object *caches);

#endif

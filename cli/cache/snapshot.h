/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that is known of one cache, running or stopped, as the object that
 * "info --json" prints. Its fields are ABI: add to them, never change them.
 * Every top-level field is always there; what does not apply is null or {}.
 */
#ifndef RECACTL_SNAPSHOT_H
#define RECACTL_SNAPSHOT_H

#include "output.h"

/* Adds the cache to the array @caches. */
enum status snapshot_take(const char *name, struct json_object *caches);

#endif

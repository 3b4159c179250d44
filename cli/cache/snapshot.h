/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that is known of one cache, running or stopped, as the object that
 * "info --json" prints. Its fields are ABI: add to them, never change them.
 * What does not apply is null or empty, but "record_error", "tenants" and "pins" are then left out.
 */
#ifndef RECACTL_SNAPSHOT_H
#define RECACTL_SNAPSHOT_H

#include "live.h"
#include "output.h"

/* Adds the cache to the array @caches. A broken record is a failure, but is added too. */
enum status snapshot_take(const char *name, struct json_object *caches);
/* Adds every cache. One broken record fails it, but does not hide the other caches. */
enum status snapshot_take_all(struct json_object *caches);
/* Gives the stopped ones their dirty bytes, which may take a read of the SSD. */
void snapshot_count_stopped(struct json_object *caches);
struct json_object *snapshot_running(const struct live *live);

bool snapshot_is_tiered(struct json_object *cache);

/* A member, or with @group, one of that part. If it is missing: NULL, "-" and 0. */
struct json_object *snapshot_field(struct json_object *cache, const char *group, const char *key);
const char *snapshot_text(struct json_object *cache, const char *group, const char *key);
double snapshot_number(struct json_object *cache, const char *group, const char *key);

#endif

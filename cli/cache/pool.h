/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The records of the caches that share an SSD. Each is complete, so that any of them can start
 * first. Those of one pool have the same key "pool", which also outlasts a detach.
 */
#ifndef RECACTL_POOL_H
#define RECACTL_POOL_H

#include "files/config.h"
#include "live.h"

/* What the record and the driver say of the cache @name. Returns whether it is in a pool. */
bool pool_peek(const char *name, struct config *config);
/* Locks the cache's pool, if it is in one or is @founding one, and then its record. */
enum status pool_lock(const char *name, bool founding);

/* Quietly, for each record of @config's pool that can be read, its own included. */
void pool_each_record(const struct config *config,
		      void (*visit)(const struct config *member, void *context), void *context);
/*
 * Their names, and those of caches that run in the pool with no record. A lone cache has only its
 * own.
 */
void pool_members(const struct config *config, struct names *names);

/*
 * A cache that was stopped has not heard of an SSD that the pair has since left behind, or gained.
 */
void pool_learn_ssds(struct config *config);
/*
 * Has the other records say the same of the SSDs as @config. Needs the locks of the pool and of
 * @config alone. Those that it changes stay locked too, so that no reconcile changes them back.
 */
enum status pool_tell_ssds(const struct config *config);

/* Copies the knobs that hold for a whole pool. Returns the first that @from gives, or NR_KNOBS. */
enum knob pool_copy_knobs(struct knobs *knobs, const struct knobs *from);
/*
 * Refuses @config if its reserve, with those of the pool's other caches, is more than the SSD's
 * room.
 */
enum status pool_vet_reserves(const struct config *config, uint64_t cache_bytes);

#endif

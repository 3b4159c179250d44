/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A set is one SSD or a mirror, with its metadata, its pool and its RAM: all that disks can share.
 *
 * A lone cache or a tiered volume has a set to itself, which is loaded, opened and closed with its
 * engine. A shared one runs by itself from reca_set_start() or reca_engine_share() to
 * reca_set_stop(), and engines come and go meanwhile. These calls sleep, and callers take turns.
 */
#ifndef RECA_SET_H
#define RECA_SET_H

#include "cache/ram/ram.h"
#include "knobs.h"
#include "meta/choose.h"
#include "meta/resync.h"
#include "meta/table.h"

struct reca_set {
	struct reca_env *env;
	struct reca_knobs knobs;	/* only the pool-wide ones count */
	bool lockstep;			/* for a mirror */
	struct reca_work on_change;

	spinlock_t lock;		/* protects the list, and changes to the knobs */
	struct list_head engines;	/* those that are loaded */

	/* From a load to the unload. A tiered volume has no pool; RAM and a mirror are optional. */
	bool loaded, running;
	struct reca_pool *pool;
	struct reca_ram *ram;
	struct reca_mirror *mirror;
	struct reca_resync resync;
	struct reca_meta meta;
	struct reca_ssd ssd;
};

/* @set starts as zeroes. */
void reca_set_init(struct reca_set *set, struct reca_env *env);

static inline bool reca_set_shared(const struct reca_set *set)
{
	return set->meta.ledger.shared;
}

/* Loads a pool, and opens it. Fails as reca_engine_load(). */
int reca_set_start(struct reca_set *set, const struct reca_knobs *knobs,
		   const struct reca_disk_super *sb, u32 ram_pages,
		   const struct reca_members *members, char *why);
/* Once its last engine has been unloaded. After an error the next start is as after a crash. */
int reca_set_stop(struct reca_set *set);

/*
 * Describes the pool's first disk from @disk->index on, without waiting for a turn. -ENOENT: there
 * is none.
 */
int reca_set_describe(struct reca_set *set, struct reca_pool_disk *disk);
/* Takes a disk that is not started out of the pool. */
int reca_set_forget(struct reca_set *set, const u8 *uuid, bool force, char *why);

/* The rest need every engine of the set to be suspended. */

/*
 * Formats @dev as the second SSD, with nothing dirty. After a failure
 * the engines can still be resumed, and do without.
 */
int reca_set_add_ssd(struct reca_set *set, enum reca_dev dev, u32 ram_pages, char *why);
/* Once this returns, an SSD that has been dropped is not touched again. */
void reca_set_release_ssd(struct reca_set *set, enum reca_dev dev);

/*
 * growth.c. Loads everything again, laid out for SSDs of @members->sectors. After a failure the set
 * is as it was. If even that cannot be, it is unloaded, and its engines are closed and fail all
 * requests.
 */
int reca_set_grow(struct reca_set *set, struct reca_members *members, char *why);
/* Gives @sb the layout that it would take. This one needs no set. */
int reca_grow_layout(struct reca_disk_super *sb, u64 ssd_sectors, char *why);

#endif

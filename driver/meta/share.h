/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A share is one disk's part of an SSD. The disks of a pool lie in one space of pages, each in some
 * ranges of 16 TiB, so the map and the journal know nothing of them. A lone disk has all the
 * ranges.
 *
 * A share lasts as long as the metadata is loaded, whether or not its disk is there.
 */
#ifndef RECA_SHARE_H
#define RECA_SHARE_H

#include "reca_format.h"
#include "reca_types.h"

struct reca_share {
	/* What is stored of the disk: the superblock itself, or in a pool its descriptor. */
	struct reca_disk_super *block;
	u32 index;		/* of the descriptor */
	u32 closing_compat;	/* the features that the block announces once it is closed */
	sector_t base;		/* of the disk's first sector, in the pool's space */
	bool in_use;		/* a cache is started on it */
	bool clean_dropped;	/* what the metadata says of its clean pages is void, or is to be */
	bool keeps_clean;	/* a crash brings saved pages back */
	atomic_t unsavable;	/* while this is raised, the disk may differ from a clean page */
	u32 unsaved_alarm;

	/* Under the ledger's lock. */
	u32 nr_dirty ____cacheline_aligned;
	u32 nr_logged;
	u32 nr_lost;		/* dirty, with no good copy */
	u32 alarm;
	bool listed;		/* its disk is in the pool, so its name and its ids hold still */
	struct reca_env *env;	/* or NULL: where these two are queued, once for each alarm */
	struct reca_work *on_alarm, *on_unsaved;

	/* that use the disk's cache, and outlast a request */
	atomic_t tasks ____cacheline_aligned;
	atomic_t nr_unsaved;			/* since the saver last began, or more */
	atomic_t nr_slots;			/* is kept up only in a pool */
	atomic_t nr_tagged[RECA_MAX_TENANTS + 1];
};

static inline u32 reca_share_nr_dirty(const struct reca_share *share)
{
	return READ_ONCE(share->nr_dirty);
}

static inline void reca_share_get(struct reca_share *share)
{
	atomic_inc(&share->tasks);
}

/* @env is the set's, as the cache's own may be gone after this. */
static inline void reca_share_put(struct reca_share *share, struct reca_env *env)
{
	if (atomic_dec_and_test(&share->tasks))
		reca_env_wake(env);
}

static inline u32 reca_range_of(reca_page_t page)
{
	return from_page(page) / RECA_RANGE_PAGES;
}

#endif

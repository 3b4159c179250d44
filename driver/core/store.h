/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A store's life: load, match_disk, open, attach to its cache, detach, close or
 * erase, free. Nothing is written before open. One that was detached may be
 * attached again.
 *
 * These calls sleep. On failure they name the cause in @why, which has room
 * for RECA_MESSAGE_SIZE bytes.
 */
#ifndef RECA_STORE_H
#define RECA_STORE_H

#include "ahead.h"
#include "analyzer/scans.h"
#include "cache.h"
#include "destage.h"
#include "evict.h"
#include "health.h"
#include "journal.h"
#include "ledger.h"
#include "linger.h"
#include "pace.h"
#include "pair.h"
#include "ram.h"
#include "super.h"
#include "tier.h"
#include "trim.h"
#include "wear.h"

struct reca_store {
	struct reca_cache *cache;
	struct reca_env *env;
	/* Any of these may be NULL. They change only while the store is detached. */
	struct reca_ram *ram;
	struct reca_pair *pair;
	struct reca_trim *trim;
	struct reca_tier *tier;

	struct reca_map map;
	struct reca_ledger ledger;
	struct reca_evictor evictor;
	struct reca_health health;
	struct reca_pace pace;
	struct reca_wear wear;
	struct reca_scans scans;
	struct reca_ahead ahead;
	struct reca_linger linger;
	struct reca_super super;
	struct reca_journal journal;
	struct reca_destager destager;

	atomic_t tasks;		/* that outlast the request which caused them */
	atomic_t fill_pages;

	spinlock_t flush_lock;	/* protects the two counts */
	u64 disk_writes;
	u64 disk_writes_flushed;
};

/* The memory that a store of this size keeps. */
u64 reca_store_bytes(const struct reca_disk_super *super);

/* Makes one, adds its levels and replays its journal. A failure may leave *@store to be freed. */
int reca_store_load(struct reca_store **store, struct reca_cache *cache,
		    const struct reca_disk_super *super, u32 ram_pages,
		    const struct reca_members *members, char *why);
void reca_store_free(struct reca_store *store);

/* RAM, if it has none yet, and the second SSD if @members has one. That needs RAM. */
int reca_store_add_levels(struct reca_store *store, u32 ram_pages,
			  const struct reca_members *members, char *why);

/*
 * Formats the SSD @dev as the second of a detached store, which has nothing dirty.
 * After a failure the store can still be attached, and does without.
 */
int reca_store_add_ssd(struct reca_store *store, enum reca_dev dev, u32 ram_pages, char *why);

/* Reads the map from the journal. */
int reca_store_replay(struct reca_store *store, char *why);

/* After that has failed: a journal that the write SSD cannot give may be whole on the other. */
bool reca_store_may_try_read_ssd(const struct reca_store *store, int error);

/*
 * Checks that the disk is as the store left it. If not, the clean pages are
 * dropped, with a notice in @why; dirty ones mean -ESTALE, unless @keep_dirty.
 */
int reca_store_match_disk(struct reca_store *store, bool keep_dirty, char *why);

/*
 * After that, for a disk on which a write could have gone unseen. Drops the clean
 * pages, with a notice in @why, unless the last stop vouched for its landmarks.
 */
void reca_store_distrust_disk(struct reca_store *store, char *why);

int reca_store_open(struct reca_store *store, char *why);

/*
 * Saves the clean pages as well, for a warm start. A failure costs only that,
 * provided a flush came first. @landmarks are sectors of the disk that another
 * writer would be likely to change, such as the starts of partitions. If
 * there is no room for all of them, the first ones are kept.
 */
int reca_store_close(struct reca_store *store, const u64 *landmarks, u32 nr_landmarks);

/* Before the close: no other writer can use the disk without changing a landmark. */
void reca_store_vouch(struct reca_store *store);

/* Drops every clean page that is not in use. */
void reca_store_invalidate(struct reca_store *store);

/* The sector after the last one cached. */
u64 reca_store_cached_end(struct reca_store *store);

/* With no requests coming in, waits until none of their fills is left. */
void reca_store_await_fills(struct reca_store *store);

int reca_fail_shrunk(char *why, u64 disk_sectors, u64 cached_end);

void reca_store_status(struct reca_store *store, struct reca_status *status);

/* The rest is the engine's own. */

void reca_store_resume(struct reca_store *store);
void reca_store_quiesce(struct reca_store *store);
void reca_store_kick(struct reca_store *store);
void reca_store_drop_clean(struct reca_store *store);
bool reca_hints_timely(struct reca_cache *cache);
void reca_levels_free(struct reca_store *store);
int reca_witnesses_take(struct reca_store *store, const u64 *landmarks, u32 nr_landmarks);
void reca_flush_note_disk_write(struct reca_store *store);

static inline void reca_store_get(struct reca_store *store)
{
	atomic_inc(&store->tasks);
}

/* Only from a worker or a request, as those are waited for before the store is freed. */
static inline void reca_store_put(struct reca_store *store)
{
	if (atomic_dec_and_test(&store->tasks))
		reca_env_wake(store->env);
}

#endif

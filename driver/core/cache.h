/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine, as its hosts see it.
 *
 * page		4 KiB of the disk; valid and dirty are kept for each of its sectors
 * slot		4 KiB of the SSD, which holds one page
 * line		aligned pages that are admitted, fetched and evicted together
 * region	an aligned MiB of the disk: the largest line, and the unit of locking
 * fill		to copy pages from the disk to the SSD
 * destage	to copy dirty sectors from the SSD to the disk
 * store	an SSD and what is known of it; a cache without one passes I/O through
 * pair		two SSDs that stand in for a store's one: see pair.h
 * tier		a store that holds the only copy of its blocks: see tier.h
 * spill	to copy pages that are leaving RAM to the SSD
 *
 * Pages are stored, lines are only decided. So a new line size moves no data,
 * and a crash during a switch is an ordinary crash.
 *
 * Only dirty slots are in the journal while the cache runs. Fills, evictions
 * and write-through therefore write no metadata, and a crash drops the clean
 * pages. An orderly stop saves them too.
 *
 * A write never goes around a slot that the journal may bring back: it goes to
 * the disk and to that slot. So no write ever waits for the journal, except to
 * keep a flush's promise.
 *
 * Locks nest as: cache, evictor, shard, pair or tier, then ledger or free slots.
 */
#ifndef RECA_CACHE_H
#define RECA_CACHE_H

#include "analyzer/analyzer.h"
#include "policy/heat.h"
#include "policy/overflow.h"
#include "request.h"

enum reca_state { RECA_RUNNING, RECA_DEGRADED, RECA_DETACHED, RECA_FAILED, RECA_NR_STATES };

extern const char *const reca_state_names[RECA_NR_STATES];

/* Of each SSD. */
enum reca_ssd_state {
	RECA_SSD_NONE,
	RECA_SSD_CURRENT,
	RECA_SSD_FOLLOWING,
	RECA_SSD_JOINING,
	RECA_SSD_FAILING,	/* and the other does not say so yet */
	RECA_SSD_FAILED,
	RECA_SSD_MISSING,
	RECA_NR_SSD_STATES
};

extern const char *const reca_ssd_state_names[RECA_NR_SSD_STATES];

#define RECA_BY_SIZE	U32_MAX		/* a default that the store sets */

/* May be written at any time, if reca_cache_kick() follows. */
struct reca_tunables {
	u32 dirty_high;		/* percent of the slots */
	u32 dirty_low;
	u32 idle_clean_seconds;	/* 0: never */
	u32 sequential_cutoff;	/* bytes; 0: no scan is bypassed */
	u64 ssd_write_limit;	/* bytes a day; 0: none */
	bool endurance;		/* write less to the SSD, at some cost in speed */
	bool adaptive;		/* correct the classes' settings by what they earn */
	bool per_stream;	/* each stream has a class of its own */
	bool flush_both;	/* a flush waits for the read SSD too */
	struct reca_overflow_knobs overflow;

	/* Of a tiered volume. */
	struct reca_heat_knobs heat;
	u32 migrate_requests;		/* between plans; 0: never */
	u32 migrate_idle_seconds;	/* 0: never */
	u32 migrate_rate;		/* bytes a second; 0: no limit */
	u32 move_cost;			/* percent of the seeks that a move takes */
};

extern const struct reca_tunables reca_default_tunables;
extern const char *const reca_scope_names[2];	/* for per_stream */
extern const char *const reca_flush_names[2];	/* for flush_both */

struct reca_cache {
	struct reca_env *env;
	struct reca_store *store;	/* changes only with no request in flight */
	u64 disk_sectors;		/* likewise, unless it grows */
	u32 disk_sector_size;
	bool (*disk_read_only)(struct reca_env *env);	/* or NULL; it does not sleep */
	struct reca_tunables tunables;
	atomic_t cleaners;
	bool clean_once;
	bool held;			/* it writes through, whatever the knob says */
	bool write_back_used;		/* the knob has allowed write-back since the start */
	bool ssd_lost;			/* it has no store, and should have had one */
	atomic_t hint_credit;		/* requests until the last hint is too old */

	spinlock_t lock;		/* keeps the store for those with no request */
	struct reca_analyzer analyzer;
};

struct reca_status {
	enum reca_state state;
	u64 cache_bytes;
	u64 cached_bytes;
	u64 dirty_bytes;
	enum reca_ssd_state ssds[RECA_NR_DEVS];
	u64 ram_bytes, ram_cached_bytes, ram_pending_bytes, ram_write_share_bytes;
	u64 planned_bytes;
	u32 block_bytes;
	bool spilling;
	bool read_only;	/* the disk is */
	bool settled;	/* the disk alone holds everything */
	bool stuck;	/* errors, or a read-only disk, keep it from getting there */
};

void reca_cache_init(struct reca_cache *cache, struct reca_env *env,
		     const struct reca_class_table *classes, const struct reca_settings *knobs);

static inline bool reca_cache_writes_back(const struct reca_cache *cache)
{
	enum reca_mode mode = READ_ONCE(cache->analyzer.knobs.mode);

	return mode == RECA_MODE_WB || mode == RECA_MODE_AUTO_WB;
}

/* What was asked for is kept, so that the two thresholds may be set in either order. */
static inline u32 reca_cache_dirty_low(const struct reca_cache *cache)
{
	return min_t(u32, READ_ONCE(cache->tunables.dirty_low), READ_ONCE(cache->tunables.dirty_high));
}

static inline bool reca_cache_cleaning(const struct reca_cache *cache)
{
	return atomic_read(&cache->cleaners) || READ_ONCE(cache->clean_once);
}

static inline bool reca_cache_read_only(const struct reca_cache *cache)
{
	return cache->disk_read_only && cache->disk_read_only(cache->env);
}

/* Does it fetch what pays, rather than just the line? */
static inline bool reca_cache_adapts(const struct reca_cache *cache)
{
	return READ_ONCE(cache->tunables.adaptive) && !READ_ONCE(cache->analyzer.knobs.line_size);
}

/* To change the store, these two need all requests finished, and none to come meanwhile. */
void reca_cache_attach(struct reca_cache *cache, struct reca_store *store);
struct reca_store *reca_cache_detach(struct reca_cache *cache);

/* May sleep. Callers take turns. */
void reca_cache_set_knobs(struct reca_cache *cache, const struct reca_settings *knobs);
void reca_cache_kick(struct reca_cache *cache);
void reca_cache_status(struct reca_cache *cache, struct reca_status *status);

/* How a write would be treated now, if its class or the knob asks for @mode. */
enum reca_mode reca_cache_mode_in_force(struct reca_cache *cache, enum reca_mode mode);

/*
 * From begin to end, nothing new gets dirty and the rest is destaged. The
 * environment is woken when reca_clean_over() may have become true; the status
 * that it then gives is either settled or stuck.
 */
void reca_clean_begin(struct reca_cache *cache);
bool reca_clean_over(struct reca_cache *cache, struct reca_status *status);
void reca_clean_end(struct reca_cache *cache);

/* The same for a tiered volume's moves: those of a plan that is made from now on. */
u32 reca_migrate_begin(struct reca_cache *cache);
bool reca_migrate_over(struct reca_cache *cache, u32 ticket, int *error);

/* Cleans as above, but it returns at once and ends by itself, or when called with @on false. */
void reca_clean_once(struct reca_cache *cache, bool on);

/* Advice on a request that has been submitted, and word that no more is to be relied on. */
void reca_hint(struct reca_cache *cache, u64 start, u64 end, bool write,
	       enum reca_hint_verdict verdict);
void reca_hints_end(struct reca_cache *cache);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A volume is one disk, cached in a pool.
 *
 * page		4 KiB of the disk; each of its sectors is valid or not, and it is dirty as a whole
 * slot		4 KiB of the SSD, which holds one page
 * line		aligned pages that are admitted, fetched and evicted together
 * region	an aligned MiB of the disk: the largest line, and the unit of locking
 * fill		to copy pages from the disk to the SSD
 * destage	to copy dirty sectors from the SSD to the disk
 * spill	to copy pages that are leaving RAM to the SSD
 *
 * Pages are stored, lines are only decided. So a new line size moves no data,
 * and a crash during a switch is an ordinary crash.
 *
 * A dirty page is recorded by the next commit, and a clean one some time later. So a write waits
 * for the journal only if it asks to, if it finds no free slot, or if it changes the disk under a
 * clean page that a crash would bring back.
 */
#ifndef RECA_VOLUME_H
#define RECA_VOLUME_H

#include "analyzer/scans.h"
#include "destage/destage.h"
#include "io/target.h"
#include "meta/saver.h"
#include "offload.h"
#include "prefetch.h"

struct reca_volume_knobs {
	u32 sequential_cutoff;	/* bytes; 0: no scan is bypassed */
	u32 wear_price;
	u32 endurance;		/* the price is at least RECA_ENDURING_PRICE */
	u32 filter_writes;	/* policies that filter reads do so with writes too */
	u32 trim;
	u32 adaptive;		/* correct the classes' settings by what they earn */
	u32 offload;		/* read from the disk while the SSD is slower */
	u32 per_stream;		/* each stream has a class of its own */
	u64 reserve, limit, dirty_limit;	/* amounts: see RECA_PERCENT */
	struct reca_pace_knobs pace;
};

struct reca_tenant {
	u64 reserve, limit;	/* amounts */
	bool exists;
	bool bypass;
};

/* What steers a cached disk. It outlasts any one SSD, and may change at any time. */
struct reca_steering {
	const struct reca_volume_knobs *knobs;
	struct reca_cleaning cleaning;
	bool held;			/* it writes through, whatever the knob says */
	atomic_t hint_credit;		/* requests until the last hint is too old */
	enum reca_hints hints;		/* what became of the last */
	struct reca_pinned *pinned;	/* or NULL */
	struct reca_tenant tenants[RECA_MAX_TENANTS + 1];	/* from 1 on */
	struct reca_analyzer analyzer;
};

struct reca_volume {
	struct reca_target target;
	struct reca_steering *steering;
	struct reca_cpu_lane *lanes;
	struct reca_pool *pool;
	struct reca_share *share;
	struct reca_stake *stake;
	u32 dirty_limit;		/* slots */
	bool bounded;			/* by that, or by its limit */
	struct reca_scans scans;
	struct reca_offload offload;
	struct reca_admission admission;
	struct reca_prefetcher prefetcher;
	struct reca_destager destager;
	struct reca_saver saver;
	struct reca_withdrawal withdrawal;
};

/* These may sleep. A volume is freed through its target. */
u64 reca_volume_bytes(u32 nr_slots);
/* A lone cache's is made before the map is loaded, and a pool's afterwards. */
struct reca_volume *reca_volume_new(struct reca_pool *pool, struct reca_share *share,
				    struct reca_disk *disk, struct reca_steering *steering);
/* warm.c. A step of a walk over the extents that are to be cached. It counts as a request. */
int reca_volume_warm(struct reca_volume *volume, struct reca_walk *walk);
/* With no requests coming in: the sector after the last one that must stay on the disk. */
sector_t reca_volume_cached_end(struct reca_volume *volume);

/* Drops every clean page that is not in use. May sleep. */
void reca_volume_invalidate(struct reca_volume *volume);

/* Sets the part of a plan that is the same for all requests under @advice. */
void reca_plan_follow(struct reca_plan *plan, const struct reca_volume *volume,
		      const struct reca_advice *advice);

/* How a write would be treated now, if its class or the knob asks for @mode. */
enum reca_mode reca_volume_mode(struct reca_volume *volume, enum reca_mode mode);

/* hints.c. Advice on a request that has been submitted. It counts as a request, and may sleep. */
void reca_volume_hint(struct reca_volume *volume, struct reca_span request, bool write,
		      const struct reca_hint *hint);
void reca_volume_hint_stats(struct reca_volume *volume, struct reca_status *status);

/* Does it fetch what pays, rather than just the line? */
static inline bool reca_steering_adapts(const struct reca_steering *steering)
{
	return READ_ONCE(steering->knobs->adaptive) &&
	       !READ_ONCE(steering->analyzer.knobs.line_size);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine, as its hosts see it. It puts the layers together: a target, on an
 * SSD's metadata, on one SSD or a mirror. No layer below knows which of these it has.
 */
#ifndef RECA_ENGINE_H
#define RECA_ENGINE_H

#include "cache/ram/ram.h"
#include "cache/request.h"
#include "knobs.h"
#include "meta/choose.h"
#include "meta/fingerprint.h"
#include "meta/resync.h"
#include "phase.h"

/* What a host allocates for each request. */
union reca_any_request {
	struct reca_request req;
	struct reca_cache_request cache;
	struct reca_tier_request tier;
};

struct reca_engine {
	struct reca_target *target;	/* changes only with no request in flight */
	struct reca_env *env;
	struct reca_knobs knobs;	/* reca_engine_apply_knobs() follows each change */
	struct reca_disk disk;		/* the host sets its size */
	struct reca_target passthrough;
	u32 start_flags;		/* for the next load: RECA_F_KEEP_DIRTY, RECA_F_COLD */
	bool sole_writer;		/* clean pages are to outlast a crash */
	bool lockstep;			/* for a mirror */
	bool write_back_used;		/* the knob has allowed write-back since the start */
	bool ssd_lost;			/* it has no SSD, and should have had one */

	spinlock_t lock;		/* keeps the phase, for those with no request */
	enum reca_phase phase;

	/* From a load to the unload. It has a volume or a tier; RAM and a mirror are optional. */
	struct reca_target *loaded;
	bool has_run;
	struct reca_volume *volume;
	struct reca_tier *tier;
	struct reca_ram *ram;
	struct reca_mirror *mirror;
	struct reca_resync resync;
	struct reca_meta meta;
	struct reca_ssd ssd;

	struct reca_steering steering;
};

extern const char *const reca_state_names[RECA_NR_STATES];
extern const char *const reca_ssd_state_names[RECA_NR_SSD_STATES];

/* @engine starts as zeroes. */
void reca_engine_init(struct reca_engine *engine, struct reca_env *env,
		      const struct reca_class_table *classes, const struct reca_knobs *knobs);

/* May sleep. Answered by the request's done(). */
static inline void reca_submit(struct reca_engine *engine, struct reca_request *req)
{
	reca_target_submit(engine->target, req);
}

/* If so, reca_submit() should sleep for nothing but the one transfer, unless a race undoes that. */
static inline bool reca_is_plain_hit(struct reca_engine *engine, const struct reca_request *req)
{
	struct reca_target *target = engine->target;

	return req->op <= RECA_WRITE && !(req->flags & RECA_PREFLUSH) && target->ops->is_plain &&
	       target->ops->is_plain(target, req);
}

static inline enum reca_phase reca_engine_phase(const struct reca_engine *engine)
{
	/* Pairs with the release in life.c. */
	return smp_load_acquire(&engine->phase);
}

/* engine.c. These work in any phase. */

/* May sleep. Callers take turns. */
void reca_engine_apply_knobs(struct reca_engine *engine);
/* Has the target look at the knobs and the cleaners again. May sleep. */
void reca_engine_kick(struct reca_engine *engine);
/* Returns the phase that the status is of. */
enum reca_phase reca_engine_status(struct reca_engine *engine, struct reca_status *status);

/* How a write would be treated now, if its class or the knob asks for @mode. */
enum reca_mode reca_engine_mode(struct reca_engine *engine, enum reca_mode mode);

/*
 * From begin to end, nothing new gets dirty and the rest is destaged. The environment
 * is woken when reca_clean_over() may have become true. The status that it then gives
 * is settled or stuck, unless the cache has stopped.
 */
void reca_clean_begin(struct reca_engine *engine);
bool reca_clean_over(struct reca_engine *engine, struct reca_status *status);
void reca_clean_end(struct reca_engine *engine);

/* Cleans as above, but it returns at once and ends by itself, or when called with @on false. */
void reca_clean_once(struct reca_engine *engine, bool on);

/* Orders a tiered volume to plan its moves now. The environment is woken when they are made. */
u32 reca_migrate_begin(struct reca_engine *engine);
bool reca_migrate_over(struct reca_engine *engine, u32 ticket, int *error);

/* Advice on a request that has been submitted, and word that no more is to be relied on. */
void reca_hint(struct reca_engine *engine, sector_t start, sector_t end, bool write,
	       enum reca_hint_verdict verdict);
void reca_hints_end(struct reca_engine *engine);

/* The pages of memory that it can do without, and a start on giving up so many. They do not sleep. */
u32 reca_engine_reclaimable(struct reca_engine *engine);
u32 reca_engine_reclaim(struct reca_engine *engine, u32 pages);

/* Drops every clean page that is not in use. It counts as a request, and may sleep. */
void reca_engine_invalidate(struct reca_engine *engine);

/* A step of a scrub, or of a list. They sleep, and the cache must keep its phase. -ENODEV: it has no SSD. */
int reca_engine_scrub(struct reca_engine *engine, struct reca_walk *walk);
int reca_engine_list(struct reca_engine *engine, struct reca_walk *walk);

/* The host has seen to it that the next start is cold, as the status has asked. */
void reca_engine_cold_recorded(struct reca_engine *engine);

/*
 * life.c: the moves of phase.h. They sleep, and callers take turns. One that is not
 * allowed fails with -EBADFD and changes nothing. @why gets the cause of a failure.
 */

/* The memory that a load takes. */
u64 reca_engine_bytes(const struct reca_engine *engine, const struct reca_disk_super *sb, u32 ram_pages,
		      bool mirror);
/* A mirror needs RAM. After a failure the engine is detached again. */
int reca_engine_load(struct reca_engine *engine, const struct reca_disk_super *sb, u32 ram_pages,
		     const struct reca_members *members, char *why);
/* As reca_fingerprint_check(), for a cache. A success may leave a notice in @why. */
int reca_engine_check(struct reca_engine *engine, char *why);
int reca_engine_open(struct reca_engine *engine, char *why);

/* These two need all requests finished, and none to come meanwhile. */
int reca_engine_resume(struct reca_engine *engine);
int reca_engine_suspend(struct reca_engine *engine);

/*
 * Formats @dev as the second SSD of a suspended cache, which has nothing dirty.
 * After a failure the cache can still be resumed, and does without.
 */
int reca_engine_add_ssd(struct reca_engine *engine, enum reca_dev dev, u32 ram_pages, char *why);

/* Has a suspended cache's clean pages outlast a crash. */
int reca_engine_keep_clean(struct reca_engine *engine);

/* Before the disk's size goes up to so many @sectors. The phase stays as it is. */
int reca_engine_grow(struct reca_engine *engine, sector_t sectors);

/* Saves the clean pages for a warm start. @headers may be NULL. */
int reca_engine_close(struct reca_engine *engine, const struct reca_headers *headers);

/* @to is detached or stopped. If the SSD has run, no request may be in flight. */
int reca_engine_unload(struct reca_engine *engine, enum reca_phase to);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine, as its hosts see it. There is one for each disk. It puts the layers together: a
 * target, on a set's metadata, on one SSD or a mirror. No layer below knows which of these it has.
 */
#ifndef RECA_ENGINE_H
#define RECA_ENGINE_H

#include "cache/request.h"
#include "io/copier.h"
#include "meta/fingerprint.h"
#include "phase.h"
#include "set.h"

/* What a host allocates for each request. */
union reca_any_request {
	struct reca_request req;
	struct reca_cache_request cache;
	struct reca_tier_request tier;
};

/* Of a tiered volume's device. */
struct reca_replacement {
	struct reca_copier *copier;	/* NULL: there is none */
	bool skips_unreadable;
	u64 step_ns, pause_ns;
};

struct reca_engine {
	struct reca_target *target;	/* changes only with no request in flight */
	struct reca_env *env;
	struct reca_knobs knobs;	/* reca_engine_apply_knobs() follows each change */
	struct reca_disk disk;		/* the host sets its size */
	struct reca_target passthrough;
	/* for the next load: RECA_F_KEEP_DIRTY, RECA_F_COLD, RECA_F_JOIN */
	u32 start_flags;
	bool sole_writer;		/* clean pages are to outlast a crash */
	bool write_back_used;		/* the knob has allowed write-back since the start */
	bool ssd_lost;			/* it has no SSD, and should have had one */

	spinlock_t membership;		/* keeps the set */
	spinlock_t lock;		/* keeps the phase, for those with no request */
	enum reca_phase phase;
	/* it has run, and still has its SSD: this stands in for its status */
	bool paused;
	struct reca_status last_status;

	/* From a load to the unload. It has a volume or a tier. */
	struct reca_set *set;
	struct list_head link;		/* in the set */
	u32 share_index;
	struct reca_target *loaded;
	bool has_run;
	bool disk_flushed;		/* since it was suspended */
	struct reca_volume *volume;
	struct reca_tier *tier;
	struct reca_replacement replacement;

	u64 evicted_bytes;		/* from the pools that it has been in */
	struct reca_steering steering;
};

extern const char *const reca_state_names[RECA_NR_STATES];
extern const char *const reca_ssd_state_names[RECA_NR_SSD_STATES];

/* @engine starts as zeroes. */
void reca_engine_init(struct reca_engine *engine, struct reca_env *env,
		      const struct reca_class_table *classes, const struct reca_knobs *knobs);

/* Once it has no SSD. */
void reca_engine_exit(struct reca_engine *engine);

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

/* May sleep. Callers take turns. A pool-wide knob changes for every engine of the set. */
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

/* Advice on a request that has been submitted. It counts as a request, and may sleep. */
void reca_hint(struct reca_engine *engine, sector_t start, sector_t end, bool write,
	       const struct reca_hint *hint);
/* No more is to be relied on. */
void reca_hints_end(struct reca_engine *engine);

/*
 * The pages of memory that it can do without, and a start on giving up so many. They do not sleep.
 */
u32 reca_engine_reclaimable(struct reca_engine *engine);
u32 reca_engine_reclaim(struct reca_engine *engine, u32 pages);

/* Drops every clean page that is not in use. It counts as a request, and may sleep. */
void reca_engine_invalidate(struct reca_engine *engine);

/*
 * A step of a scrub, a list or a warming. They sleep, and the cache must keep its phase. -ENODEV:
 * it has no SSD.
 */
int reca_engine_scrub(struct reca_engine *engine, struct reca_walk *walk);
int reca_engine_list(struct reca_engine *engine, struct reca_walk *walk);
int reca_engine_warm(struct reca_engine *engine, struct reca_walk *walk);

/*
 * These sleep, and take turns with the moves below. The first takes the list, which may be NULL,
 * unless it fails.
 */
int reca_engine_pin(struct reca_engine *engine, struct reca_pinned *pinned, bool dry_run,
		    char *why);
int reca_engine_set_tenant(struct reca_engine *engine, u8 number, const struct reca_tenant *tenant);
/* What is charged to a tenant. It works in any phase. */
u64 reca_engine_tenant_bytes(struct reca_engine *engine, u8 number);

/* Has the host of each of the set's engines look at its state. It does not sleep. */
void reca_set_notify(struct reca_set *set);

/* The host has seen to it that the next start is cold, as the status has asked. */
void reca_engine_cold_recorded(struct reca_engine *engine);

/*
 * life.c: the moves of phase.h. They sleep, and callers take turns. One that is not
 * allowed fails with -EBADFD and changes nothing. @why gets the cause of a failure.
 */

/* The memory that a load takes. */
u64 reca_engine_bytes(const struct reca_engine *engine, const struct reca_disk_super *sb,
		      u32 ram_pages, bool mirror);
/*
 * Loads @set for this engine alone. A mirror needs RAM. After a failure the engine is detached
 * again.
 */
int reca_engine_load(struct reca_engine *engine, struct reca_set *set,
		     const struct reca_disk_super *sb, u32 ram_pages,
		     const struct reca_members *members, char *why);
/*
 * In place of a load, for a shared set. @identity has the disk's uuid, and for a new one its name
 * and disk_id. This, a leave, a growth of the disk and an unload take turns with those of the set's
 * other engines.
 */
int reca_engine_join(struct reca_engine *engine, struct reca_set *set,
		     struct reca_disk_super *identity, char *why);
/* As reca_fingerprint_check(), for a cache. A success may leave a notice in @why. */
int reca_engine_check(struct reca_engine *engine, char *why);
int reca_engine_open(struct reca_engine *engine, char *why);

/* These two need all requests finished, and none to come meanwhile. */
int reca_engine_resume(struct reca_engine *engine);
int reca_engine_suspend(struct reca_engine *engine);

/* For a suspended cache. The moves below do it themselves, unless it has been done. */
int reca_engine_flush_disk(struct reca_engine *engine);

/* Makes a suspended cache's set a shared one. After a failure the cache can still be resumed. */
int reca_engine_share(struct reca_engine *engine, char *why);
/*
 * Takes a suspended cache out of its pool, with any dirty data that it has. An unload must follow.
 */
int reca_engine_leave(struct reca_engine *engine);

/* Has a suspended cache's clean pages outlast a crash. */
int reca_engine_keep_clean(struct reca_engine *engine);

/* Before the disk's size goes up to so many @sectors. The phase stays as it is. */
int reca_engine_grow(struct reca_engine *engine, sector_t sectors);

/*
 * growth.c: a suspended tiered volume takes up a disk of so many sectors. This and reca_set_grow()
 * set its size.
 */
int reca_engine_grow_tier(struct reca_engine *engine, sector_t disk_sectors, char *why);

/*
 * replace.c: a tiered volume's @dev gives way to RECA_SPARE. After the check and the begin come a
 * turn, steps until one returns 0, and another turn. Once a turn returns 0, the switch must follow
 * at once. If that succeeds, the host swaps the two devices. A failure leaves the old one in use,
 * unless it closes the volume. The turn, the switch and the end need the volume suspended. An
 * unload ends a replacement too.
 */
#define RECA_REPLACE_GOES_ON	1

int reca_replace_check(struct reca_engine *engine, enum reca_dev dev, sector_t spare_sectors,
		       char *why);
int reca_replace_begin(struct reca_engine *engine, enum reca_dev dev, bool skips_unreadable,
		       char *why);
int reca_replace_turn(struct reca_engine *engine, char *why);
int reca_replace_step(struct reca_engine *engine, char *why);
int reca_replace_switch(struct reca_engine *engine, const char *disk_id, char *why);
void reca_replace_end(struct reca_engine *engine);

/* Saves the clean pages for a warm start. @headers may be NULL. */
int reca_engine_close(struct reca_engine *engine, const struct reca_headers *headers);

/* @to is detached or stopped. If the SSD has run, no request may be in flight. */
int reca_engine_unload(struct reca_engine *engine, enum reca_phase to);

#endif

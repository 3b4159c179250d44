/* SPDX-License-Identifier: GPL-2.0 */
/* A target serves requests. It is a cached volume, a tiered volume, or the disk alone. */
#ifndef RECA_TARGET_H
#define RECA_TARGET_H

#include "ssd.h"
#include "reca_control.h"

struct reca_observer;

/* For metrics/observer.c, if it samples the request. */
struct reca_observed {
	struct reca_observer *observer;
	void (*done)(struct reca_request *req, int error);	/* the host's */
	u64 began;
	bool timed, sampled, follows;
};

struct reca_request {
	/* From the host. Only a discard may cross from one region into another. */
	enum reca_op op;
	u32 flags;
	sector_t start, end;
	u64 stream;		/* whose it is, or 0; only needed when streams are told apart */
	u8 tenant;		/* or 0 */
	unsigned long throttle;	/* equal for requests that the lower devices treat alike */
	void (*done)(struct reca_request *req, int error);	/* called from any context */
	bool hit;		/* for the host, once a read or a write is done */

	struct reca_target *target;
	sector_t base;		/* of its disk: until it is done, @start and @end have this added */
	u64 flush_covers;
	struct reca_buf *buf;	/* or NULL: see staging.h */
	struct reca_io io;
	struct reca_observed observed;
};

enum reca_state { RECA_RUNNING, RECA_DEGRADED, RECA_DETACHED, RECA_FAILED, RECA_NR_STATES };

/* Of each SSD. */
enum reca_ssd_state {
	RECA_SSD_NONE,
	RECA_SSD_CURRENT,
	RECA_SSD_FOLLOWING,
	RECA_SSD_JOINING,
	RECA_SSD_FAILING,	/* the other SSD's label does not say so yet */
	RECA_SSD_FAILED,
	RECA_SSD_MISSING,
	RECA_NR_SSD_STATES
};

struct reca_status {
	enum reca_state state;
	enum reca_ssd_state ssds[RECA_NR_DEVS];
	u64 cache_bytes, cached_bytes, dirty_bytes;
	u64 lost_bytes, retired_bytes, pinned_bytes;
	/* those that the counter lacks, as other disks of a pool evict too */
	u64 evicted_bytes;
	/* the first is 0 for a lone cache */
	u64 pool_disks, pool_running_disks, pool_cached_bytes, pool_dirty_bytes;
	u64 checksums, keeps_clean, must_start_cold;	/* each is 0 or 1 */
	u64 drain_seconds;	/* that a drain has left, or 0 */
	u64 ram_bytes, ram_cached_bytes, ram_pending_bytes, ram_write_share_bytes;
	u64 planned_bytes, block_bytes;
	u64 buffer_bytes;
	/* reads served for each thousand such pages */
	u64 reuse_unused, reuse_read, reuse_written;
	u64 advice_cost, advice_followed;	/* both 0 while no hints come */
	u64 destage_behind;
	u64 lifetime_bytes[RECA_NR_DEVS];	/* written to each SSD since it was formatted */
	u64 recent_bytes[RECA_NR_DEVS], recent_ms;	/* and since it was loaded */
	u64 throttled;		/* 1 while it is over its limit on writes */
	enum reca_admit admit;
	bool keeps_unused;
	bool spilling;
	bool read_only;	/* the disk is */
	bool settled;	/* the disk alone holds everything */
	bool stuck;	/* errors, or a read-only disk, keep it from getting there */
};

struct reca_target_ops {
	/* Serves any request but a flush. May sleep. */
	void (*submit)(struct reca_io *io);
	/* Adds to a flush's step whatever it takes besides flushing the disk. */
	void (*flush)(struct reca_io *io);
	/*
	 * Optional: is this read or write likely to be one transfer and no more? Changes nothing.
	 */
	bool (*is_plain)(struct reca_target *target, const struct reca_request *req);
	/* The knobs have changed. Neither of these two sleeps. */
	void (*kick)(struct reca_target *target);
	void (*stats)(struct reca_target *target, struct reca_status *status);
	/* Optional. Each takes a walk a step further. They sleep, and count as requests. */
	int (*scrub)(struct reca_target *target, struct reca_walk *walk);
	int (*list)(struct reca_target *target, struct reca_walk *walk);

	/* The rest are for a target that has an SSD. They sleep, with no request in flight. */
	int (*check)(struct reca_target *target, u32 start_flags, char *why);
	void (*resume)(struct reca_target *target);
	/* Stops its background tasks, and waits for them. */
	void (*drain)(struct reca_target *target);
	void (*free)(struct reca_target *target);
};

struct reca_target {
	const struct reca_target_ops *ops;
	struct reca_env *env;
	struct reca_ssd *ssd;
	struct reca_disk *disk;
};

/* Sends everything to the disk. Its target has only @ops and @env. */
extern const struct reca_target_ops reca_passthrough_ops;
/* The same for a disk that lacks some of its data, and so must serve nothing. */
extern const struct reca_target_ops reca_failing_ops;

static inline struct reca_request *reca_request_of(struct reca_io *io)
{
	return container_of(io, struct reca_request, io);
}

void reca_target_flush(struct reca_request *req);

/* @req must have room after it for the target's own use: see union reca_any_request. */
static inline void reca_target_submit(struct reca_target *target, struct reca_request *req)
{
	req->target = target;
	req->buf = NULL;
	req->hit = false;
	req->base = target->disk ? target->disk->base : 0;
	req->start += req->base;
	req->end += req->base;
	reca_io_init(&req->io, target->env, target->ssd, target->disk);
	if (req->op == RECA_FLUSH || (RECA_RULE(preflush) && (req->flags & RECA_PREFLUSH)))
		reca_target_flush(req);
	else
		target->ops->submit(&req->io);
}

#define reca_request_trace(event, req, write) \
	reca_env_trace(event, (req)->io.env, (req)->start - (req)->base, (req)->end - (req)->base, write)

/* Submits part of the request to the disk, in the step under way. */
void reca_request_to_disk_with(struct reca_request *req, sector_t start, sector_t end, u32 flags);

static inline void reca_request_to_disk(struct reca_request *req, sector_t start, sector_t end)
{
	reca_request_to_disk_with(req, start, end,
				  RECA_RULE(fua_reaches_disk) ? req->flags & RECA_FUA : 0);
}

/* Adds some sectors to a list. False: it is full. */
bool reca_walk_add(struct reca_walk *walk, sector_t sector, u32 sectors);

/* The last step of every request. */
void reca_request_finish(struct reca_io *io);

#endif

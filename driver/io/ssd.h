/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The fast device, which may be one SSD or a mirror of two.
 *
 * One that keeps failing is retired. A retired SSD takes nothing new and serves
 * nothing clean. Its dirty data is still served and destaged whenever it answers.
 */
#ifndef RECA_SSD_H
#define RECA_SSD_H

#include "io.h"
#include "lib/ratelimit.h"
#include "odometer.h"

/* A read failed, but another copy may be good. No lower device gives this error. */
#define RECA_EOTHER		ERESTART

/* A shorter discard costs an SSD more than it gives back. */
#define RECA_TRIM_MIN_SLOTS	4
#define RECA_TRIM_RUNS		64

struct reca_copier;

struct reca_ssd_ops {
	/* Each adds a transfer to the step under way. */
	void (*read)(struct reca_io *io, const struct reca_transfer *t);
	void (*write)(struct reca_io *io, const struct reca_transfer *t);
	void (*flush)(struct reca_io *io, const struct reca_transfer *t);
	void (*trim)(struct reca_io *io, const struct reca_transfer *t);

	/* The rest are optional. If either of these two returns false, it runs the step later. */
	bool (*reserve)(struct reca_io *io, u32 pages, reca_step_fn step);
	bool (*end_step)(struct reca_io *io);
	/* Returns true if the device as a whole can do without its member @dev. */
	bool (*absorb_error)(struct reca_ssd *ssd, enum reca_dev dev);
	/* A bit for each member that should have these sectors of the page at @sector by now. */
	u32 (*holders)(struct reca_ssd *ssd, sector_t sector, u8 mask);
};

/* Asks a member that has given an error whether it is there at all. */
struct reca_probe {
	struct reca_io io;
	int running;
	u32 copy;
};

struct reca_ssd {
	const struct reca_ssd_ops *ops;
	void *private;			/* for the operations */
	struct reca_env *env;
	/* or NULL: queued when dirty data may have to leave, or the odometer is due */
	struct reca_work *on_change;
	/* or NULL: is told of its tasks' writes, to the disk too; set while there are none */
	struct reca_copier *copier;
	u32 members;			/* a bit for each lower device that is in use */
	u32 present;			/* and for each that may still be read */
	bool degraded;			/* it keeps fewer copies than it should, for now */
	bool broken;			/* it will go on doing so */
	bool suspended;			/* it must be written only to save the metadata */
	bool retired;
	/* a flush has failed, so it may have lost what it had cached */
	bool lost_writes;
	atomic_t strikes[RECA_NR_DEVS];
	atomic_t failed_disk_flushes;	/* kept here, as the journal flushes a disk too */
	struct reca_odometer odometer;
	struct reca_ratelimit wear;

	atomic_t tasks ____cacheline_aligned;	/* that outlast the request which caused them */
	struct reca_probe probes[RECA_NR_DEVS];
	struct reca_buf *probe_buf;
};

struct reca_slot_run {
	reca_slot_t first;
	u32 count;
};

int reca_ssd_init(struct reca_ssd *ssd, struct reca_env *env, const u64 *write_limit);
void reca_ssd_exit(struct reca_ssd *ssd);
/* Gives it the operations of one plain SSD. */
void reca_ssd_set_plain(struct reca_ssd *ssd);

/* Tasks may run from reca_ssd_get() on. This undoes that, and waits for them. */
void reca_ssd_drain(struct reca_ssd *ssd);

/* Trims a run of the slots that start at @base, if it is long enough to be worth it. */
void reca_ssd_trim(struct reca_io *io, enum reca_dev dev, sector_t base, struct reca_slot_run run);

/* Any context will do for the rest. */
void reca_ssd_note_change(struct reca_ssd *ssd);
void reca_ssd_note_wear(struct reca_ssd *ssd, u64 bytes);
void reca_ssd_retire(struct reca_ssd *ssd);

/* Drops a member, and returns whether the others can do without it. The second retires the last. */
bool reca_ssd_do_without(struct reca_ssd *ssd, enum reca_dev dev);
void reca_ssd_fail(struct reca_ssd *ssd, enum reca_dev dev);
/* The member fails if it can read neither copy of its superblock. */
void reca_ssd_probe(struct reca_ssd *ssd, enum reca_dev dev);
/* Counts an operation that it has got wrong, and probes it. It fails after too many. */
void reca_ssd_strike(struct reca_ssd *ssd, enum reca_dev dev);

static inline u32 reca_ssd_holders(struct reca_ssd *ssd, sector_t sector, u8 mask)
{
	return ssd->ops->holders ? ssd->ops->holders(ssd, sector, mask) : BIT(RECA_SSD);
}

static inline bool reca_ssd_retired(const struct reca_ssd *ssd)
{
	return READ_ONCE(ssd->retired);
}

/* Should it be written only where that cannot be helped? */
static inline bool reca_ssd_over_limit(struct reca_ssd *ssd)
{
	/* Time may have paid some of the debt off. */
	if (unlikely(READ_ONCE(ssd->wear.exceeded)))
		reca_ssd_note_wear(ssd, 0);
	return READ_ONCE(ssd->wear.exceeded);
}

static inline void reca_ssd_get(struct reca_ssd *ssd)
{
	atomic_inc(&ssd->tasks);
}

/* Only from a worker or a request, as those are waited for before the SSD is freed. */
static inline void reca_ssd_put(struct reca_ssd *ssd)
{
	if (atomic_dec_and_test(&ssd->tasks))
		reca_env_wake(ssd->env);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The slow disk: its size, its load, its speed, and whether it needs a flush. */
#ifndef RECA_DISK_H
#define RECA_DISK_H

#include "cost.h"

/* Those of a SATA disk. */
#define RECA_USUAL_QUEUE_SLOTS	64

/* Whether a transfer holds up a caller. */
enum reca_urgency { RECA_FOREGROUND, RECA_BACKGROUND, RECA_NR_URGENCIES };

/* An array's whole stripes, which are whole pages too. */
struct reca_stripes {
	u32 sectors;	/* in each; 0: the disk has none */
	u32 first;	/* the sector at which the first one starts */
};

struct reca_disk {
	struct reca_env *env;
	/* What callers may use. It only shrinks with no request in flight. */
	sector_t sectors;
	/* where it begins in its pool. Requests and steps that have the disk count from there. */
	sector_t base;
	/* what lies before this is not ours. The host adds it to each transfer. */
	sector_t data_start;
	u32 sector_size;
	u32 queue_slots;	/* the requests that its queue holds, before submitters wait */
	bool (*read_only)(struct reca_env *env);	/* or NULL; it does not sleep */

	struct reca_work *on_idle;	/* or NULL: queued when the last foreground transfer ends */

	spinlock_t lock ____cacheline_aligned;	/* protects the rest */
	/* in flight; this and the next may be read without the lock */
	u32 transfers;
	u32 load_ns;			/* the time that the foreground ones are expected to take */
	u64 idle_since;			/* when the last foreground transfer ended */
	struct reca_stripes stripes;
	u64 writes, writes_flushed;
	u64 busy_since, busy_ns;
	sector_t last_end;
	struct reca_usage flight[RECA_NR_URGENCIES];
	struct reca_costs costs;
};

void reca_disk_init(struct reca_disk *disk, struct reca_env *env);

/* Any context will do for the rest. */
void reca_disk_begin(struct reca_disk *disk, enum reca_urgency urgency,
		     const struct reca_transfer *t);
void reca_disk_end(struct reca_disk *disk, enum reca_urgency urgency);

/* U64_MAX while it has foreground transfers. */
u64 reca_disk_idle_since(struct reca_disk *disk);

/* The time for which it has had transfers in flight, in all. */
u64 reca_disk_busy_ns(struct reca_disk *disk);

/* Stripes that are too long to gather, or are not whole pages, count as none. */
void reca_disk_set_stripes(struct reca_disk *disk, u64 sectors, u64 first);
struct reca_stripes reca_disk_stripes(struct reca_disk *disk);

/* Have callers used it within so long? */
bool reca_disk_busy(struct reca_disk *disk, u64 ns);

/* A write has completed. A flush that starts now makes the first *@covers writes durable. */
void reca_disk_note_write(struct reca_disk *disk);
bool reca_disk_needs_flush(struct reca_disk *disk, u64 *covers);
void reca_disk_note_flush(struct reca_disk *disk, u64 covers);
/* It may have lost writes, although the next flush succeeds. */

static inline u32 reca_disk_cost(const struct reca_disk *disk, enum reca_cost cost)
{
	return READ_ONCE(disk->costs.ns[cost]);
}

static inline u32 reca_disk_load_ns(const struct reca_disk *disk)
{
	return READ_ONCE(disk->load_ns);
}

/* The same, in whole seeks. */
static inline u32 reca_disk_queue(const struct reca_disk *disk)
{
	return reca_disk_load_ns(disk) / reca_disk_cost(disk, RECA_COST_READ_SEEK);
}

/* Are callers waiting for each other? */
static inline bool reca_disk_loaded(const struct reca_disk *disk)
{
	return reca_disk_queue(disk) >= 2;
}

/* Would a submitter of so many more requests have to wait for room in its queue? */
static inline bool reca_disk_crowded(const struct reca_disk *disk, u32 requests)
{
	return READ_ONCE(disk->transfers) + requests >= READ_ONCE(disk->queue_slots);
}

/* The pages that could be transferred in the time of one seek. */
static inline u32 reca_disk_seek_pages(const struct reca_disk *disk)
{
	return reca_disk_cost(disk, RECA_COST_READ_SEEK) / reca_disk_cost(disk, RECA_COST_PAGE);
}

static inline bool reca_disk_read_only(const struct reca_disk *disk)
{
	return disk->read_only && disk->read_only(disk->env);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* The slow disk: its size, its load, its speed, and whether it needs a flush. */
#ifndef RECA_DISK_H
#define RECA_DISK_H

#include "reca_types.h"

struct reca_disk {
	struct reca_env *env;
	/* What callers may use. It only shrinks with no request in flight. */
	sector_t sectors;
	u32 sector_size;
	bool (*read_only)(struct reca_env *env);	/* or NULL; it does not sleep */

	atomic_t users ____cacheline_aligned;	/* transfers that callers are waiting for */
	u64 idle_since;
	struct reca_work *on_idle;		/* or NULL: queued when the last one ends */

	spinlock_t lock;	/* protects the rest */
	u64 writes, writes_flushed;
	u32 seek_ns, page_ns;	/* as reads have found them */
	sector_t last_end;
	u64 last_done;
};

void reca_disk_init(struct reca_disk *disk, struct reca_env *env);

/* Any context will do for the rest. */
void reca_disk_put(struct reca_disk *disk);

/* Have callers used it within so long? */
bool reca_disk_busy(struct reca_disk *disk, u64 ns);

/* A write has completed. A flush that starts now makes the first *@covers writes durable. */
void reca_disk_note_write(struct reca_disk *disk);
bool reca_disk_needs_flush(struct reca_disk *disk, u64 *covers);
void reca_disk_note_flush(struct reca_disk *disk, u64 covers);

/* Learns from a read that has just ended. @alone: the disk was idle when it was issued. */
void reca_disk_time_read(struct reca_disk *disk, struct reca_span span, u64 issued, bool alone);

/* The pages that could be transferred in the time of one seek. */
static inline u32 reca_disk_seek_pages(const struct reca_disk *disk)
{
	return READ_ONCE(disk->seek_ns) / READ_ONCE(disk->page_ns);
}

static inline bool reca_disk_read_only(const struct reca_disk *disk)
{
	return disk->read_only && disk->read_only(disk->env);
}

#endif

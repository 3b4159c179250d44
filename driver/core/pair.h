/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two SSDs with one layout, which the rest of the engine sees as one.
 *
 * A write goes to the write SSD, and a copy of it into the backlog, in RAM. The
 * relay repeats the backlog on the read SSD, with a flush wherever the write SSD
 * had one. So the read SSD and the backlog together have all that is dirty, and
 * the read SSD alone is always a state that a power cut could have left on the
 * other. Fills go to the write SSD only.
 *
 * An SSD is dropped at its first error, if the other can do without it. Nothing
 * is promised after that until the other's label says so.
 *
 * epoch	the writes between one flush or FUA write and the next
 * copy		one page of RAM, with sectors for one block of the read SSD
 */
#ifndef RECA_PAIR_H
#define RECA_PAIR_H

#include "cache.h"
#include "members.h"
#include "trim.h"

/* A read failed, but has another SSD or the disk to go to. No device gives this error. */
#define RECA_EOTHER		ERESTART

/* For reca_io.paired. */
#define RECA_STEP_READS		BIT(0)
#define RECA_STEP_WRITES	BIT(1)	/* it has room, and a list of copies */
#define RECA_STEP_PROMISES	BIT(2)

#define RECA_RESYNC_PAGES	16

struct reca_copy {
	struct list_head link;
	u64 epoch;
	u32 block;
	u32 next, prev;		/* in the hash chain, which has the newest first */
	u8 mask;
	bool fua;
	bool in_flight;
};

struct reca_backlog {
	struct reca_copy *copies;	/* one for each page of RAM */
	u32 *buckets;
	struct list_head queue;
	struct list_head hungry;	/* steps that wait for room */
	u32 share;			/* pages of RAM that it has reserved */
	u32 room;			/* those of them that no step or copy has */
	u32 nr_copies;
};

struct reca_relay {
	struct reca_work work;
	struct reca_timer timer;
	struct reca_io io;
	struct list_head batch;
	struct reca_slot_run trims[RECA_TRIM_RUNS];
	u64 durable;		/* the epochs before this one are, on the read SSD */
	bool gathering;		/* the timer is armed */
	bool busy, flushing;
	bool unflushed;
	bool stalled;		/* the last SSD failed; a new write has it tried again */
	bool stopping;
};

struct reca_member {
	struct reca_io io;
	struct reca_buf *label;
	u64 generation;
	struct reca_standing written, writing;
	u32 copies_due;		/* of the label that is being written */
	bool present;
	bool dropped;
	bool joining;		/* it lacks some dirty data, or the journal */
};

struct reca_resync {
	struct reca_io io;
	struct reca_claim claim;
	struct reca_buf *buf;
	u32 next;
	bool due;
	bool stopping;
};

struct reca_pair {
	struct reca_store *store;
	u8 *lacks;		/* for each slot, sectors that only the write SSD has */
	bool degraded;
	struct reca_resync resync;

	spinlock_t lock ____cacheline_aligned;	/* protects the rest, and changes to the above */
	struct reca_member members[RECA_NR_DEVS];
	u64 term;
	u64 epoch;
	u64 catch_up;		/* the read SSD's label waits for the epochs before this one */
	bool labelling;		/* the store is being opened, or has been */
	bool held;		/* the store is not running */
	bool in_step;		/* promises are to wait for the read SSD */
	bool announce;
	struct list_head promises;
	struct reca_bitset superseded;	/* slots of which the read SSD has nothing current */
	u32 nr_superseded;
	struct reca_backlog backlog;
	struct reca_relay relay;
};

/* These two take NULL as well. An SSD has been dropped; or that, or one is still joining. */
static inline bool reca_pair_broken(const struct reca_pair *pair)
{
	return pair && (READ_ONCE(pair->members[RECA_SSD].dropped) ||
			READ_ONCE(pair->members[RECA_READ_SSD].dropped));
}

static inline bool reca_pair_degraded(const struct reca_pair *pair)
{
	return pair && READ_ONCE(pair->degraded);
}

/* pair.c: its life. All but the status may sleep. */
u64 reca_pair_bytes(u32 nr_slots);
struct reca_pair *reca_pair_new(struct reca_store *store, const struct reca_members *members);
void reca_pair_free(struct reca_pair *pair);
/* Before and after the checkpoint that opens the store. */
int reca_pair_prepare(struct reca_pair *pair);
int reca_pair_open(struct reca_pair *pair);
void reca_pair_resume(struct reca_pair *pair);
/* Brings both SSDs and their labels up to date, and keeps them so until it resumes. */
int reca_pair_settle(struct reca_pair *pair);
/* Once this returns, an SSD that has been dropped is not touched again. */
void reca_pair_let_go(struct reca_pair *pair, enum reca_dev dev);
void reca_pair_status(struct reca_pair *pair, struct reca_status *status);

/* mirror.c: the transfers of the rest of the engine. */
void reca_pair_submit(struct reca_io *io, const struct reca_transfer *t);
/* False: the pair will start the next step itself. */
bool reca_pair_end_step(struct reca_io *io);

/* standing.c: who is in the pair. False: it is the last SSD. Any context will do. */
bool reca_pair_drop(struct reca_pair *pair, enum reca_dev dev);
void reca_pair_join(struct reca_pair *pair, enum reca_dev dev);
void reca_pair_write_labels(struct reca_pair *pair);
/* These need the lock. */
void reca_pair_follow_knobs(struct reca_pair *pair);
bool reca_pair_labels_current(const struct reca_pair *pair);
bool reca_pair_promises_wait(const struct reca_pair *pair);

/* backlog.c */
int reca_backlog_init(struct reca_pair *pair);
void reca_backlog_exit(struct reca_pair *pair);
/* False: @resume runs once there is room. May sleep. */
bool reca_backlog_reserve(struct reca_io *io, u32 pages, reca_step_fn resume);
void reca_backlog_shrink(struct reca_pair *pair);
/* Copies a write's data. False: there is no room. */
bool reca_backlog_stage(struct reca_io *io, const struct reca_transfer *t);
/* Serves the first sectors of a read, within one block, or says how many of them it lacks. */
bool reca_backlog_read(struct reca_pair *pair, struct reca_transfer *t);
/* These need the lock. */
void reca_backlog_publish(struct reca_pair *pair, struct reca_io *io);
void reca_backlog_take_batch(struct reca_pair *pair, struct list_head *batch);
/* A batch of them at most, as interrupts are off. */
void reca_backlog_release(struct reca_pair *pair, struct list_head *copies);
void reca_backlog_turn_away(struct reca_pair *pair);
u64 reca_backlog_sector(const struct reca_pair *pair, const struct reca_copy *copy);

static inline void reca_step_writes(struct reca_io *io)
{
	if (io->paired & RECA_STEP_WRITES)
		return;
	io->paired |= RECA_STEP_WRITES;
	io->room = 0;
	INIT_LIST_HEAD(&io->copies);
}

/* The slot that a block of the SSD is, or U32_MAX for metadata. */
static inline u32 reca_slot_at(const struct reca_map *map, u64 block)
{
	u64 first = reca_page_of(map->first_sector);

	return block < first ? U32_MAX : block - first;
}

/* relay.c */
void reca_relay_init(struct reca_pair *pair);
void reca_relay_kick(struct reca_pair *pair);
/* These need the lock. */
/* There is more to do. Unless it is @urgent, it may wait for a batch to gather. */
void reca_relay_nudge(struct reca_pair *pair, bool urgent);
/* The last SSD has failed a write: whoever waits is told. */
void reca_relay_stall(struct reca_pair *pair, int error);

/* resync.c: copies dirty data that the read SSD may lack after a crash. */
void reca_resync_start(struct reca_pair *pair);

#endif

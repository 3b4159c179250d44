/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Two SSDs with one layout, behind the operations of one.
 *
 * A write goes to the write SSD, and a copy of it into the backlog, in RAM. The
 * relay repeats the backlog on the read SSD, with a flush wherever the write SSD
 * had one. So the read SSD and the backlog together have all that is dirty, and
 * the read SSD alone is always a state that a power cut could have left on the
 * other. Fills go to the write SSD only.
 *
 * An SSD is dropped once it has missed a write that the other has taken for good. No flush
 * or FUA write completes after that until the other's label says so.
 *
 * barrier	a flush or a FUA write
 * group	the writes between one barrier and the next
 * copy		one page of RAM, with sectors for one block of the read SSD
 */
#ifndef RECA_MIRROR_H
#define RECA_MIRROR_H

#include "io/target.h"
#include "lib/arena.h"
#include "members.h"

/* What the mirror needs to know of the data on it. The functions neither sleep nor lock. */
struct reca_mirror_client {
	u8 (*dirty)(struct reca_mirror_client *client, reca_slot_t slot);
	/* Might a restart read this slot? */
	bool (*held)(struct reca_mirror_client *client, reca_slot_t slot);
	const u8 *uuid;
	sector_t first_sector;	/* of slot 0; metadata lies before it */
	u32 nr_slots;
};

struct reca_copy {
	struct list_head link;
	u64 group;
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
	struct list_head waiters;	/* steps that wait for room */
	u32 room;			/* borrowed pages that no step or copy has */
	u32 nr_copies;
};

struct reca_relay {
	struct reca_work work;
	struct reca_timer timer;
	struct reca_io io;
	struct list_head batch;
	struct reca_slot_run trims[RECA_TRIM_RUNS];
	u64 durable;		/* the groups before this one are durable on the read SSD */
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
	struct reca_member_state written, writing;
	u32 copies_due;		/* of the label that is being written */
	bool present;
	bool dropped;
	bool joining;		/* it lacks some dirty data, or the journal */
};

struct reca_mirror {
	struct reca_env *env;
	struct reca_ssd *ssd;
	struct reca_arena *arena;
	struct reca_mirror_client *client;
	const bool *lockstep;	/* the knobs want barriers to wait for the read SSD */
	u8 *lacks;		/* for each slot, sectors that only the write SSD has */
	bool stale;		/* since a crash, the read SSD may lack any dirty sector */

	spinlock_t lock ____cacheline_aligned;	/* protects the rest, and changes to @lacks */
	struct reca_member members[RECA_NR_DEVS];
	u64 term;
	u64 group;
	u64 catch_up;		/* the read SSD's label waits for the groups before this one */
	bool labelling;		/* it is being opened, or has been */
	bool in_step;		/* barriers are to wait for the read SSD */
	bool announce;
	struct list_head barriers;
	struct reca_bitset superseded;	/* slots of which the read SSD has nothing current */
	u32 nr_superseded;
	struct reca_backlog backlog;
	struct reca_relay relay;
};

/* life.c. These may sleep. A mirror takes over the operations of @ssd until it is freed. */
u64 reca_mirror_bytes(u32 nr_slots, u32 ram_pages);
struct reca_mirror *reca_mirror_new(struct reca_ssd *ssd, struct reca_arena *arena,
				    struct reca_mirror_client *client,
				    const struct reca_members *members, const bool *lockstep);
void reca_mirror_free(struct reca_mirror *mirror);
/* Before and after the checkpoint of a start. @closed: the last stop was in order. */
int reca_mirror_prepare(struct reca_mirror *mirror, bool closed, bool has_dirty);
int reca_mirror_open(struct reca_mirror *mirror);
/* Brings both SSDs and their labels up to date, and keeps them so while the SSD is suspended. */
int reca_mirror_suspend(struct reca_mirror *mirror);
/* Once this returns, an SSD that has been dropped is not touched again. */
void reca_mirror_release(struct reca_mirror *mirror, enum reca_dev dev);

/* Any context will do for these. A drop returns false if @dev is the last SSD. */
void reca_mirror_stats(struct reca_mirror *mirror, struct reca_status *status);
void reca_mirror_kick(struct reca_mirror *mirror);
bool reca_mirror_drop(struct reca_mirror *mirror, enum reca_dev dev);
void reca_mirror_join(struct reca_mirror *mirror, enum reca_dev dev);

#endif

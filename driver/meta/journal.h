/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The map is stored as a summary for each segment of slots, and a ring of the records since.
 *
 * A commit records the slots that have changed, in rounds of a bounded size. When the ring is three
 * quarters full a sweep starts, which writes the summary of each segment that its records have
 * touched. The tail then moves up to where the sweep began. A summary says only what records have
 * said.
 *
 * The sweep runs ahead in commits that no caller waits for. If changes catch
 * up with it, their commits carry enough of it that the ring cannot fill.
 */
#ifndef RECA_JOURNAL_H
#define RECA_JOURNAL_H

#include "area.h"
#include "io/ssd.h"
#include "ledger.h"

#define RECA_SWEEP_BATCH	32

struct reca_sweep {
	struct reca_bitset touched;	/* segments */
	bool running;			/* others may read this */
	int ahead, forced;		/* and set these */
	u64 start;			/* the head, when it began */
	u64 records;			/* since then */
	u32 room;			/* in the ring, then */
	u32 next, end;			/* segments */

	/* The summaries in the buffer. */
	u32 segments[RECA_SWEEP_BATCH];
	u32 count;
	u32 copies_due;
};

struct reca_journal {
	struct reca_ssd *ssd;
	struct reca_ledger *ledger;
	struct reca_super *super;
	/* Gives a summary its entries. The offline rescue, which holds no map, has its own. */
	int (*summarise)(struct reca_journal *j, u32 segment, struct reca_disk_summary *summary);
	void *source;		/* for that function */
	/*
	 * Optional: is told before a commit writes the superblock, and once both copies are
	 * durable.
	 */
	void (*on_super)(void *owner, struct reca_disk_super *sb, bool durable);
	void *owner;
	struct reca_buf *buf;	/* for a round, or for some summaries */
	u32 buf_blocks, round_blocks;
	int unflushed;		/* the SSD has data that no flush has covered */
	/* the disk has such data, and a record relies on it; never in a pool */
	int disk_unflushed;
	int super_wanted;
	/* the next superblock is to say that a crash drops every clean page */
	bool voids_clean;
	bool clean_void;	/* and it durably does */
	/*
	 * Nothing stored could show which writes a failed flush has lost, so nothing is recorded
	 * after one.
	 */
	bool ends_with_failed_flush, ended;
	/* a flush has failed, and what it may have lost is not marked yet */
	bool assessing;

	spinlock_t lock ____cacheline_aligned;	/* protects the next three */
	struct list_head waiting;		/* for the next commit */
	bool running, again;

	/* The rest belongs to the commit that is running. */
	struct reca_io io;
	struct list_head served;
	u64 tail, head;
	u32 nr_blocks;		/* of records in the buffer, not yet durable */
	u8 *releases;		/* for each of those: the slot's flags that end with it */
	reca_slot_t next_changed;
	u64 next_tail;
	u32 supers_due;
	int error;		/* of the last commit; others may read this */
	struct reca_sweep sweep;
};

/* journal.c */
size_t reca_journal_bytes(u32 nr_slots);
/* After a failure too, the caller exits it. */
int reca_journal_init(struct reca_journal *j, struct reca_ssd *ssd, struct reca_ledger *ledger,
		      struct reca_super *super);
void reca_journal_exit(struct reca_journal *j, struct reca_env *env);

/* For a commit: fills the empty buffer with records, and empties it once they are durable. */
void reca_journal_gather_round(struct reca_journal *j);
void reca_journal_round_durable(struct reca_journal *j);
/* A flush has failed. What it may have lost, and no checksum would show, is never read again. */
void reca_journal_assess_loss(struct reca_journal *j);

/* sweep.c. For a commit, with the buffer empty: is there a sweep, and must it go on now? */
bool reca_sweep_due(struct reca_journal *j);
/* Fills the buffer with the next summaries. False: there are none, and the sweep is over. */
bool reca_sweep_gather(struct reca_journal *j);
/* Adds the next copy of them to the step under way. */
void reca_sweep_write(struct reca_journal *j, struct reca_io *io);
int reca_sweep_summarise(struct reca_journal *j, u32 segment, struct reca_disk_summary *summary);
/* Writes so many @copies of every summary, after which the ring may be emptied. Sleeps. */
int reca_sweep_all(struct reca_journal *j, u32 copies);

/*
 * A scrub ends by writing the summaries afresh, which mends any that has decayed. This sets the
 * walk's end, and takes it a step further if it is past the @units that hold data. False: it is not
 * yet.
 */
bool reca_journal_scrub(struct reca_journal *j, struct reca_walk *walk, u64 units, int *error);

/* Writes every summary afresh, so that no earlier block counts any more. Sleeps. */
int reca_journal_rewrite(struct reca_journal *j);

/* Has the next commit take a sweep a batch further, if there is one. */
static inline void reca_journal_sweep_ahead(struct reca_journal *j)
{
	WRITE_ONCE(j->sweep.ahead, READ_ONCE(j->sweep.running));
}

/* commit.c. Any context will do, but for the last. */

/* A write to a slot has landed. Call it under the lock that changes the slot's entry. */
static inline void reca_journal_note_write(struct reca_journal *j)
{
	if (!READ_ONCE(j->unflushed))
		WRITE_ONCE(j->unflushed, true);
}

/* Is anything that is dirty not durable yet? */
bool reca_journal_behind(struct reca_journal *j);

/*
 * Makes every completed write to the SSD durable, with its mapping, as part of the step that @io
 * has begun.
 */
void reca_journal_commit(struct reca_journal *j, struct reca_io *io);
/* The same, but it commits, and tells of an error, even if nothing is dirty. */
void reca_journal_insist(struct reca_journal *j, struct reca_io *io);
/* Starts a commit that no one waits for. */
void reca_journal_kick(struct reca_journal *j);
/* Forces a commit and waits for it. */
int reca_journal_sync(struct reca_journal *j);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The journal is a ring of records, and the only copy of the map on the SSD.
 *
 * A commit records the slots whose dirty masks have changed, in rounds of a
 * bounded size. When the ring is a third full a sweep starts, which records
 * every dirty slot afresh; the tail then moves up to where the sweep began.
 *
 * The sweep runs ahead in commits that no caller waits for. If changes catch up
 * with it, their rounds carry enough of it to outrun them three to one. So the
 * ring cannot fill, and no commit ever waits for room.
 */
#ifndef RECA_JOURNAL_H
#define RECA_JOURNAL_H

#include "io/ssd.h"
#include "ledger.h"
#include "super.h"

struct reca_journal {
	struct reca_ssd *ssd;
	struct reca_ledger *ledger;
	struct reca_super *super;
	/* Gives a checkpoint its records. The offline rescue, which holds no map, has its own. */
	int (*append_map)(struct reca_journal *j, bool with_clean);
	void *source;		/* for that function */
	struct reca_buf *buf;
	u32 round_blocks;	/* of changes; the buffer has room for the sweep's as well */
	u32 ring_blocks;
	u32 rings;		/* each block is written to all of them */
	int unflushed;		/* the SSD has data that no flush has covered */
	int sweep_ahead;
	int disk_unflushed;	/* the disk has such data, and a record is to map it */

	spinlock_t lock ____cacheline_aligned;	/* protects the next two */
	struct list_head waiting;		/* for the next commit */
	bool running;

	/* The rest belongs to the commit that is running. */
	struct reca_io io;
	struct list_head served;
	u64 epoch, tail, head;
	u32 nr_blocks;		/* in the buffer, not yet durable */
	reca_slot_t next_changed;
	bool sweeping;		/* others may read this */
	reca_slot_t next_swept;
	u64 sweep_start;
	u64 sweep_due;		/* how far changes may get before the sweep must move */
	u32 supers_due;
};

u32 reca_journal_min_blocks(u32 nr_slots);
size_t reca_journal_bytes(u32 nr_slots);
int reca_journal_init(struct reca_journal *j, struct reca_ssd *ssd, struct reca_ledger *ledger,
		      struct reca_super *super);

/* How many blocks the buffer holds. */
u32 reca_journal_buf_blocks(const struct reca_journal *j);

/* A read, with no buffer yet, of @blocks from @sequence on; fewer if the ring ends first. */
struct reca_transfer reca_journal_transfer(const struct reca_disk_super *sb, u32 ring, u64 sequence,
					   u32 blocks);

/* The next piece of the buffer, after the @done blocks before it. */
struct reca_transfer reca_journal_write(const struct reca_journal *j, u32 ring, u32 done);

/* For a commit: fills the empty buffer with records, and empties it once they are durable. */
void reca_journal_gather_round(struct reca_journal *j);
void reca_journal_round_durable(struct reca_journal *j);

/* A write to a held slot has landed. Call it under the lock that changes the slot's masks. */
static inline void reca_journal_note_write(struct reca_journal *j)
{
	if (!READ_ONCE(j->unflushed))
		WRITE_ONCE(j->unflushed, true);
}

/* Is anything that is dirty not durable yet? */
bool reca_journal_behind(struct reca_journal *j);

/* Has the next commit take a sweep a full round further, if there is one. */
static inline void reca_journal_sweep_ahead(struct reca_journal *j)
{
	WRITE_ONCE(j->sweep_ahead, READ_ONCE(j->sweeping));
}

/*
 * Makes every completed write to the SSD durable, with its mapping, as part of
 * the step that @io has begun. Any context will do.
 */
void reca_journal_commit(struct reca_journal *j, struct reca_io *io);

/* Would a checkpoint at @head leave the blocks before it alone? The ring is sized for that. */
bool reca_journal_can_checkpoint(const struct reca_disk_super *sb, u64 head);

/*
 * Starts a new journal with the whole map, and gives the superblock its @state.
 * Sleeps, and needs the map to itself.
 */
int reca_journal_checkpoint(struct reca_journal *j, u32 state);

/* For append_map: records the entry's valid sectors, if it has any. */
int reca_journal_append(struct reca_journal *j, reca_page_t page, struct reca_entry entry);

/* Reads the journal that @sb points at, and hands each record to @apply once it is checked. */
struct reca_replay {
	const struct reca_disk_super *sb;
	struct reca_buf *buf;
	u32 buf_blocks;
	int (*read)(struct reca_replay *r, const struct reca_transfer *t);
	void (*apply)(struct reca_replay *r, const struct reca_disk_record *record);
	u64 sequence;		/* of the block that is being applied, or of the next */
	u32 ring;
	u64 first, end;		/* the sequence numbers in the buffer */
};

/* Finds the journal's head, and leaves it in @r->sequence. */
int reca_replay_all(struct reca_replay *r, char *why);
int reca_replay_range(struct reca_replay *r, u64 from, u64 to, char *why);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The backup: a copy of a volume's map on its disk, from which the disk's blocks can be saved once
 * the SSD has died. The driver never goes by it.
 *
 * side		one of two whole copies, each with a header
 * segment	one 4 KiB block of a side
 * pass		writes the segments that a side lacks, and then its header
 *
 * Passes take the sides in turn, so a crash tears only one. The backup may lag behind the map, but
 * neither side may be wrong about whose data a home has. So a home that is given up is withheld
 * from its next user until a pass over each side has recorded that. Where the backup may lag,
 * intent.h says.
 */
#ifndef RECA_BACKUP_H
#define RECA_BACKUP_H

#include "intent.h"
#include "lib/bitset.h"
#include "lib/marks.h"

struct reca_tier;

/* Slots whose block's home is withheld. They count as in hand. */
struct reca_handover {
	struct reca_bitset released;	/* under the tier's lock */

	/* Only the backup's work changes the rest, and the last two under that lock. */
	struct reca_bitset waiting;	/* they were released before some pass began */
	u32 passes_left;		/* until those are vacant; 0: there are none */
	u32 batches;			/* that have become vacant */
};

enum reca_backup_step {
	RECA_BACKUP_FLUSH,
	RECA_BACKUP_SEGMENTS,
	RECA_BACKUP_HEADER,
	RECA_BACKUP_VOID
};

struct reca_backup_pass {
	bool active;
	u32 side;
	u32 first, count;	/* the segments in the buffer; those before them are written */
	bool needs_flush;	/* before those in the buffer are */
	enum reca_backup_step step;
	u32 failures;		/* in a row */
	u64 began;		/* in seconds since 1970 */
};

struct reca_backup {
	struct reca_work work;
	struct reca_timer timer;
	bool kept;			/* the map fits its room */
	bool stopping;
	bool noticed;			/* the work knows that there are changes */
	u64 delay_ns;			/* from a change to its pass */
	u32 most_segments;		/* in one transfer */
	u32 awaited;			/* the mover waits until so many batches are vacant */
	struct reca_marks changed[RECA_BACKUP_SIDES];	/* segments */
	struct reca_handover handover;
	struct reca_intent intent;

	/* The rest belongs to the work, but for the result of a step. */
	struct reca_disk_super *super;	/* as it was when the volume last resumed */
	u64 generation;
	u32 headers_due;
	/* the homes that were vacant at the start are still withheld */
	bool starting;
	struct reca_backup_pass pass;
	struct reca_buf *buf;
	struct reca_io io;
	enum { RECA_BACKUP_RESTS, RECA_BACKUP_RUNS, RECA_BACKUP_DONE } state;
	u64 due_at;			/* of the next pass, or 0 */
	u64 step_began, step_ended;
};

/* sides.c: where things lie. */

static inline u32 reca_homes_start(const struct reca_disk_super *sb)
{
	return le32_to_cpu(sb->homes_start) ?: RECA_TIER_DISK_START;
}

static inline u32 reca_backup_segments(u32 ssd_blocks)
{
	return DIV_ROUND_UP(ssd_blocks, RECA_BACKUP_RECORDS);
}

/* Where a new volume's homes are to start. */
u32 reca_backup_reserve(u32 ssd_blocks, u64 disk_pages);
/* Of the SSD, for which it has room. */
u64 reca_backup_most_blocks(const struct reca_disk_super *sb);
bool reca_backup_fits(const struct reca_disk_super *sb);
u32 reca_backup_salt(const struct reca_disk_super *sb);
struct reca_transfer reca_side_transfer(const struct reca_disk_super *sb, enum reca_op op, u32 side,
					u32 first, u32 count, struct reca_buf *buf);
struct reca_transfer reca_intent_transfer(enum reca_op op, struct reca_buf *buf);
/* Reads a side's header into the buffer. Fails as reca_block_check(), or as the disk. It sleeps. */
int reca_side_read_header(struct reca_env *env, u32 side, const u8 *uuid, struct reca_buf *buf);

/* pass.c */

/*
 * After a change to the slot or the extra of this @number, or under its lock. Any context will do.
 */
void reca_backup_note(struct reca_tier *tier, u32 number);
void reca_pass_begin(struct reca_tier *tier);
/* The transfer that comes next. @state is for the header. */
struct reca_transfer reca_pass_next_step(struct reca_tier *tier, u32 state);
void reca_pass_end_step(struct reca_tier *tier, int error);
/* The disk fails every write, so no one is to wait for the backup. */
bool reca_pass_is_stuck(const struct reca_backup *b);
/* These sleep. The first comes before the volume is written, and the second at a stop. */
int reca_backup_open(struct reca_tier *tier);
void reca_backup_close(struct reca_tier *tier, bool disk_is_flushed);
/*
 * With no task running: brings both sides up to date now, sizes included, or makes them void. It
 * sleeps.
 */
int reca_backup_catch_up(struct reca_tier *tier);

/* handover.c */

/* Under the tier's lock. The home of the block in this slot becomes vacant, now or later. */
void reca_home_release(struct reca_tier *tier, u32 number);
void reca_handover_withhold_all(struct reca_tier *tier);
void reca_handover_begin_pass(struct reca_tier *tier);
void reca_handover_end_pass(struct reca_tier *tier);
/* The count of batches at which every home that is withheld now will be vacant. */
u32 reca_handover_ticket(struct reca_tier *tier);
bool reca_handover_is_before(struct reca_tier *tier, u32 ticket);

/* backup.c */

u64 reca_backup_bytes(u32 ssd_blocks);
/* After a failure too, the caller exits it. */
int reca_backup_init(struct reca_tier *tier);
void reca_backup_exit(struct reca_tier *tier);
void reca_backup_kick(struct reca_tier *tier);
void reca_backup_resume(struct reca_tier *tier);
/* A step in flight is one of the SSD's tasks. The second is for when those have ended. */
void reca_backup_stop(struct reca_tier *tier);
void reca_backup_rest(struct reca_tier *tier);
/*
 * Are homes withheld that will become vacant? The backup then makes haste, and kicks the demoter.
 */
bool reca_backup_withholds(struct reca_tier *tier);
/* The mover is to wait for the homes that are withheld now. It is kicked once they are vacant. */
void reca_backup_await(struct reca_tier *tier);
bool reca_backup_is_awaited(struct reca_tier *tier);

#endif

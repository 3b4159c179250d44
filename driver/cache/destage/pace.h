/* SPDX-License-Identifier: GPL-2.0 */
/* When to destage, and how hard. */
#ifndef RECA_PACE_H
#define RECA_PACE_H

#include "meta/journal.h"

struct reca_pace_knobs {
	u32 dirty_high;		/* percent of the slots */
	u32 dirty_low;		/* as it was set, so that the two may be set in either order */
	u32 idle_clean_seconds;	/* 0: never */
	u64 drain_rate;		/* bytes a second; 0: as the callers allow */
};

/* Who wants the dirty data gone. */
struct reca_cleaning {
	atomic_t waiters;
	bool once;		/* until nothing is dirty */
	bool write_back;	/* false: the write policy allows no dirty data */
};

struct reca_pace {
	struct reca_journal *journal;
	struct reca_share *share;
	struct reca_disk *disk;
	struct reca_work *on_idle;
	const struct reca_pace_knobs *knobs;
	struct reca_cleaning *cleaning;
	/*
	 * Optional: the slots that the marks and the limit are fractions of, if those are not all.
	 */
	u32 (*room)(struct reca_pace *pace);
	/* dirty data has reached its limit, and is still above the high mark */
	bool behind;
	bool requested;		/* since the destager last looked */

	/* The destager's own. */
	/* dirty data is on its way down from the high mark */
	bool above_low ____cacheline_aligned;
	u32 nr_slots;		/* the room, as of the last orders */
	u64 last_look, last_request;
	u32 failures;		/* batches in a row that got nothing done */
	u64 retry_at;
	u64 rate_in_force;
	u64 paid_until;		/* when that rate will have caught up with the jobs started */
	u32 started;		/* pages, since the last orders */
	u64 timed_since;	/* or 0, outside a drain */
	u64 timed_pages;
	u64 pages_a_second;
	u32 seconds_left;	/* may be read at any time */
};

/* What the destager should do now. */
struct reca_orders {
	bool destage;		/* there is work to do, though maybe not this instant */
	u32 pages;		/* how much */
	u64 disk_ns;		/* of the disk's time to have in flight */
	u64 job_ns;		/* and in one job */
	u32 ssd_pages;		/* to read at once */
	bool commit;
	u32 alarm;		/* look again when so many slots are dirty... */
	u64 delay;		/* ...or after so long, if not zero */
};

/* The caller has set the fields before @room. */
void reca_pace_init(struct reca_pace *pace);

/* @pending: dirty slots that the destager is already dealing with. */
struct reca_orders reca_pace_orders(struct reca_pace *pace, u32 pending);
/* Have the jobs that were started on these orders left room for another? */
bool reca_pace_wants_more(const struct reca_pace *pace, const struct reca_orders *orders);
void reca_pace_note_start(struct reca_pace *pace, u32 pages);
void reca_pace_note_written(struct reca_pace *pace, u32 pages);
void reca_pace_note_batch(struct reca_pace *pace, bool failed);

void reca_pace_forget_failures(struct reca_pace *pace);
bool reca_pace_stuck(const struct reca_pace *pace);

/* Dirty data is at its limit. */
bool reca_pace_full(struct reca_pace *pace);

static inline u32 reca_pace_room(struct reca_pace *pace)
{
	return pace->room ? pace->room(pace) : reca_map_size(pace->journal->ledger->map);
}

/* The room whose limit is so many slots. */
static inline u64 reca_pace_room_for(u32 limit)
{
	return (u64)limit + limit / 15;
}

/* Does the disk lack the time to take what is written back? */
static inline bool reca_pace_behind(const struct reca_pace *pace)
{
	return READ_ONCE(pace->behind);
}

static inline bool reca_cleaning_asked(const struct reca_cleaning *cleaning)
{
	return atomic_read(&cleaning->waiters) || READ_ONCE(cleaning->once);
}

static inline u32 reca_pace_dirty_low(const struct reca_pace_knobs *knobs)
{
	return min_t(u32, READ_ONCE(knobs->dirty_low), READ_ONCE(knobs->dirty_high));
}

static inline void reca_pace_note_request(struct reca_pace *pace)
{
	if (!READ_ONCE(pace->requested))
		WRITE_ONCE(pace->requested, true);
}

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/* When to destage, and how hard. */
#ifndef RECA_PACE_H
#define RECA_PACE_H

#include "io.h"

#define RECA_MAX_DESTAGES	8

struct reca_pace {
	struct reca_store *store;
	bool requested;		/* since the destager last looked */

	atomic_t disk_users ____cacheline_aligned;
	bool wants_idle;	/* kick the destager when the disk falls idle */
	u64 disk_idle_since;

	/* The destager's own. */
	bool above_low;		/* dirty data passed the high mark and is on its way down */
	u64 last_request;
	u64 last_commit;
	u32 failures;		/* batches in a row that got nothing done */
	u64 retry_at;
};

/* What the destager should do now. */
struct reca_orders {
	bool destage;		/* there is work to do, though maybe not this instant */
	u32 depth;		/* destages to have in flight */
	bool gently;		/* callers are using the SSD */
	bool commit;
	u32 alarm;		/* look again when so many slots are dirty... */
	u64 delay;		/* ...or after so long, if not zero */
};

void reca_pace_init(struct reca_pace *pace, struct reca_store *store);

/* @pending: dirty slots that the destager is already dealing with. */
struct reca_orders reca_pace_orders(struct reca_pace *pace, u32 pending);
void reca_pace_note_batch(struct reca_pace *pace, bool failed);

void reca_pace_forget_failures(struct reca_pace *pace);
bool reca_pace_stuck(const struct reca_pace *pace);

/* Dirty data is at its limit. */
bool reca_pace_full(const struct reca_pace *pace);

/* Have callers used the disk within so long? */
bool reca_pace_disk_busy(struct reca_pace *pace, u64 ns);

/* Around each use of the disk on a caller's behalf. */
void reca_pace_disk_get(struct reca_pace *pace);
void reca_pace_disk_put(struct reca_pace *pace);

static inline void reca_pace_note_request(struct reca_pace *pace)
{
	if (!READ_ONCE(pace->requested))
		WRITE_ONCE(pace->requested, true);
}

#endif

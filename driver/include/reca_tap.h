/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A tap shows user space the requests of one cache, and may take advice on them.
 * RECA_IOC_TAP turns an open /dev/reca-control into one. This is ABI.
 *
 * read() gives whole events, oldest first, and 0 once the cache has stopped. It
 * blocks unless O_NONBLOCK is set; poll() works. No request ever waits for the
 * reader: the oldest events are overwritten, which leaves a gap in the numbers.
 *
 * write() takes whole hints, if the tap was made with RECA_F_ADVISE. A hint that
 * is late or makes no sense is counted and passed over.
 */
#ifndef RECA_TAP_H
#define RECA_TAP_H

#include <linux/types.h>

#define RECA_TAP_EVENTS		65536	/* that a tap keeps for its reader */
#define RECA_MAX_TAPS		8	/* on one cache, of which one may advise */
/* A hint is late once this many requests have followed its own. */
#define RECA_HINT_PATIENCE	256

enum reca_event_op {
	RECA_EVENT_READ,
	RECA_EVENT_WRITE,
	RECA_EVENT_FLUSH,
	RECA_EVENT_DISCARD,
	RECA_EVENT_ZERO,
};

#define RECA_EVENT_FUA		(1U << 0)
#define RECA_EVENT_PREFLUSH	(1U << 1)
#define RECA_EVENT_META		(1U << 2)

struct reca_event {
	__u64 number;		/* from 1 */
	__u64 time;		/* monotonic, in ns */
	__u64 sector;
	__u32 sectors;
	__u32 pid;		/* of the process that submitted it, or 0 */
	__u8 op;
	__u8 flags;
	__u8 reserved[6];
};

/* Not to cache a request's pages, or how long they are likely to be worth their room. */
enum reca_hint_verdict {
	RECA_HINT_IGNORE,
	RECA_HINT_SOON,
	RECA_HINT_MEAN,
	RECA_HINT_LATE,
	RECA_NR_HINTS
};

/* Which pages are worth the SSD, of those that have been or will be fetched for a read. */
enum reca_hint_keep {
	RECA_HINT_KEEP_UNSAID,	/* the hint is a verdict alone, and its @ahead is 0 */
	RECA_HINT_KEEP_NONE,
	RECA_HINT_KEEP_OWN,	/* those that it reads */
	/* if it has missed, the neighbours that are not read while they wait in RAM */
	RECA_HINT_KEEP_UNUSED,
	RECA_HINT_KEEP_ALL,
	RECA_NR_HINT_KEEPS
};

#define RECA_HINT_MAX_AHEAD	1024

/*
 * On a read or a write. Numbers must go up, and may skip.
 *
 * Hints with a @keep steer the fetches: a miss leaves the pages after it to its hint, which
 * should come while the disk is still at work on it. The class's policy then evicts, and of
 * the verdicts only RECA_HINT_IGNORE counts, for pages that @keep does not want. With a pinned
 * line size, only the verdict does.
 */
struct reca_hint {
	__u64 number;
	__u8 verdict;
	__u8 reserved[4];
	__u8 keep;
	__u16 ahead;		/* pages to fetch after a read, if it has missed */
};

#endif

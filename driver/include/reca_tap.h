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

/* On a read or a write. Numbers must go up, and may skip. */
struct reca_hint {
	__u64 number;
	__u8 verdict;
	__u8 reserved[7];
};

#endif

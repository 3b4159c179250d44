/* SPDX-License-Identifier: GPL-2.0 */
/* A map too large for memory, seen a window of slots at a time. Each is replayed afresh. */
#ifndef RECA_WINDOW_H
#define RECA_WINDOW_H

#include "engine.h"

#define WINDOW_STRETCHES	4096
#define WINDOW_MIN_SLOTS	16

struct window_slot {
	u64 page : 40;
	u64 valid : 8;
	u64 dirty : 8;
	u64 unreadable : 1;
};

/* The slots that some blocks of the journal speak of. A window skips the stretches that miss it. */
struct window_stretch {
	u32 first, end;
};

struct window {
	struct window_slot *slots;
	u32 first, count;		/* the slots that are in view */
	u32 room;
	bool loaded;			/* they are as the journal has them */
	bool checked;			/* the journal has been read whole */
	struct reca_engine *engine;	/* only its SSD is used */
	struct reca_disk_super super;	/* with the journal's true head */
	struct reca_replay replay;
	struct window_stretch stretches[WINDOW_STRETCHES];
	char why[RECA_MESSAGE_SIZE];	/* what is wrong with the journal */
};

/* Takes about @bytes, and checks every block and record of the journal that @sb points at. */
int window_open(struct window *w, struct reca_engine *engine, const struct reca_disk_super *sb,
		size_t bytes);
void window_close(struct window *w);

/* Goes by the checkpoint that the engine has just written from now on. */
int window_follow(struct window *w);

/* Shows @visit each window in turn, until it fails. If it changes a slot it must clear @loaded. */
int window_sweep(struct window *w, int (*visit)(struct window *w, void *arg), void *arg);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The scores of lines that are not cached, in a table of fixed size. A new
 * line overwrites an old one, and two lines are now and then mistaken for each
 * other: this is only advice.
 */
#ifndef RECA_HISTORY_H
#define RECA_HISTORY_H

#include "reca_env.h"

struct reca_history_entry {
	u32 tag;	/* never zero in a used entry */
	u32 score;
};

struct reca_history {
	struct reca_history_entry *entries;
	u32 size;
};

void reca_history_put(struct reca_history *history, u64 line, u32 score);

/* Finds the line's score and forgets it. */
bool reca_history_take(struct reca_history *history, u64 line, u32 *score);

#endif

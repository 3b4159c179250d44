/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a policy remembers of lines that are not cached, in a table of bounded
 * size. Each set drops its least recent entry, and two lines are now and then
 * mistaken for each other: this is only advice.
 */
#ifndef RECA_HISTORY_H
#define RECA_HISTORY_H

#include "reca_env.h"

#define RECA_HISTORY_WAYS	4

struct reca_history_entry {
	u32 tag;	/* never zero in a used entry */
	u32 value;
};

struct reca_history_set {
	struct reca_history_entry ways[RECA_HISTORY_WAYS];	/* the most recent first */
};

struct reca_history {
	struct reca_history_set *sets;
	u32 nr_sets;
};

void reca_history_put(struct reca_history *history, u64 key, u32 value);

/* Finds the key's value and forgets it. */
bool reca_history_take(struct reca_history *history, u64 key, u32 *value);

/* For a policy that matches entries in its own way. */
struct reca_history_set *reca_history_set_of(struct reca_history *history, u64 key, u32 *tag);
void reca_history_push(struct reca_history_set *set, u32 tag, u32 value);

#endif

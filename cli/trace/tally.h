/* SPDX-License-Identifier: GPL-2.0 */
/* A table from numbers to numbers, all of which start as zero. So does the struct. */
#ifndef RECA_TRACE_TALLY_H
#define RECA_TRACE_TALLY_H

#include "util.h"

struct tally {
	struct tally_entry {
		u64 key;	/* plus one */
		u64 value;
	} *entries;
	size_t count, room;
};

/* The pointer holds until the next call. */
u64 *tally_at(struct tally *tally, u64 key);
u64 tally_get(const struct tally *tally, u64 key);
void tally_free(struct tally *tally);

#endif

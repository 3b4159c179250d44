/* SPDX-License-Identifier: GPL-2.0 */
/* Reads a stopped cache's pages from its SSDs, and tells a good copy from a bad one. */
#ifndef RECA_READER_H
#define RECA_READER_H

#include "io/checksum.h"
#include "window.h"

/* Some sectors of one block of the SSDs. */
struct stored_page {
	u64 block;
	u64 address;	/* seeds the checksum */
	u32 sum;
	u8 mask;
	bool dirty;
	bool lost;
};

/* The masks have a bit for each SSD. */
struct reader {
	struct reca_env *env;
	struct reca_buf *buf;	/* the copy that was last read */
	u32 present;
	u32 believed;		/* it has every dirty page that was flushed */
	u32 has_dirty;		/* and those that the journal has besides */
	u32 has_clean;
};

/* The cause of a failure is in @w->why. */
int reader_open(struct reader *r, struct window *w, const struct reca_members *members,
		u32 present);

/* What a slot of a cache holds. */
struct stored_page reader_page_of(const struct window *w, u32 index);

/* Can the copy on @dev be read, and does it match its checksum, if it has one? */
bool reader_is_good(struct reader *r, enum reca_dev dev, struct stored_page page);

/*
 * Leaves a good copy of a dirty page in the buffer, and returns its SSD. RECA_DISK: there is none.
 */
enum reca_dev reader_find_copy(struct reader *r, struct stored_page page);

#endif

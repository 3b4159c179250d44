/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A device's contents, behind a volatile write cache. A sector is a 64-bit
 * token, so that a whole device can be copied for every cut: data is a stamp,
 * and metadata is the number of a 512-byte blob.
 */
#ifndef MEDIUM_H
#define MEDIUM_H

#include "explore.h"

#define TOKEN_GARBAGE	0x7fffffffffffffffULL
/*
 * On a device, a sector that fails its reads until it is written. From the cache, one whose read
 * has failed.
 */
#define TOKEN_UNREADABLE	(TOKEN_GARBAGE - 2)

struct unflushed {
	u64 token;
	u32 sector;
	u32 write;	/* which one put it here */
	u32 completed;	/* when, or 0 if it has not */
	bool doomed;
};

struct medium {
	u32 sectors;
	u64 *current, *durable;
	struct unflushed *log;
	size_t count, room;
	u32 clock;
};

void medium_init(struct medium *m, u32 sectors);
void medium_exit(struct medium *m);
/* The new sectors hold garbage. */
void medium_grow(struct medium *m, u32 sectors);

/* Makes @to what a power cut could leave of @from. */
void medium_cut(struct medium *to, const struct medium *from);

/* Makes @to a copy of @from, cache and all: a crash that leaves the power on. */
void medium_copy(struct medium *to, const struct medium *from);

static inline u32 medium_tick(struct medium *m)
{
	return ++m->clock;
}

void medium_write(struct medium *m, u32 write, u32 sector, u64 token);
void medium_complete(struct medium *m, u32 write, bool fua);

/* Covers only the writes that had completed when it was issued. */
void medium_flush(struct medium *m, u32 issued);

/* The doomed entries of its log are as if they had never been written. */
void medium_forget(struct medium *m);

bool medium_being_written(const struct medium *m, u32 sector);

u64 token_of(const void *sector);
void token_bytes(u64 token, void *sector);
/* Each reading of the same metadata makes a new blob. */
bool tokens_alike(u64 a, u64 b);

/* Blobs made since the mark are forgotten. */
size_t tokens_mark(void);
void tokens_release(size_t mark);

#endif

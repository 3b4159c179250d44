/* SPDX-License-Identifier: GPL-2.0 */
#ifndef TESTS_SAMPLE_H
#define TESTS_SAMPLE_H

#include "host.h"

#define SAMPLE_DISK_SECTORS	16384

enum sample_kind {
	SAMPLE_CACHE,
	SAMPLE_SOLE_WRITER,	/* its clean pages outlast a crash */
	SAMPLE_PAIR,
	SAMPLE_FLUSH_BOTH,
	SAMPLE_TIER,
	NR_SAMPLE_KINDS
};

static inline bool sample_is_pair(enum sample_kind kind)
{
	return kind == SAMPLE_PAIR || kind == SAMPLE_FLUSH_BOTH;
}

/*
 * Makes a cache and uses it, the same way each time, until its journal has
 * wrapped and it holds clean, dirty and partial pages; or a tiered volume,
 * until it has blocks in every kind of place. All is flushed at the end, and it
 * is left running. Each write goes to @mirror too; with none, all data is zeroes.
 */
void sample_run(struct host *host, enum sample_kind kind, u8 *mirror);

/* More of such requests, and a flush. Each write bears its number, from @first on. */
void sample_requests(struct host *host, u8 *mirror, u32 first, u32 count);

/* A line of text for each sector, so that images compress well and can be read. */
void sample_stamp(u8 *data, u64 sector, u32 sectors, u32 version);

#endif

/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A page's checksum is the CRC-32C of its 4 KiB, with zeroes for the sectors that it lacks.
 * The seed is the page's address, so a write that lands elsewhere, or nowhere, shows.
 *
 * The last four bytes of each sector then go in again. A block that ends in its own CRC-32C,
 * as ext4's superblock does, would otherwise have the same checksum in every version.
 */
#ifndef RECA_CHECKSUM_H
#define RECA_CHECKSUM_H

#include "reca_types.h"

/* The page has none, and is believed. One page in four billion comes out so by chance. */
#define RECA_NO_SUM	0

/* Some sectors of a page, which lie in one block of a buffer. */
struct reca_page_data {
	struct reca_buf *buf;
	u32 block;
	u8 mask;
};

u32 reca_sum(struct reca_env *env, u64 address, struct reca_page_data data);

/* The checksum of a page that had @sum, once it has these sectors too. */
u32 reca_sum_extend(struct reca_env *env, u32 sum, struct reca_page_data data);

static inline bool reca_sum_matches(struct reca_env *env, u32 sum, u64 address,
				    struct reca_page_data data)
{
	return sum == RECA_NO_SUM || reca_sum(env, address, data) == sum;
}

#endif

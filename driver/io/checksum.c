// SPDX-License-Identifier: GPL-2.0
#include "checksum.h"

#define SECTOR_BYTES	(1 << SECTOR_SHIFT)

static const u8 zeroes[SECTOR_BYTES] ____cacheline_aligned;

static inline u32 tail_of(const u8 *sector)
{
	return *(const u32 *)(sector + SECTOR_BYTES - sizeof(u32));
}

static u32 crc_of_part(u32 crc, const u8 *bytes, u8 mask)
{
	u32 tails[RECA_PAGE_SECTORS];

	for (u32 i = 0; i < RECA_PAGE_SECTORS; i++, bytes += SECTOR_BYTES) {
		crc = reca_env_crc32c(crc, mask & BIT(i) ? bytes : zeroes, SECTOR_BYTES);
		tails[i] = mask & BIT(i) ? tail_of(bytes) : 0;
	}
	return reca_env_crc32c(crc, tails, sizeof(tails));
}

static inline u32 crc_of(u32 crc, struct reca_page_data data)
{
	const u8 *bytes = reca_buf_block(data.buf, data.block);
	u32 tails[RECA_PAGE_SECTORS];

	if (unlikely(data.mask != RECA_WHOLE_PAGE))
		return crc_of_part(crc, bytes, data.mask);
#pragma GCC unroll 8
	for (u32 i = 0; i < RECA_PAGE_SECTORS; i++)
		tails[i] = tail_of(bytes + i * SECTOR_BYTES);
	return reca_env_crc32c(reca_env_crc32c(crc, bytes, RECA_PAGE_BYTES), tails, sizeof(tails));
}

u32 reca_sum(struct reca_env *env, u64 address, struct reca_page_data data)
{
	return reca_env_has_data(env) ? crc_of(~(u32)(address ^ address >> 32 << 24), data) : 1;
}

/* A CRC is linear, so the old sectors need not be read. */
u32 reca_sum_extend(struct reca_env *env, u32 sum, struct reca_page_data data)
{
	return sum == RECA_NO_SUM || !reca_env_has_data(env) ? sum : sum ^ crc_of(0, data);
}

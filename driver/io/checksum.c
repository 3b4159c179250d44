// SPDX-License-Identifier: GPL-2.0
#include "checksum.h"

#define SECTOR_BYTES	(1 << SECTOR_SHIFT)

static u32 crc_of(u32 crc, struct reca_page_data data)
{
	static const u8 zeroes[SECTOR_BYTES] ____cacheline_aligned;
	const u8 *bytes = reca_buf_block(data.buf, data.block);
	u32 tails[RECA_PAGE_SECTORS];

	if (likely(data.mask == RECA_WHOLE_PAGE))
		crc = reca_env_crc32c(crc, bytes, RECA_PAGE_BYTES);
	for (u32 i = 0; i < RECA_PAGE_SECTORS; i++, bytes += SECTOR_BYTES) {
		const u8 *sector = data.mask & BIT(i) ? bytes : zeroes;

		if (unlikely(data.mask != RECA_WHOLE_PAGE))
			crc = reca_env_crc32c(crc, sector, SECTOR_BYTES);
		memcpy(&tails[i], sector + SECTOR_BYTES - sizeof(*tails), sizeof(*tails));
	}
	return reca_env_crc32c(crc, tails, sizeof(tails));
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

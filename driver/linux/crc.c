// SPDX-License-Identifier: GPL-2.0
/* The checksums of metadata and of data. */
#include "device.h"

u32 reca_env_crc32(u32 crc, const void *data, size_t bytes)
{
	return ~crc32_le(~crc, data, bytes);
}

#ifdef CONFIG_X86_64
/*
 * Every hit has a page to check, often in an interrupt. The kernel's CRC is fast only where it may
 * use the FPU, and must save its state first. Four quarters side by side need no FPU, and keep the
 * instruction just as busy.
 */
#define LANES		4
#define LANE_BYTES	(RECA_PAGE_BYTES / LANES)
#define LANE_WORDS	(LANE_BYTES / sizeof(u64))

/* What each byte of a CRC becomes over a quarter's zeroes. */
static u32 shifts[sizeof(u32)][256] __ro_after_init;

void __init reca_crc_init(void)
{
	for (u32 i = 0; i < ARRAY_SIZE(shifts); i++)
		for (u32 byte = 0; byte < 256; byte++)
			shifts[i][byte] = reca_crc32c(byte << 8 * i, page_address(ZERO_PAGE(0)),
						      LANE_BYTES);
}

static u32 shift(u32 crc)
{
	return shifts[0][crc & 0xff] ^ shifts[1][crc >> 8 & 0xff] ^ shifts[2][crc >> 16 & 0xff] ^
	       shifts[3][crc >> 24];
}

static u32 crc_of_page(u32 crc, const u64 *words)
{
	u64 lanes[LANES] = { crc };

	for (const u64 *end = words + LANE_WORDS; words < end; words += 16) {
#pragma GCC unroll 64
		for (u32 i = 0; i < 16 * LANES; i++)
			asm("crc32q %1, %0"
			    : "+r"(lanes[i % LANES])
			    : "m"(words[i % LANES * LANE_WORDS + i / LANES]));
	}
	return shift(shift(shift(lanes[0]) ^ lanes[1]) ^ lanes[2]) ^ lanes[3];
}

static u32 crc_of_words(u64 crc, const u64 *words, size_t bytes)
{
	for (; bytes >= sizeof(*words); bytes -= sizeof(*words), words++)
		asm("crc32q %1, %0" : "+r" (crc) : "m" (*words));
	return bytes ? reca_crc32c(crc, (const void *)words, bytes) : crc;
}

u32 reca_env_crc32c(u32 crc, const void *data, size_t bytes)
{
	if (!cpu_feature_enabled(X86_FEATURE_XMM4_2))
		return reca_crc32c(crc, data, bytes);
	return bytes == RECA_PAGE_BYTES ? crc_of_page(crc, data) : crc_of_words(crc, data, bytes);
}
#else
void __init reca_crc_init(void)
{
}

u32 reca_env_crc32c(u32 crc, const void *data, size_t bytes)
{
	return reca_crc32c(crc, data, bytes);
}
#endif

// SPDX-License-Identifier: GPL-2.0
/* CRC-32C, which zlib lacks. A library for it would have to go into every initramfs. */
#include "reca_env.h"

#define POLYNOMIAL	0x82f63b78

static u32 table[256];

__attribute__((__constructor__)) static void make_table(void)
{
	for (u32 i = 0; i < ARRAY_SIZE(table); i++) {
		table[i] = i;
		for (int bit = 0; bit < 8; bit++)
			table[i] = table[i] >> 1 ^ (table[i] & 1 ? POLYNOMIAL : 0);
	}
}

#ifdef __x86_64__
/* The sanitizers would check each word, and so take most of a test's time. */
__attribute__((__target__("sse4.2"), __no_sanitize__("address", "undefined")))
static size_t add_words(u32 *crc, const void *data, size_t bytes)
{
	typedef u64 __attribute__((__may_alias__, __aligned__(1))) word_t;
	const word_t *words = data;
	u64 sum = *crc;

	if (!__builtin_cpu_supports("sse4.2"))
		return 0;
	for (size_t i = 0; i < bytes / sizeof(*words); i++)
		sum = __builtin_ia32_crc32di(sum, words[i]);
	*crc = sum;
	return round_down(bytes, sizeof(*words));
}
#else
#define add_words(crc, data, bytes)	0
#endif

u32 reca_env_crc32c(u32 crc, const void *data, size_t bytes)
{
	for (size_t i = add_words(&crc, data, bytes); i < bytes; i++)
		crc = crc >> 8 ^ table[(crc ^ ((const u8 *)data)[i]) & 0xff];
	return crc;
}

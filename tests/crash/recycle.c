// SPDX-License-Identifier: GPL-2.0
/*
 * ASan maps each large block afresh, and the page faults of every crash point's machine would take
 * half of a run. So the linker sends these calls here, where a freed block waits, poisoned.
 */
#include <sanitizer/asan_interface.h>

#include "explore.h"

#define LARGE	(128 << 10)

static struct block {
	void *memory;
	size_t alignment, bytes;
	bool used;
} blocks[16];

#define for_each_block(b)	for (struct block *b = blocks; b < blocks + ARRAY_SIZE(blocks); b++)

static struct block *take_block(size_t alignment, size_t bytes)
{
	static size_t hand;

	for_each_block(b)
		if (!b->used && b->bytes == bytes && b->alignment == alignment)
			return b;
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		struct block *b = &blocks[hand++ % ARRAY_SIZE(blocks)];

		if (b->used)
			continue;
		ASAN_UNPOISON_MEMORY_REGION(b->memory, b->bytes);
		__real_free(b->memory);
		*b = (struct block){ .alignment = alignment, .bytes = bytes };
		if (__real_posix_memalign(&b->memory, alignment, bytes))
			fail("out of memory");
		return b;
	}
	return NULL;
}

int __wrap_posix_memalign(void **memory, size_t alignment, size_t bytes)
{
	struct block *b = bytes >= LARGE ? take_block(alignment, bytes) : NULL;

	if (!b)
		return __real_posix_memalign(memory, alignment, bytes);
	b->used = true;
	ASAN_UNPOISON_MEMORY_REGION(b->memory, bytes);
	*memory = b->memory;
	return 0;
}

void __wrap_free(void *memory)
{
	for_each_block(b) {
		if (!memory || b->memory != memory)
			continue;
		if (!b->used)
			fail("a block was freed twice");
		b->used = false;
		ASAN_POISON_MEMORY_REGION(b->memory, b->bytes);
		return;
	}
	__real_free(memory);
}

// SPDX-License-Identifier: GPL-2.0
/* The explorer's own memory. The engine's never comes from here. */
#include <malloc.h>

#include "explore.h"

/* ASan maps each large block afresh, and the page faults would take most of a run. */
static void *spares[16];

void *must_alloc(size_t count, size_t size)
{
	void *memory = calloc(count, size);

	if (!memory)
		fail("out of memory");
	return memory;
}

void *must_grow(void *array, size_t count, size_t *room, size_t size)
{
	if (count < *room)
		return array;
	*room = 2 * *room + 16;
	array = reallocarray(array, *room, size);
	if (!array)
		fail("out of memory");
	return array;
}

u64 *tokens_alloc(size_t count)
{
	for (size_t i = 0; i < ARRAY_SIZE(spares); i++) {
		void *spare = spares[i];

		if (spare && malloc_usable_size(spare) == count * sizeof(u64)) {
			spares[i] = NULL;
			return memset(spare, 0, count * sizeof(u64));
		}
	}
	return must_alloc(count, sizeof(u64));
}

void tokens_free(u64 *tokens)
{
	static size_t oldest;

	oldest = (oldest + 1) % ARRAY_SIZE(spares);
	free(spares[oldest]);
	spares[oldest] = tokens;
}

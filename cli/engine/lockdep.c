// SPDX-License-Identifier: GPL-2.0
/* Checks each thread's locks against reca_locks.h. Only the tests are built with it. */
#include "kernel_shim.h"

#ifdef RECA_LOCKDEP

static __thread const spinlock_t *held[8];
static __thread size_t nr_held;

static void refuse(const char *what, const spinlock_t *lock)
{
	fprintf(stderr, "lockdep: the lock of rank %d %s\n", lock->rank, what);
	abort();
}

static size_t place_of(const spinlock_t *lock)
{
	for (size_t i = 0; i < nr_held; i++)
		if (held[i] == lock)
			return i;
	refuse("is not held", lock);
	return 0;
}

void lockdep_acquire(const spinlock_t *lock, bool waits)
{
	if (!lock->rank || nr_held == ARRAY_SIZE(held))
		refuse("was never initialised, or is one too many", lock);
	for (size_t i = 0; waits && i < nr_held; i++)
		if (held[i]->rank >= lock->rank)
			refuse("is taken out of order", lock);
	held[nr_held++] = lock;
}

void lockdep_release(const spinlock_t *lock)
{
	size_t place = place_of(lock);

	held[place] = held[--nr_held];
}

void lockdep_assert_held(const spinlock_t *lock)
{
	place_of(lock);
}

void lockdep_assert_none_held(void)
{
	if (nr_held)
		refuse("is held over a call that may sleep", held[0]);
}

#endif

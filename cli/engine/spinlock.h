/* SPDX-License-Identifier: GPL-2.0 */
/* Spinlocks for user space. With RECA_LOCKDEP, a wrong order or a missing lock aborts. */
#ifndef RECA_SPINLOCK_H
#define RECA_SPINLOCK_H

#include <sched.h>
#include <stdbool.h>

typedef struct {
	bool held;
	unsigned char rank;	/* see reca_locks.h */
} spinlock_t;

#ifdef RECA_LOCKDEP
void lockdep_acquire(const spinlock_t *lock, bool waits);
void lockdep_release(const spinlock_t *lock);
void lockdep_assert_held(const spinlock_t *lock);
void lockdep_assert_none_held(void);
#else
#define lockdep_acquire(lock, waits)	((void)0)
#define lockdep_release(lock)		((void)0)
#define lockdep_assert_held(lock)	((void)(lock))
#define lockdep_assert_none_held()	((void)0)
#endif

static inline bool spin_trylock(spinlock_t *lock)
{
	if (__atomic_exchange_n(&lock->held, true, __ATOMIC_ACQUIRE))
		return false;
	lockdep_acquire(lock, false);
	return true;
}

/* A thread can be preempted while it holds the lock, so a waiter gives its CPU up. */
static inline void spin_lock(spinlock_t *lock)
{
	lockdep_acquire(lock, true);
	while (__atomic_exchange_n(&lock->held, true, __ATOMIC_ACQUIRE))
		for (int spins = 0; __atomic_load_n(&lock->held, __ATOMIC_RELAXED); spins++)
			if (spins > 1000)
				sched_yield();
}

static inline void spin_unlock(spinlock_t *lock)
{
	lockdep_release(lock);
	__atomic_store_n(&lock->held, false, __ATOMIC_RELEASE);
}

#define reca_lock_init(lock, its_rank)		(*(lock) = (spinlock_t){ .rank = (its_rank) })
#define spin_lock_irq				spin_lock
#define spin_unlock_irq				spin_unlock
#define spin_lock_irqsave(lock, flags)		((flags) = 0, spin_lock(lock))
#define spin_unlock_irqrestore(lock, flags)	((void)(flags), spin_unlock(lock))

#endif

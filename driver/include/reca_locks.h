/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every lock, outermost first. A task takes a lock only while it holds none that
 * is listed at or below that lock. Lockdep checks this in the kernel, and the
 * tests check the ranks in user space.
 *
 * In linux/, outside all of the engine's locks: a device's lock, its set's lock, the
 * registry's lock, a device's open_lock and its sysfs_lock, and the lock of the list of sets. A
 * gate's lock, the tap_lock, the tenants', a watchdog's and the bounce locks have no other lock
 * inside them, and the advice_lock has only the disk's.
 */
#ifndef RECA_LOCKS_H
#define RECA_LOCKS_H

enum reca_lock_rank {
	RECA_LOCK_MEMBERSHIP = 1,
	RECA_LOCK_SET,
	RECA_LOCK_ENGINE,
	RECA_LOCK_LANE,
	RECA_LOCK_ANALYZER,
	RECA_LOCK_HEAT,
	RECA_LOCK_CHOICES,
	RECA_LOCK_PREFETCHER,
	RECA_LOCK_BUFFER,
	RECA_LOCK_ADMISSION,
	RECA_LOCK_USED,
	RECA_LOCK_EVICTOR,
	RECA_LOCK_STAKES,
	RECA_LOCK_RAM,
	RECA_LOCK_PLACES,
	RECA_LOCK_EDGES,
	/* Completions take the rest, so interrupts must be off while they are held. */
	RECA_LOCK_SHARD,
	RECA_LOCK_ZONES,
	RECA_LOCK_INTENT,
	RECA_LOCK_WITHDRAWAL,
	RECA_LOCK_JOURNAL,
	RECA_LOCK_MIRROR,
	RECA_LOCK_TRIM,
	RECA_LOCK_EXAMINER,
	RECA_LOCK_STAGING,
	RECA_LOCK_LEDGER,
	RECA_LOCK_FREE_LANE,
	RECA_LOCK_FREELIST,
	RECA_LOCK_DISK,
	RECA_LOCK_RATELIMIT,
};

#endif

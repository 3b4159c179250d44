/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that the engine asks of the world. linux/ provides it in the module, and
 * cli/engine/ in user space.
 *
 * reca_platform.h brings the kernel's everyday vocabulary (integer types,
 * spinlocks, seqcounts, atomics, lists, bit and string helpers), and defines:
 *
 *   struct reca_env, struct reca_work, struct reca_timer
 *   reca_lock_init(lock, rank)		see reca_locks.h
 *   reca_env_wait(env, condition)	sleep until the condition holds
 *   reca_env_count(env, stat, n)	add to a counter, from any context
 *   reca_env_trace(event, env, ...)	a tracepoint
 *   reca_env_has_data(env)		false if transfers only take time, as in a simulation
 *   reca_env_cpu()			a hint, to spread contention
 *   reca_env_nr_cpus()			more than any such hint
 *
 * Each cache has an environment, and so may its set of SSDs. That of a pool's set reaches no disk.
 */
#ifndef RECA_ENV_H
#define RECA_ENV_H

#include "reca_locks.h"
#include "reca_stats.h"
#include <reca_platform.h>

/*
 * Marks an ordering rule, and is true. tests/crash/mutate makes each mark false
 * in turn, and the crash explorer must then find lost or wrong data.
 */
#ifndef RECA_RULE
#define RECA_RULE(name)	true
#endif

/* What CPUs keep apart, they keep in lanes. Only CPUs beyond this many share one. */
#define RECA_MAX_LANES	128
#define reca_nr_lanes()	min_t(u32, reca_env_nr_cpus(), RECA_MAX_LANES)
#define reca_lane()	(reca_env_cpu() % RECA_MAX_LANES)

struct reca_buf;
struct reca_io;
struct reca_request;

/* These may sleep. Memory comes zeroed, aligned to a cache line. */
void *reca_env_alloc(struct reca_env *env, size_t bytes);
void reca_env_free(struct reca_env *env, void *memory, size_t bytes);
void reca_env_yield(void);
/* So many more @bytes of what @from has allocated are to be freed by @to. It does not sleep. */
void reca_env_hand_over(struct reca_env *from, struct reca_env *to, long bytes);
u64 reca_env_random(struct reca_env *env);

/* For optional work on the I/O path: fails rather than waits. */
void *reca_env_try_alloc(struct reca_env *env, size_t bytes);

/*
 * A buffer is a row of 4 KiB blocks. One from reca_buf_try_alloc() can be addressed only if
 * reca_env_has_data().
 */
struct reca_buf *reca_buf_alloc(struct reca_env *env, u32 blocks);
struct reca_buf *reca_buf_try_alloc(struct reca_env *env, u32 blocks);
void reca_buf_free(struct reca_env *env, struct reca_buf *buf);
/*
 * The address does not outlast a transfer, as an SSD that hangs keeps the memory that it was given.
 */
void *reca_buf_block(struct reca_buf *buf, u32 index);

u64 reca_env_now(struct reca_env *env);		/* monotonic, in ns */
u64 reca_env_date(struct reca_env *env);	/* in seconds since 1970 */
u32 reca_env_crc32(u32 crc, const void *data, size_t bytes);	/* as zlib's */
u32 reca_env_crc32c(u32 crc, const void *data, size_t bytes);	/* inverted at neither end */

/*
 * Work runs in a context that may submit I/O, and makes progress with no free
 * memory. One item never runs twice at once. Queueing works from any context.
 */
void reca_work_init(struct reca_work *work, void (*fn)(struct reca_work *work));
void reca_work_queue(struct reca_env *env, struct reca_work *work);
/* Returns once @work is neither queued nor running. */
void reca_work_cancel(struct reca_env *env, struct reca_work *work);
/* Waits for all work. Meanwhile only work may queue more. */
void reca_work_drain(struct reca_env *env);

/* A timer queues its work. Arming it again replaces the earlier time. */
void reca_timer_init(struct reca_env *env, struct reca_timer *timer, struct reca_work *work);
void reca_timer_arm(struct reca_timer *timer, u64 delay_ns);
void reca_timer_cancel(struct reca_timer *timer);

/* Has reca_env_wait() look at its condition again. */
void reca_env_wake(struct reca_env *env);

/* The settings, class or state have changed. Called from any context. */
void reca_env_notify(struct reca_env *env);

enum reca_fault {
	RECA_FAULT_MENDED,	/* one copy was bad, and another has served */
	RECA_FAULT_LOST,	/* there is no good copy */
	RECA_FAULT_REFUSED,	/* the disk does not take the dirty data */
	RECA_FAULT_RETIRED,	/* these are sectors of the SSD, which are not used again */
};

/* Tells the log which sectors of the cache @name a fault has struck. Called from any context. */
void reca_env_report(struct reca_env *env, const char *name, enum reca_fault fault, sector_t sector,
		     u32 sectors);

enum reca_dev { RECA_DISK, RECA_SSD, RECA_READ_SSD, RECA_NR_DEVS };

#define reca_for_each_ssd(dev) for (enum reca_dev dev = RECA_SSD; dev < RECA_NR_DEVS; dev++)

enum reca_op { RECA_READ, RECA_WRITE, RECA_FLUSH, RECA_DISCARD, RECA_ZERO };

#define RECA_FUA	(1U << 0)
#define RECA_PREFLUSH	(1U << 1)	/* requests only */
#define RECA_META	(1U << 2)	/* requests only */
#define RECA_AHEAD	(1U << 3)	/* do not merge it into a read that someone awaits */
#define RECA_CLEAN	(1U << 4)	/* the disk has it, so one SSD is enough */
#define RECA_RESYNC	(1U << 5)	/* the write SSD has it already */
#define RECA_IDLE	(1U << 6)	/* requests only: of the idle class of priority */

/* One operation on a lower device. */
struct reca_transfer {
	enum reca_dev dev;
	enum reca_op op;
	u32 flags;
	u32 sectors;
	sector_t sector;
	struct reca_request *req;	/* whose priority and cgroup it gets, if anyone's */
	struct reca_buf *buf;		/* the data, or NULL for that of @req */
	u32 offset;			/* into the data, in sectors */
};

/* No lower device gives this error. */
#define RECA_EHUNG	ETIME

/*
 * Cannot fail, and is answered by one reca_io_complete(). It may sleep, and is
 * never called under a lock. Transfers complete in any order. Those on an SSD
 * may start and end at any 512-byte sector, whatever the SSD's own size of sector.
 * A discard on an SSD is only a hint, and fails only if the SSD has hung.
 *
 * RECA_EHUNG: the SSD has stopped answering, and may yet carry the transfer out. It
 * can no longer reach the buffer. A transfer of a request's own data never ends so late.
 */
void reca_env_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t);

/* Carries out a read or a write at once, with @memory in the place of its device. */
void reca_env_copy(struct reca_env *env, const struct reca_transfer *t, struct reca_buf *memory);

#endif

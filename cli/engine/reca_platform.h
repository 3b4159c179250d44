/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The engine's environment in user space: one thread, an event loop and a
 * virtual clock. A backend supplies the devices, be they real files, timing
 * models or a crash explorer's.
 */
#ifndef RECA_PLATFORM_H
#define RECA_PLATFORM_H

#include "reca_stats.h"
#include "work.h"

struct reca_buf;
struct reca_env;
struct reca_io;
struct reca_running;
struct reca_transfer;

#define RECA_USER_CPUS	4

struct reca_backend {
	/* As the reca_env_ functions of the same names. */
	void (*submit)(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t);
	void (*copy)(const struct reca_transfer *t, void *memory);	/* only a request's data */
	/* Makes one thing happen. Returns false if nothing ever will. */
	bool (*step)(struct reca_env *env);
	/* Optional: whether to fail an allocation that is allowed to fail. */
	bool (*short_of_memory)(struct reca_env *env);
	/* No data moves, so buffers for it need no memory. */
	bool dataless;
};

struct reca_env {
	const struct reca_backend *backend;
	/* whose clock, work and timers it has: itself, unless it is a branch */
	struct reca_env *loop;
	u64 now;
	u64 random;
	struct list_head works, timers, allocations;
	struct reca_running *running;
	size_t memory_bytes;
	struct {
		u64 count[RECA_NR_STATS];
		u8 apart[4096];	/* out of reach of the next CPU's prefetchers */
	} counters[RECA_USER_CPUS];
};

void reca_env_init(struct reca_env *env, const struct reca_backend *backend, u64 seed);

/* For another disk of the same machine. It has counters and a count of memory of its own. */
void reca_env_branch(struct reca_env *env, struct reca_env *loop);

/* Frees whatever the engine still holds, as a power cut would. That takes in its branches. */
void reca_env_abandon(struct reca_env *env);

/*
 * Runs the queued work that has @skip others before it, or the last. False:
 * there is none. A backend may call this from submit, to act as another CPU.
 */
bool reca_env_run_work(struct reca_env *env, u32 skip);

/* The work that is running, or NULL. */
const struct reca_work *reca_env_current(const struct reca_env *env);

/* Fires the next timer, moving the clock up to it, unless it expires after @limit. */
bool reca_env_run_timer(struct reca_env *env, u64 limit);

/* Here a buffer is all in one piece. */
void *reca_buf_sector(struct reca_buf *buf, u64 sector);

u64 reca_env_counter(struct reca_env *env, enum reca_stat stat);

/* One step of the backend. Aborts if there is none to take: the engine hangs. */
void reca_env_step(struct reca_env *env);

/*
 * Threads may share an engine if each has a number of its own. One that does more than hit
 * also needs an environment of its own, which gets the work that it queues and its memory.
 */
extern __thread unsigned int reca_this_cpu;
extern __thread struct reca_env *reca_this_env;

#define reca_env_wait(env, condition)	do { while (!(condition)) reca_env_step(env); } while (0)
#define reca_env_count(env, stat, n)	((env)->counters[reca_this_cpu].count[stat] += (n))
#define reca_env_trace(event, env, ...)	((void)#event)
#define reca_env_has_data(env)		(!(env)->backend->dataless)
#define reca_env_cpu()			reca_this_cpu
#define reca_env_nr_cpus()		RECA_USER_CPUS

#endif

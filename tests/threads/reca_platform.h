/* SPDX-License-Identifier: GPL-2.0 */
/* The engine's environment on real threads and a real clock, for ThreadSanitizer. */
#ifndef RECA_PLATFORM_H
#define RECA_PLATFORM_H

#include <pthread.h>
#include <unistd.h>

#include "reca_stats.h"
#include "work.h"

#define NR_WORKERS	3

struct reca_env {
	struct device *disk;	/* or NULL */
	pthread_mutex_t lock;	/* protects the works and the timers */
	struct list_head works, timers;
	struct reca_work *running[NR_WORKERS];
	pthread_t workers[NR_WORKERS];
	int nr_started;
	bool draining, over;
	long memory_bytes;
	u64 counters[RECA_NR_STATS];
};

struct reca_buf {
	size_t bytes;
	u8 data[] ____cacheline_aligned;
};

void reca_env_start(struct reca_env *env);
void reca_env_stop(struct reca_env *env);

/* Each thread has a seed of its own, and stands for a CPU. */
extern __thread unsigned int this_seed, this_cpu;

/*
 * A thread that has found nothing to do so many times looks less often, as there are more threads
 * than CPUs.
 */
static inline void nap(unsigned int times)
{
	usleep(times < 25 ? 20 * times : 500);
}

/* Waiters poll, so that waking them orders nothing that the kernel's would not. */
#define reca_env_wait(env, condition)	do { for (u32 naps = 2; !(condition);) nap(naps++); } while (0)
#define reca_env_count(env, stat, n)	((void)__atomic_fetch_add(&(env)->counters[stat], n, __ATOMIC_RELAXED))
#define reca_env_trace(event, env, ...)	((void)#event)
#define reca_env_has_data(env)		true
#define reca_env_cpu()			this_cpu
#define reca_env_nr_cpus()		16

#endif

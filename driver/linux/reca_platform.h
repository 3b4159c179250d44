/* SPDX-License-Identifier: GPL-2.0 */
/* The engine's environment in the kernel. reca_env.h says what is asked of it. */
#ifndef RECA_PLATFORM_H
#define RECA_PLATFORM_H

#include <linux/atomic.h>
#include <linux/bitmap.h>
#include <linux/blk_types.h>
#include <linux/cpumask.h>
#include <linux/ctype.h>
#include <linux/hash.h>
#include <linux/hrtimer.h>
#include <linux/kernel.h>
#include <linux/list.h>
#include <linux/log2.h>
#include <linux/math64.h>
#include <linux/percpu.h>
#include <linux/seqlock.h>
#include <linux/sort.h>
#include <linux/spinlock.h>
#include <linux/string.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "reca_stats.h"
#include "reca_trace.h"

struct reca_counters {
	u64 count[RECA_NR_STATS];
};

struct reca_device;
struct reca_ssds;

struct reca_env {
	struct reca_device *device;	/* whose disk it reaches; NULL for a pool's set */
	struct reca_ssds *ssds;		/* or NULL */
	struct reca_counters __percpu *counters;
	struct workqueue_struct *wq;
	dev_t devt;			/* of our own device, for tracing */
	wait_queue_head_t wait ____cacheline_aligned;
	atomic_long_t memory_bytes;
	struct work_struct notify;
};

struct reca_work {
	struct work_struct work;
	void (*fn)(struct reca_work *work);
};

struct reca_timer {
	struct hrtimer timer;
	struct reca_env *env;
	struct reca_work *work;
};

#define reca_lock_init(lock, rank)	spin_lock_init(lock)
#define reca_env_wait(env, condition)	wait_event((env)->wait, condition)
#define reca_env_count(env, stat, n)	this_cpu_add((env)->counters->count[stat], (u64)(n))
#define reca_env_trace(event, env, ...)	trace_reca_##event((env)->devt, __VA_ARGS__)
#define reca_env_has_data(env)		true
#define reca_env_cpu()			raw_smp_processor_id()
#define reca_env_nr_cpus()		nr_cpu_ids

#endif

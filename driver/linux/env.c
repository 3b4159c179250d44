// SPDX-License-Identifier: GPL-2.0
/* Memory, work and time for the engine. Its buffers are in buf.c, and its I/O in transfer.c. */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/random.h>
#include <linux/sched/mm.h>
#include <linux/slab.h>
#include <linux/vmalloc.h>

#include "device.h"

#define CREATE_TRACE_POINTS
#include "reca_trace.h"

int reca_env_init(struct reca_env *env, const char *name, int index)
{
	init_waitqueue_head(&env->wait);
	env->counters = alloc_percpu(struct reca_counters);
	env->wq = alloc_workqueue("%s%d", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_UNBOUND, 0, name, index);
	return env->counters && env->wq ? 0 : -ENOMEM;
}

void reca_env_exit(struct reca_env *env)
{
	long leaked;

	if (env->wq)
		destroy_workqueue(env->wq);
	free_percpu(env->counters);
	leaked = atomic_long_read(&env->memory_bytes);
	WARN(leaked, "reca: leaked %ld bytes\n", leaked);
}

u64 reca_env_total(struct reca_env *env, enum reca_stat stat)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += per_cpu_ptr(env->counters, cpu)->count[stat];
	return sum;
}

void reca_env_hand_over(struct reca_env *from, struct reca_env *to, long bytes)
{
	atomic_long_sub(bytes, &from->memory_bytes);
	atomic_long_add(bytes, &to->memory_bytes);
}

static void *account(struct reca_env *env, void *memory, size_t bytes)
{
	if (memory)
		atomic_long_add(bytes, &env->memory_bytes);
	return memory;
}

void *reca_env_alloc(struct reca_env *env, size_t bytes)
{
	/* The gate may be closed, and reclaim would then wait for us. */
	unsigned int noio = memalloc_noio_save();
	void *memory;

	/* Not kvzalloc(), which rounds up to a power of two and stops at 2 GiB. */
	if (bytes > PAGE_SIZE)
		memory = __vmalloc(bytes,
				   GFP_KERNEL | __GFP_ZERO | __GFP_NOWARN | __GFP_RETRY_MAYFAIL);
	else
		memory = kzalloc(bytes, GFP_KERNEL);
	memalloc_noio_restore(noio);
	return account(env, memory, bytes);
}

void *reca_env_try_alloc(struct reca_env *env, size_t bytes)
{
	return account(env, kzalloc(bytes, RECA_GFP_OPTIONAL), bytes);
}

void reca_env_free(struct reca_env *env, void *memory, size_t bytes)
{
	if (!memory)
		return;
	atomic_long_sub(bytes, &env->memory_bytes);
	kvfree(memory);
}

void reca_env_yield(void)
{
	cond_resched();
}

u64 reca_env_random(struct reca_env *env)
{
	return get_random_u64();
}

u64 reca_env_date(struct reca_env *env)
{
	return ktime_get_real_seconds();
}

u64 reca_env_now(struct reca_env *env)
{
	return ktime_get_ns();
}

static void run_work(struct work_struct *item)
{
	struct reca_work *work = container_of(item, struct reca_work, work);
	struct blk_plug plug;

	blk_start_plug(&plug);
	work->fn(work);
	blk_finish_plug(&plug);
}

void reca_work_init(struct reca_work *work, void (*fn)(struct reca_work *work))
{
	INIT_WORK(&work->work, run_work);
	work->fn = fn;
}

void reca_work_queue(struct reca_env *env, struct reca_work *work)
{
	queue_work(env->wq, &work->work);
}

void reca_work_cancel(struct reca_env *env, struct reca_work *work)
{
	cancel_work_sync(&work->work);
}

void reca_work_drain(struct reca_env *env)
{
	drain_workqueue(env->wq);
}

static enum hrtimer_restart timer_fired(struct hrtimer *hrtimer)
{
	struct reca_timer *timer = container_of(hrtimer, struct reca_timer, timer);

	reca_work_queue(timer->env, timer->work);
	return HRTIMER_NORESTART;
}

void reca_timer_init(struct reca_env *env, struct reca_timer *timer, struct reca_work *work)
{
	reca_hrtimer_setup(&timer->timer, timer_fired);
	timer->env = env;
	timer->work = work;
}

void reca_timer_arm(struct reca_timer *timer, u64 delay_ns)
{
	hrtimer_start_range_ns(&timer->timer, ns_to_ktime(delay_ns), delay_ns / 16,
			       HRTIMER_MODE_REL);
}

void reca_timer_cancel(struct reca_timer *timer)
{
	hrtimer_cancel(&timer->timer);
}

void reca_env_wake(struct reca_env *env)
{
	if (wq_has_sleeper(&env->wait))
		wake_up_all(&env->wait);
}

/* Not on the engine's workqueue: a uevent allocates memory, and I/O must not wait for that. */
void reca_env_notify(struct reca_env *env)
{
	schedule_work(&env->notify);
}

void reca_env_report(struct reca_env *env, const char *name, enum reca_fault fault, sector_t sector,
		     u32 sectors)
{
	u64 first = sector, last = first + sectors - 1;

	/* A cache may have been given another name since its SSD was formatted. */
	if (env->device)
		name = dev_name(&env->device->dev);

	/* Each has a limit of its own, so that no flood hides a loss. */
	switch (fault) {
	case RECA_FAULT_MENDED:
		pr_warn_ratelimited(
			"%s: sectors %llu to %llu: a copy on an SSD is bad, and another has served\n",
			name, first, last);
		break;
	case RECA_FAULT_LOST:
		pr_crit_ratelimited("%s: sectors %llu to %llu have no good copy\n", name, first,
				    last);
		break;
	case RECA_FAULT_REFUSED:
		pr_err_ratelimited("%s: sectors %llu to %llu stay dirty: the disk refuses them\n",
				   name, first, last);
		break;
	case RECA_FAULT_RETIRED:
		pr_warn_ratelimited("%s: the SSD's sectors %llu to %llu are bad, and are retired\n",
				    name, first, last);
	}
}

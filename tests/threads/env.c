// SPDX-License-Identifier: GPL-2.0
/* Memory, work and time on real threads. devices.c has the devices. */
#include <time.h>
#include <zlib.h>

#include "reca_env.h"
#include "reca_format.h"

/* So that timers of some seconds fire within a run. */
#define SPEEDUP		20

__thread unsigned int this_seed, this_cpu;
static __thread struct reca_env *works_for;

void *reca_env_alloc(struct reca_env *env, size_t bytes)
{
	void *memory = aligned_alloc(64, round_up(bytes, 64));

	__atomic_fetch_add(&env->memory_bytes, bytes, __ATOMIC_RELAXED);
	return memset(memory, 0, bytes);
}

void *reca_env_try_alloc(struct reca_env *env, size_t bytes)
{
	return rand_r(&this_seed) % 32 ? reca_env_alloc(env, bytes) : NULL;
}

void reca_env_free(struct reca_env *env, void *memory, size_t bytes)
{
	if (memory)
		__atomic_fetch_sub(&env->memory_bytes, bytes, __ATOMIC_RELAXED);
	free(memory);
}

void reca_env_hand_over(struct reca_env *from, struct reca_env *to, long bytes)
{
	__atomic_fetch_sub(&from->memory_bytes, bytes, __ATOMIC_RELAXED);
	__atomic_fetch_add(&to->memory_bytes, bytes, __ATOMIC_RELAXED);
}

struct reca_buf *reca_buf_alloc(struct reca_env *env, u32 blocks)
{
	size_t bytes = sizeof(struct reca_buf) + (size_t)blocks * RECA_BLOCK_SIZE;
	struct reca_buf *buf = reca_env_alloc(env, bytes);

	buf->bytes = bytes;
	return buf;
}

struct reca_buf *reca_buf_try_alloc(struct reca_env *env, u32 blocks)
{
	return rand_r(&this_seed) % 32 ? reca_buf_alloc(env, blocks) : NULL;
}

void reca_buf_free(struct reca_env *env, struct reca_buf *buf)
{
	if (buf)
		reca_env_free(env, buf, buf->bytes);
}

void *reca_buf_block(struct reca_buf *buf, u32 index)
{
	return buf->data + (size_t)index * RECA_BLOCK_SIZE;
}

void reca_env_yield(void)
{
	lockdep_assert_none_held();
}

u64 reca_env_random(struct reca_env *env)
{
	return (u64)rand_r(&this_seed) << 32 | rand_r(&this_seed);
}

u64 reca_env_date(struct reca_env *env)
{
	return time(NULL);
}

u64 reca_env_now(struct reca_env *env)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (now.tv_sec * NSEC_PER_SEC + now.tv_nsec) * SPEEDUP;
}

u32 reca_env_crc32(u32 crc, const void *data, size_t bytes)
{
	return crc32_z(crc, data, bytes);
}

void reca_env_wake(struct reca_env *env)
{
}

void reca_env_notify(struct reca_env *env)
{
}

void reca_env_report(struct reca_env *env, const char *name, enum reca_fault fault, sector_t sector,
		     u32 sectors)
{
}

void reca_work_init(struct reca_work *work, void (*fn)(struct reca_work *work))
{
	*work = (struct reca_work){ .fn = fn };
}

static void queue(struct reca_env *env, struct reca_work *work, bool chained)
{
	/* The kernel would drop it, with a warning. */
	if (env->draining && !chained) {
		fputs("work was queued from outside during a drain\n", stderr);
		abort();
	}
	if (!work->queued)
		list_add_tail(&work->link, &env->works);
	work->queued = true;
}

void reca_work_queue(struct reca_env *env, struct reca_work *work)
{
	pthread_mutex_lock(&env->lock);
	queue(env, work, works_for == env);
	pthread_mutex_unlock(&env->lock);
}

/* With NULL, is any? */
static bool is_running(const struct reca_env *env, const struct reca_work *work)
{
	for (int i = 0; i < NR_WORKERS; i++)
		if (work ? env->running[i] == work : !!env->running[i])
			return true;
	return false;
}

static bool try_cancel(struct reca_env *env, struct reca_work *work)
{
	bool gone;

	pthread_mutex_lock(&env->lock);
	if (work->queued)
		list_del(&work->link);
	work->queued = false;
	gone = !is_running(env, work);
	pthread_mutex_unlock(&env->lock);
	return gone;
}

void reca_work_cancel(struct reca_env *env, struct reca_work *work)
{
	reca_env_wait(env, try_cancel(env, work));
}

static bool try_drain(struct reca_env *env)
{
	bool drained;

	pthread_mutex_lock(&env->lock);
	drained = list_empty(&env->works) && !is_running(env, NULL);
	env->draining = !drained;
	pthread_mutex_unlock(&env->lock);
	return drained;
}

void reca_work_drain(struct reca_env *env)
{
	reca_env_wait(env, try_drain(env));
}

void reca_timer_init(struct reca_env *env, struct reca_timer *timer, struct reca_work *work)
{
	*timer = (struct reca_timer){ .env = env, .work = work };
}

static void set_timer(struct reca_timer *timer, bool armed, u64 expires)
{
	pthread_mutex_lock(&timer->env->lock);
	if (timer->armed)
		list_del(&timer->link);
	if (armed)
		list_add_tail(&timer->link, &timer->env->timers);
	timer->armed = armed;
	timer->expires = expires;
	pthread_mutex_unlock(&timer->env->lock);
}

void reca_timer_arm(struct reca_timer *timer, u64 delay_ns)
{
	set_timer(timer, true, reca_env_now(timer->env) + delay_ns);
}

void reca_timer_cancel(struct reca_timer *timer)
{
	set_timer(timer, false, 0);
}

static struct reca_work *take_work(struct reca_env *env)
{
	struct reca_timer *timer, *next;
	struct reca_work *work;

	list_for_each_entry_safe(timer, next, &env->timers, link) {
		if (timer->expires > reca_env_now(env))
			continue;
		list_del(&timer->link);
		timer->armed = false;
		queue(env, timer->work, false);
	}
	list_for_each_entry(work, &env->works, link) {
		if (is_running(env, work))
			continue;
		list_del(&work->link);
		work->queued = false;
		return work;
	}
	return NULL;
}

static void *work_on(void *arg)
{
	struct reca_env *env = arg;
	int me = __atomic_fetch_add(&env->nr_started, 1, __ATOMIC_RELAXED);

	this_cpu = 8 + me;
	works_for = env;
	for (u32 naps = 0; !READ_ONCE(env->over);) {
		void (*fn)(struct reca_work *work);
		struct reca_work *work;

		pthread_mutex_lock(&env->lock);
		env->running[me] = NULL;
		work = take_work(env);
		env->running[me] = work;
		fn = work ? work->fn : NULL;
		pthread_mutex_unlock(&env->lock);
		naps = fn ? 0 : naps + 1;
		if (fn)
			fn(work);
		else
			nap(naps);
	}
	return NULL;
}

void reca_env_start(struct reca_env *env)
{
	*env = (struct reca_env){ .lock = PTHREAD_MUTEX_INITIALIZER };
	INIT_LIST_HEAD(&env->works);
	INIT_LIST_HEAD(&env->timers);
	for (int i = 0; i < NR_WORKERS; i++)
		pthread_create(&env->workers[i], NULL, work_on, env);
}

void reca_env_stop(struct reca_env *env)
{
	WRITE_ONCE(env->over, true);
	for (int i = 0; i < NR_WORKERS; i++)
		pthread_join(env->workers[i], NULL);
}

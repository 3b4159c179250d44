// SPDX-License-Identifier: GPL-2.0
/* reca_env.h for user space. */
#include <zlib.h>

#include "reca_env.h"
#include "reca_format.h"

__thread unsigned int reca_this_cpu;
__thread struct reca_env *reca_this_env;

struct allocation {
	struct list_head link;
	u8 memory[] ____cacheline_aligned;
};

struct reca_buf {
	size_t bytes;
	void *data;
};

struct reca_running {
	struct reca_work *work;
	struct reca_running *outer;
};

void reca_env_init(struct reca_env *env, const struct reca_backend *backend, u64 seed)
{
	*env = (struct reca_env){ .backend = backend, .loop = env, .random = seed };
	INIT_LIST_HEAD(&env->works);
	INIT_LIST_HEAD(&env->timers);
	INIT_LIST_HEAD(&env->allocations);
}

void reca_env_branch(struct reca_env *env, struct reca_env *loop)
{
	reca_env_init(env, loop->backend, 0);
	env->loop = loop;
}

void reca_env_abandon(struct reca_env *env)
{
	struct allocation *a, *next;

	list_for_each_entry_safe(a, next, &env->allocations, link)
		free(a);
	reca_env_init(env, env->backend, env->random);
}

static void *allocate(struct reca_env *env, size_t bytes)
{
	struct allocation *a;

	if (posix_memalign((void **)&a, _Alignof(struct allocation), sizeof(*a) + bytes))
		return NULL;
	/* Another thread may free what one allocates, and the list has no lock. */
	INIT_LIST_HEAD(&a->link);
	if (!reca_this_env)
		list_add_tail(&a->link, &env->loop->allocations);
	(reca_this_env ?: env)->memory_bytes += bytes;
	return a->memory;
}

void *reca_env_alloc(struct reca_env *env, size_t bytes)
{
	void *memory = allocate(env, bytes);

	return memory ? memset(memory, 0, bytes) : NULL;
}

static bool short_of_memory(struct reca_env *env)
{
	return env->backend->short_of_memory && env->backend->short_of_memory(env->loop);
}

void *reca_env_try_alloc(struct reca_env *env, size_t bytes)
{
	return short_of_memory(env) ? NULL : reca_env_alloc(env, bytes);
}

void reca_env_free(struct reca_env *env, void *memory, size_t bytes)
{
	struct allocation *a;

	if (!memory)
		return;
	a = container_of(memory, struct allocation, memory);
	list_del(&a->link);
	(reca_this_env ?: env)->memory_bytes -= bytes;
	free(a);
}

void reca_env_hand_over(struct reca_env *from, struct reca_env *to, long bytes)
{
	from->memory_bytes -= bytes;
	to->memory_bytes += bytes;
}

struct reca_buf *reca_buf_alloc(struct reca_env *env, u32 blocks)
{
	size_t bytes = sizeof(struct reca_buf) + (size_t)blocks * RECA_BLOCK_SIZE;
	struct reca_buf *buf = allocate(env, bytes);

	if (buf)
		*buf = (struct reca_buf){ .bytes = bytes, .data = blocks ? buf + 1 : NULL };
	return buf;
}

struct reca_buf *reca_buf_try_alloc(struct reca_env *env, u32 blocks)
{
	if (short_of_memory(env))
		return NULL;
	return reca_buf_alloc(env, env->backend->dataless ? 0 : blocks);
}

void reca_buf_free(struct reca_env *env, struct reca_buf *buf)
{
	if (buf)
		reca_env_free(env, buf, buf->bytes);
}

void *reca_buf_block(struct reca_buf *buf, u32 index)
{
	return (u8 *)buf->data + (size_t)index * RECA_BLOCK_SIZE;
}

void reca_env_yield(void)
{
	lockdep_assert_none_held();
}

/* SplitMix64: seeded, so that a run can be repeated. */
u64 reca_env_random(struct reca_env *env)
{
	u64 x = (env->loop ?: env)->random += 0x9e3779b97f4a7c15;

	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
	x = (x ^ x >> 27) * 0x94d049bb133111eb;
	return x ^ x >> 31;
}

u64 reca_env_counter(struct reca_env *env, enum reca_stat stat)
{
	u64 sum = 0;

	for (int cpu = 0; cpu < RECA_USER_CPUS; cpu++)
		sum += env->counters[cpu].count[stat];
	return sum;
}

/* Only simulated volumes run here, and they must run alike each time. */
u64 reca_env_date(struct reca_env *env)
{
	return env->loop->now / NSEC_PER_SEC;
}

u64 reca_env_now(struct reca_env *env)
{
	return env->loop->now;
}

u32 reca_env_crc32(u32 crc, const void *data, size_t bytes)
{
	return crc32_z(crc, data, bytes);
}

void reca_work_init(struct reca_work *work, void (*fn)(struct reca_work *work))
{
	*work = (struct reca_work){ .fn = fn };
}

void reca_work_queue(struct reca_env *env, struct reca_work *work)
{
	if (!work->queued)
		list_add_tail(&work->link, &(reca_this_env ?: env->loop)->works);
	work->queued = true;
}

static bool is_running(const struct reca_env *env, const struct reca_work *work)
{
	for (const struct reca_running *r = env->running; r; r = r->outer)
		if (r->work == work)
			return true;
	return false;
}

const struct reca_work *reca_env_current(const struct reca_env *env)
{
	return env->running ? env->running->work : NULL;
}

bool reca_env_run_work(struct reca_env *env, u32 skip)
{
	struct reca_running running = { .outer = env->running };
	struct reca_work *work;

	list_for_each_entry(work, &env->works, link) {
		if (is_running(env, work))
			continue;
		running.work = work;
		if (!skip--)
			break;
	}
	if (!running.work)
		return false;
	list_del(&running.work->link);
	running.work->queued = false;
	env->running = &running;
	running.work->fn(running.work);
	env->running = running.outer;
	return true;
}

void reca_work_cancel(struct reca_env *env, struct reca_work *work)
{
	if (work->queued)
		list_del(&work->link);
	work->queued = false;
}

void reca_work_drain(struct reca_env *env)
{
	while (reca_env_run_work(env->loop, 0))
		;
}

void reca_timer_init(struct reca_env *env, struct reca_timer *timer, struct reca_work *work)
{
	*timer = (struct reca_timer){ .env = env->loop, .work = work };
}

void reca_timer_arm(struct reca_timer *timer, u64 delay_ns)
{
	if (!timer->armed)
		list_add_tail(&timer->link, &timer->env->timers);
	timer->armed = true;
	timer->expires = timer->env->now + delay_ns;
}

void reca_timer_cancel(struct reca_timer *timer)
{
	if (timer->armed)
		list_del(&timer->link);
	timer->armed = false;
}

bool reca_env_run_timer(struct reca_env *env, u64 limit)
{
	struct reca_timer *timer, *first = NULL;

	list_for_each_entry(timer, &env->timers, link)
		if (!first || timer->expires < first->expires)
			first = timer;
	if (!first || first->expires > limit)
		return false;
	env->now = max(env->now, first->expires);
	reca_timer_cancel(first);
	reca_work_queue(env, first->work);
	return true;
}

void reca_env_step(struct reca_env *env)
{
	if (env->backend->step(env->loop))
		return;
	fputs("reca: the engine waits for something that will never happen\n", stderr);
	abort();
}

/* A waiter looks again after every step, and a backend reads the analyzer's log itself. */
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

void reca_env_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	lockdep_assert_none_held();
	env->backend->submit(env, io, t);
}

void *reca_buf_sector(struct reca_buf *buf, u64 sector)
{
	return (u8 *)buf->data + (sector << SECTOR_SHIFT);
}

void reca_env_copy(struct reca_env *env, const struct reca_transfer *t, struct reca_buf *memory)
{
	size_t bytes = (size_t)t->sectors << SECTOR_SHIFT;

	if (env->backend->dataless)
		return;
	if (!t->buf)
		env->backend->copy(t, reca_buf_sector(memory, t->sector));
	else if (t->op == RECA_READ)
		memcpy(reca_buf_sector(t->buf, t->offset), reca_buf_sector(memory, t->sector),
		       bytes);
	else
		memcpy(reca_buf_sector(memory, t->sector), reca_buf_sector(t->buf, t->offset),
		       bytes);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Requests a second through the engine, from one thread and from two, on the real clock:
 * read hits and write hits over the same hot pages, and read misses that each evict a page.
 *
 * Two processes, which share nothing, show what the machine allows. Threads share locks, so they
 * also depend on how far apart their cores are. A hypervisor changes that as it likes, so each
 * round is filed under the time that a cache line took to cross.
 */
#include <err.h>
#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include "engine.h"
#include "meter.h"

#define CACHE_SECTORS	(1U << 23)
#define HOT_PAGES	65536
#define COLD_PAGES	(1ULL << 36)
#define CHUNKS		100
#define ROUNDS		24
#define RALLY_SECONDS	0.01
#define FAR_NS		100	/* cores that share a cache take less */

enum { CROSSING_NS, ONE, TWO_THREADS, TWO_PROCESSES, NR_FIGURES };
enum { SERVED, RETURNED, OVER };

struct rounds {
	double figures[NR_FIGURES][ROUNDS];
	int count;
};

struct load {
	const char *name;
	enum reca_op op;
	u64 pages;
	int requests;		/* of each thread, in a round */
	enum reca_stat never;
};

static const struct load loads[] = {
	{ "read_hits", RECA_READ, HOT_PAGES, 500000, RECA_STAT_READ_MISSES },
	{ "write_hits", RECA_WRITE, HOT_PAGES, 400000, RECA_STAT_WRITE_MISSES },
	{ "misses", RECA_READ, COLD_PAGES, 25000, RECA_STAT_BYPASSED },
};

static const struct load *load;
static atomic_t chunks_left ____cacheline_aligned;
static struct reca_env own_envs[2] ____cacheline_aligned;
static int cpu_numbers[] = { 0, 1 };
static int ball ____cacheline_aligned;
static struct reca_class_table classes;
static struct reca_engine engine;
static struct reca_set set;
static struct reca_env env;

static void submit(struct reca_env *unused, struct reca_io *io, const struct reca_transfer *t)
{
	reca_io_complete(io, t->dev, 0);
}

struct call {
	union reca_any_request any;
	bool done;
};

static void complete(struct reca_request *req, int error)
{
	/* Pairs with the acquire in use_page(). */
	smp_store_release(&container_of(req, struct call, any.req)->done, true);
}

static bool step(struct reca_env *unused)
{
	return reca_env_run_work(&env, 0);
}

static const struct reca_backend backend = {
	.submit = submit,
	.step = step,
	.dataless = true,
};

static void use_page(enum reca_op op, u64 page)
{
	struct call call;
	struct reca_request *req = &call.any.req;

	call.done = false;
	req->done = complete;
	req->op = op;
	req->flags = 0;
	req->stream = 0;
	req->tenant = 0;
	req->start = pages_to_sectors(page);
	req->end = pages_to_sectors(page + 1);
	reca_submit(&engine, req);
	/* A write may be left to the other thread, whose claim it waits for. */
	do {
		reca_work_drain(reca_this_env ?: &env);
		/* Pairs with the release in complete(). */
	} while (!smp_load_acquire(&call.done));
}

static void *run_load(void *number)
{
	struct reca_env *own = &own_envs[*(int *)number];

	reca_this_cpu = *(int *)number;
	reca_this_env = own;
	/* The threads share the requests out, as one may be evicting for both. */
	while (atomic_add_return(-1, &chunks_left) >= 0)
		for (int i = 0; i < load->requests / CHUNKS; i++)
			use_page(load->op, reca_env_random(own) & (load->pages - 1));
	reca_this_env = NULL;
	return NULL;
}

static pthread_t start_thread(void *(*run)(void *), void *argument)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, run, argument))
		errx(1, "cannot start a thread");
	return thread;
}

static double rate_of_threads(int count)
{
	double began = seconds_now();
	pthread_t threads[2];

	atomic_set(&chunks_left, count * CHUNKS);
	for (int i = 0; i < count; i++)
		threads[i] = start_thread(run_load, &cpu_numbers[i]);
	for (int i = 0; i < count; i++)
		pthread_join(threads[i], NULL);
	return (double)count * load->requests / (seconds_now() - began);
}

static double rate_of_two_processes(void)
{
	double began = seconds_now();
	pid_t child = fork();
	int status;

	if (child < 0)
		err(1, "cannot start a process");
	atomic_set(&chunks_left, CHUNKS);
	run_load(&cpu_numbers[!child]);
	if (!child)
		_exit(0);
	if (waitpid(child, &status, 0) < 0 || status)
		errx(1, "the second process failed");
	return 2.0 * load->requests / (seconds_now() - began);
}

static void *return_ball(void *unused)
{
	for (int seen; (seen = READ_ONCE(ball)) != OVER;)
		if (seen == SERVED)
			WRITE_ONCE(ball, RETURNED);
	return NULL;
}

static void serve_ball(void)
{
	WRITE_ONCE(ball, SERVED);
	while (READ_ONCE(ball) != RETURNED)
		;
}

static double crossing_ns(void)
{
	double began, took;
	pthread_t other;
	long serves = 0;

	ball = RETURNED;
	other = start_thread(return_ball, NULL);
	serve_ball();
	began = seconds_now();
	do {
		/* Look at the clock seldom, as that takes as long as a crossing. */
		for (int i = 0; i < 32; i++, serves++)
			serve_ball();
		took = seconds_now() - began;
	} while (took < RALLY_SECONDS);
	WRITE_ONCE(ball, OVER);
	pthread_join(other, NULL);
	return took * 1e9 / (2 * serves);
}

static void start_cache(void)
{
	char why[RECA_MESSAGE_SIZE];
	struct reca_disk_super sb;
	struct reca_knobs knobs = reca_default_knobs();

	reca_classes_default(&classes);
	/* Pages that are never read again would not be admitted, and would evict nothing. */
	for (u32 i = 0; i < classes.count; i++)
		classes.classes[i].read_admission = RECA_ADMIT_FIRST;
	reca_env_init(&env, &backend, 0);
	reca_env_init(&own_envs[0], &backend, 1ULL << 62);
	reca_env_init(&own_envs[1], &backend, 1ULL << 63);
	knobs.settings.mode = RECA_MODE_AUTO_WB;
	reca_engine_init(&engine, &env, &classes, &knobs);
	reca_set_init(&set, &env);
	engine.disk.sector_size = 512;
	engine.disk.sectors = pages_to_sectors(COLD_PAGES);
	engine.knobs.volume.sequential_cutoff = 0;
	if (reca_super_make(&sb, CACHE_SECTORS, 512, why) ||
	    reca_engine_load(&engine, &set, &sb, 0, &(struct reca_members){}, why) ||
	    reca_engine_check(&engine, why) || reca_engine_open(&engine, why))
		errx(1, "%s", why);
	reca_engine_resume(&engine);
}

static void warm_up(void)
{
	if (load->pages == COLD_PAGES) {
		/*
		 * As a thread, since the others will free the fills that it leaves in the buffer.
		 */
		reca_this_env = own_envs;
		while (reca_env_counter(&env, RECA_STAT_EVICTED_BYTES) < (u64)CACHE_SECTORS << 6)
			use_page(RECA_READ, reca_env_random(&env) % COLD_PAGES);
		reca_this_env = NULL;
		return;
	}
	/* Twice, so that no page is left that was only fetched as a neighbour. */
	for (u64 page = 0; page < 2ULL * HOT_PAGES; page++)
		use_page(load->op, page % HOT_PAGES);
}

static void run_round(struct rounds *near, struct rounds *far)
{
	double one = rate_of_threads(1), before = crossing_ns();
	double threads = rate_of_threads(2), after = crossing_ns();
	struct rounds *rounds = before < FAR_NS ? near : far;

	if ((before < FAR_NS) != (after < FAR_NS))
		return;
	rounds->figures[CROSSING_NS][rounds->count] = (before + after) / 2;
	rounds->figures[ONE][rounds->count] = one;
	rounds->figures[TWO_THREADS][rounds->count] = threads / one;
	rounds->figures[TWO_PROCESSES][rounds->count] = rate_of_two_processes() / one;
	rounds->count++;
}

static int compare(const void *a, const void *b)
{
	double left = *(const double *)a, right = *(const double *)b;

	return (left > right) - (left < right);
}

static double median(struct rounds *rounds, int figure)
{
	qsort(rounds->figures[figure], rounds->count, sizeof(double), compare);
	return rounds->figures[figure][rounds->count / 2];
}

static void print_row(const char *cores, struct rounds *rounds)
{
	if (rounds->count)
		printf("%s %s %d %.0f %.2f %.2f %.2f\n", load->name, cores, rounds->count,
		       median(rounds, CROSSING_NS), median(rounds, ONE) / 1e6,
		       median(rounds, TWO_THREADS), median(rounds, TWO_PROCESSES));
}

static void measure(void)
{
	struct rounds near = {}, far = {};
	u64 before;

	warm_up();
	before = reca_env_counter(&env, load->never);
	for (int round = 0; round < ROUNDS; round++)
		run_round(&near, &far);
	if (reca_env_counter(&env, load->never) != before)
		errx(1, "some requests were no %s", load->name);
	print_row("near", &near);
	print_row("far", &far);
	fflush(stdout);
}

int main(void)
{
	start_cache();
	for (load = loads; load < loads + ARRAY_SIZE(loads); load++)
		measure();
	return 0;
}

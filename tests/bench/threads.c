// SPDX-License-Identifier: GPL-2.0
/* Read hits a second through the engine, from one thread and from two, on the real clock. */
#include <err.h>
#include <pthread.h>

#include "core/store.h"
#include "meter.h"

#define CACHE_SECTORS	(1U << 21)
#define HOT_PAGES	65536
#define HITS		10000000
#define ROUNDS		5

static struct reca_class_table classes;
static struct reca_cache cache;
static struct reca_env env;

static void submit(struct reca_env *unused, struct reca_io *io, const struct reca_transfer *t)
{
	reca_io_complete(io, t->dev, 0);
}

static void complete(struct reca_env *unused, struct reca_request *req, int error)
{
}

static bool step(struct reca_env *unused)
{
	return reca_env_run_work(&env, 0);
}

static const struct reca_backend backend = {
	.submit = submit,
	.complete = complete,
	.step = step,
	.dataless = true,
};

static void read_page(struct reca_request *req, u64 page)
{
	req->op = RECA_READ;
	req->start = reca_sector_of(page);
	req->end = reca_sector_of(page + 1);
	reca_submit(&cache, req);
}

static void *hit(void *number)
{
	struct reca_request req = {};
	u64 random;

	reca_this_cpu = *(int *)number;
	random = reca_this_cpu;
	for (int i = 0; i < HITS; i++) {
		random = random * 6364136223846793005ULL + 1;
		read_page(&req, (random >> 32) % HOT_PAGES);
	}
	return NULL;
}

static double rate(int count)
{
	static int numbers[] = { 0, 1 };
	double began = seconds_now();
	pthread_t threads[2];

	for (int i = 0; i < count; i++)
		if (pthread_create(&threads[i], NULL, hit, &numbers[i]))
			errx(1, "cannot start a thread");
	for (int i = 0; i < count; i++)
		pthread_join(threads[i], NULL);
	return (double)count * HITS / (seconds_now() - began);
}

static void warm_cache(void)
{
	char why[RECA_MESSAGE_SIZE];
	struct reca_request req = {};
	struct reca_disk_super sb;
	struct reca_store *store;

	reca_classes_default(&classes);
	reca_env_init(&env, &backend, 0);
	reca_cache_init(&cache, &env, &classes, &(struct reca_settings){});
	cache.disk_sectors = U32_MAX;
	cache.tunables.sequential_cutoff = 0;
	if (reca_super_make(&sb, CACHE_SECTORS, 512, why) ||
	    reca_store_load(&store, &cache, &sb, 0, &(struct reca_members){}, why) ||
	    reca_store_open(store, why))
		errx(1, "%s", why);
	reca_cache_attach(&cache, store);
	/* Twice, so that no page is left that was only fetched as a neighbour. */
	for (u64 page = 0; page < 2ULL * HOT_PAGES; page++) {
		read_page(&req, page % HOT_PAGES);
		reca_work_drain(&env);
	}
}

int main(void)
{
	double one = 0, two = 0;
	u64 misses;

	warm_cache();
	misses = reca_env_counter(&env, RECA_STAT_READ_MISSES);
	/* The best of several, as other work on the machine only ever takes away. */
	for (int round = 0; round < ROUNDS; round++) {
		one = max(one, rate(1));
		two = max(two, rate(2));
	}
	if (reca_env_counter(&env, RECA_STAT_READ_MISSES) != misses)
		errx(1, "some reads missed");
	printf("one thread %.1f million hits a second, two %.1f: %.2f times\n", one / 1e6, two / 1e6,
	       two / one);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * journal [GIB]: how long a flush takes while the journal of a large, half dirty cache is swept.
 *
 * The SSD is the simulator's NVMe model, and the clock moves on by the CPU time that the engine
 * really takes, as if on one core. A caller writes a few pages and flushes, again and again.
 */
#include <err.h>
#include <time.h>

#include "engine.h"
#include "sim/drive.h"

#define FLUSH_WRITES	16
#define NEW_PAGES	(1ULL << 36)
#define PAUSE_NS	NSEC_PER_MSEC

static struct reca_class_table classes;
static struct drive drives[RECA_NR_DEVS];
static struct reca_engine engine;
static struct reca_set set;
static struct reca_env env;
static u64 cpu_seen;
static bool pending;

static void count_cpu_time(void)
{
	struct timespec now;
	u64 ns;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	ns = now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
	env.now += cpu_seen ? ns - cpu_seen : 0;
	cpu_seen = ns;
}

static void submit(struct reca_env *unused, struct reca_io *io, const struct reca_transfer *t)
{
	if (drive_submit(&drives[t->dev], io, t, reca_env_current(&env), env.now))
		errx(1, "out of memory");
}

static bool step_until(u64 limit)
{
	count_cpu_time();
	drives_unplug(drives, RECA_NR_DEVS, env.now);
	return drives_step(drives, RECA_NR_DEVS, &env, limit);
}

static bool step(struct reca_env *unused)
{
	return step_until(U64_MAX);
}

static void complete(struct reca_request *req, int error)
{
	pending = false;
}

static u64 call(enum reca_op op, u64 page)
{
	union reca_any_request any = { .req = { .op = op, .done = complete } };
	u64 began = env.now;

	any.req.start = op == RECA_FLUSH ? 0 : pages_to_sectors(page);
	any.req.end = op == RECA_FLUSH ? 0 : pages_to_sectors(page + 1);
	pending = true;
	reca_submit(&engine, &any.req);
	reca_env_wait(&env, !pending);
	count_cpu_time();
	return env.now - began;
}

/* Every other @run of slots, as a long journal that has just been replayed would leave them. */
static void make_half_dirty(u32 run)
{
	struct reca_map *map = set.meta.map;
	struct reca_map_tally tally = {};
	struct reca_region region;
	unsigned long flags;

	for (u64 number = 0; number < reca_map_size(map); number++) {
		reca_page_t page = to_page(number / run * 2 * run + number % run);
		reca_slot_t slot;

		if (number / run % 2 || !reca_freelist_take_exact(reca_map_freelist(map), number))
			continue;
		slot = to_slot(number);
		reca_map_locate(map, page, &region);
		reca_region_lock(&region, flags);
		reca_map_assign(&region, slot, page);
		reca_map_set_valid(&region, slot, RECA_WHOLE_PAGE);
		reca_map_set_dirty(&region, slot, true);
		reca_map_set_flag(&region, slot, RECA_ENTRY_LOGGED, true);
		reca_region_unlock(&region, flags);
		reca_bitset_add(&set.meta.journal.sweep.touched, number / RECA_SEGMENT_SLOTS);
		tally.nr_dirty++;
	}
	reca_ledger_build(&set.meta.ledger, &tally);
}

static void start_cache(u64 gib, u32 run)
{
	static const struct reca_backend backend = { .submit = submit,
						     .step = step,
						     .dataless = true };
	struct reca_knobs knobs = reca_default_knobs();
	char why[RECA_MESSAGE_SIZE];
	struct reca_disk_super sb;

	memset(&engine, 0, sizeof(engine));
	knobs.settings.mode = RECA_MODE_WB;
	knobs.volume.pace.dirty_high = 100;
	reca_env_init(&env, &backend, 0);
	reca_engine_init(&engine, &env, &classes, &knobs);
	reca_set_init(&set, &env);
	engine.disk.sector_size = 512;
	engine.disk.sectors = pages_to_sectors(RECA_MAX_DISK_PAGES);
	if (reca_super_make(&sb, gib << 21, 512, why) ||
	    reca_engine_load(&engine, &set, &sb, 0, &(struct reca_members){}, why) ||
	    reca_engine_check(&engine, why) || reca_engine_open(&engine, why))
		errx(1, "%s", why);
	make_half_dirty(run);
	reca_engine_resume(&engine);
}

static void measure(u64 gib, const char *name, u32 run)
{
	struct reca_journal *j = &set.meta.journal;
	u64 longest = 0, flushes = 0, tail;

	start_cache(gib, run);
	/* Filling three quarters of the ring would take days, so the head skips there. */
	j->head += le32_to_cpu(set.meta.super.block->journal_blocks) * 3ULL / 4;
	tail = j->tail;
	for (; j->tail == tail; flushes++) {
		for (int i = 0; i < FLUSH_WRITES; i++)
			call(RECA_WRITE, NEW_PAGES + reca_env_random(&env) % (1 << 24));
		longest = max(longest, call(RECA_FLUSH, 0));
		for (u64 until = env.now + PAUSE_NS; env.now < until;)
			if (!step_until(until))
				env.now = until;
	}
	printf("%lluGiB %s %llu %.1f\n", gib, name, flushes, longest / 1e6);
	reca_env_abandon(&env);
}

int main(int argc, char **argv)
{
	u64 gib = argc > 1 ? strtoull(argv[1], NULL, 10) : 1024;

	reca_classes_default(&classes);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		drive_init(&drives[dev], dev, dev == RECA_DISK ? &default_disk : &nvme_ssd);
	measure(gib, "long_runs", RECA_REGION_PAGES);
	measure(gib, "scattered", 1);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Runs the engine with callers, workers, devices and an operator all on threads of their own.
 *
 *   threads cache|ram|mirror|tier SEED REQUESTS
 *
 * The seed fixes what each thread asks for, though not how they interleave. Callers own
 * stripes that share pages, and each checks what it reads. So does a restart at the end.
 */
#include <err.h>

#include "engine.h"

#define NR_CALLERS	4
#define STRIPE_SECTORS	44
#define DISK_SECTORS	(6 * RECA_REGION_SECTORS)
#define SSD_SECTORS	(300 * RECA_PAGE_SECTORS)
#define RAM_PAGES	160
#define MAX_IN_FLIGHT	4096

struct call {
	union {
		struct reca_request req;
		union reca_any_request room;
	};
	u8 data[STRIPE_SECTORS << SECTOR_SHIFT];
	bool done;
};

struct flight {
	struct reca_io *io;
	struct reca_transfer t;
};

static struct device {
	pthread_t thread;
	pthread_mutex_t lock;	/* protects the flights */
	struct flight flights[MAX_IN_FLIGHT];
	u32 count;
	u8 data[DISK_SECTORS << SECTOR_SHIFT];
} devices[RECA_NR_DEVS];

static struct reca_engine engine;
static struct reca_set set;
static struct reca_env env;
static u8 expected[2 * DISK_SECTORS];	/* the byte that each sector is filled with */
static unsigned int seed, requests;
static bool callers_done, devices_done;
static char why[RECA_MESSAGE_SIZE];

static u32 below(u32 limit)
{
	return rand_r(&this_seed) % limit;
}

static void move_data(const struct reca_transfer *t, u8 *memory)
{
	u8 *data = t->buf ? t->buf->data : container_of(t->req, struct call, req)->data;
	size_t bytes = (size_t)t->sectors << SECTOR_SHIFT;

	data += (size_t)t->offset << SECTOR_SHIFT;
	memory += t->sector << SECTOR_SHIFT;
	if (t->op == RECA_READ)
		memcpy(data, memory, bytes);
	else if (t->op == RECA_WRITE)
		memcpy(memory, data, bytes);
	else
		memset(memory, 0, bytes);
}

void reca_env_copy(struct reca_env *unused, const struct reca_transfer *t, struct reca_buf *memory)
{
	move_data(t, memory->data);
}

void reca_env_submit(struct reca_env *unused, struct reca_io *io, const struct reca_transfer *t)
{
	struct device *device = &devices[t->dev];

	lockdep_assert_none_held();
	pthread_mutex_lock(&device->lock);
	if (device->count == MAX_IN_FLIGHT)
		errx(1, "too many transfers are in flight");
	device->flights[device->count++] = (struct flight){ io, *t };
	pthread_mutex_unlock(&device->lock);
}

/* Stands for a device and its interrupt. */
static void *serve(void *arg)
{
	struct device *device = arg;

	this_cpu = 12 + (device - devices);
	this_seed = seed + this_cpu;
	while (!READ_ONCE(devices_done)) {
		struct flight f = {};

		pthread_mutex_lock(&device->lock);
		if (device->count) {
			struct flight *taken = &device->flights[below(device->count)];

			f = *taken;
			*taken = device->flights[--device->count];
		}
		pthread_mutex_unlock(&device->lock);
		if (!f.io) {
			usleep(20);
			continue;
		}
		if (f.t.op != RECA_FLUSH)
			move_data(&f.t, device->data);
		reca_io_complete(f.io, f.t.dev, 0);
	}
	return NULL;
}

static void answered(struct reca_request *req, int error)
{
	if (error)
		errx(1, "a request failed with %d", error);
	/* Pairs with the acquire in request(). */
	smp_store_release(&container_of(req, struct call, req)->done, true);
}

static void request(enum reca_op op, u32 flags, sector_t start, sector_t end)
{
	struct call *call = aligned_alloc(64, round_up(sizeof(*call), 64));
	u8 byte = op == RECA_WRITE ? 1 + below(255) : 0;

	call->req = (struct reca_request){ op, flags, start, end, 1 + this_cpu, .done = answered };
	call->done = false;
	memset(call->data, byte, sizeof(call->data));
	reca_submit(&engine, &call->req);
	if (op <= RECA_WRITE)
		reca_hint(&engine, start, end, op == RECA_WRITE, below(RECA_NR_HINTS));
	/* Pairs with the release in answered(). */
	reca_env_wait(&env, smp_load_acquire(&call->done));
	for (sector_t at = start; at < end; at++) {
		if (op != RECA_READ)
			expected[at] = byte;
		else if (memchr_inv(call->data + ((at - start) << SECTOR_SHIFT), expected[at], 512))
			errx(1, "sector %llu is wrong", at);
	}
	free(call);
}

static void *call_on(void *number)
{
	u32 stripes = engine.disk.sectors / STRIPE_SECTORS / NR_CALLERS;

	this_cpu = *(int *)number;
	this_seed = seed * 64 + this_cpu;
	for (u32 i = 0; i < requests; i++) {
		sector_t first = (below(below(2) ? 8 : stripes) * NR_CALLERS +
				  this_cpu) * STRIPE_SECTORS;
		sector_t start = first + below(STRIPE_SECTORS);
		sector_t end = min(start + 1 + below(first + STRIPE_SECTORS - start),
				   reca_region_end(start));
		u32 kind = below(100);

		if (kind < 50)
			request(RECA_READ, 0, start, end);
		else if (kind < 92)
			request(RECA_WRITE, kind < 54 ? RECA_FUA : kind < 56 ? RECA_PREFLUSH : 0,
				start, end);
		else if (kind < 96)
			request(kind < 94 || engine.tier ? RECA_ZERO : RECA_DISCARD, 0, start, end);
		else
			request(RECA_FLUSH, 0, 0, 0);
	}
	return NULL;
}

static void turn_a_knob(void)
{
	const struct reca_knob *knob = &reca_knob_table[below(2) ? below(3) : below(RECA_NR_KNOBS)];
	u64 value = knob->least + below(min_t(u64, knob->most - knob->least, 100) + 1);

	if (knob->type == RECA_KNOB_MODE)
		value = below(2) ? RECA_MODE_WB : below(RECA_NR_MODES);
	else if (knob->type == RECA_KNOB_LINE)
		value = below(2) ? RECA_MIN_LINE << below(6) : 0;
	else if (knob->type == RECA_KNOB_POLICY)
		value = below(12);
	else if (knob->type == RECA_KNOB_SIZE)
		value = below(4) ? 0 : value << 20;
	reca_knob_set(knob, &engine.knobs, value);
	reca_engine_apply_knobs(&engine);
}

static void *operate(void *unused)
{
	struct reca_status status;
	struct reca_switch now;
	struct reca_walk walk = {};

	this_cpu = NR_CALLERS;
	this_seed = seed * 64 + this_cpu;
	while (!READ_ONCE(callers_done)) {
		turn_a_knob();
		reca_engine_status(&engine, &status);
		reca_analyzer_status(&engine.steering.analyzer, &now);
		if (engine.tier)
			reca_migrate_begin(&engine);
		else if (!below(16))
			reca_clean_once(&engine, below(2));
		else if (!below(32))
			reca_engine_invalidate(&engine);
		else if (!below(4))
			reca_engine_reclaim(&engine, reca_engine_reclaimable(&engine) / 2);
		if (walk.cursor == walk.end)
			walk.cursor = 0;
		if (set.meta.checksums && !below(4) &&
		    (reca_engine_scrub(&engine, &walk) || walk.lost_bytes || walk.repaired_bytes))
			errx(1, "a scrub found fault with a sound SSD");
		usleep(2000);
	}
	return NULL;
}

/* As on a large server: an array, and eviction in the background and into lanes. */
static void seem_large(void)
{
	struct reca_evictor *ev = &engine.volume->pool->evictor;

	reca_disk_set_stripes(&engine.disk, 24, 0);
	ev->headroom = 16;
	reca_freelist_add_lanes(ev->free, &env, 4);
}

static void start(const char *kind, bool format)
{
	u32 ram_pages = !strcmp(kind, "ram") || !strcmp(kind, "mirror") ? RAM_PAGES : 0;
	struct reca_members members = {
		.sectors = { 0, SSD_SECTORS, strcmp(kind, "mirror") ? 0 : SSD_SECTORS },
	};
	static struct reca_disk_super sb;

	engine.disk.sectors = DISK_SECTORS;
	engine.disk.sector_size = 512;
	if (format ? reca_members_make(&members, &sb, 512, why) :
	    reca_members_read(&members, &sb, &env, why))
		errx(1, "%s", why);
	sb.name[0] = 'x';
	if ((format && !strcmp(kind, "tier") &&
	     reca_tier_make(&sb, SSD_SECTORS, DISK_SECTORS, RECA_PAGE_BYTES, why)) ||
	    reca_engine_load(&engine, &set, &sb, ram_pages, &members, why) ||
	    reca_engine_check(&engine, why) || reca_engine_open(&engine, why))
		errx(1, "%s", why);
	if (engine.volume && seed % 2)
		seem_large();
	reca_engine_resume(&engine);
}

static void stop(void)
{
	request(RECA_FLUSH, 0, 0, 0);
	if (reca_engine_suspend(&engine) || reca_engine_close(&engine, NULL) ||
	    reca_engine_unload(&engine, RECA_PHASE_DETACHED) || READ_ONCE(env.memory_bytes))
		errx(1, "the stop failed, or left memory behind");
}

static void run_callers(void)
{
	pthread_t callers[NR_CALLERS], operator;
	int numbers[NR_CALLERS];

	pthread_create(&operator, NULL, operate, NULL);
	for (int i = 0; i < NR_CALLERS; i++) {
		numbers[i] = i;
		pthread_create(&callers[i], NULL, call_on, &numbers[i]);
	}
	for (int i = 0; i < NR_CALLERS; i++)
		pthread_join(callers[i], NULL);
	WRITE_ONCE(callers_done, true);
	pthread_join(operator, NULL);
}

#define STAT_NAME(id, name)	#name,

static const char *const stat_names[] = { RECA_STATS(STAT_NAME) };

int main(int argc, char **argv)
{
	struct reca_knobs knobs = reca_default_knobs();
	static struct reca_class_table classes;

	if (argc != 4)
		errx(2, "usage: threads cache|ram|mirror|tier SEED REQUESTS");
	seed = strtoul(argv[2], NULL, 10);
	requests = strtoul(argv[3], NULL, 10);
	this_seed = seed;
	reca_env_start(&env);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++) {
		pthread_mutex_init(&devices[dev].lock, NULL);
		pthread_create(&devices[dev].thread, NULL, serve, &devices[dev]);
	}
	reca_classes_default(&classes);
	knobs.settings.mode = RECA_MODE_WB;
	knobs.tier.move_cost = 0;
	knobs.checksums = seed % 3;
	reca_engine_init(&engine, &env, &classes, &knobs);
	reca_set_init(&set, &env);
	engine.sole_writer = seed / 2 % 2;
	start(argv[1], true);
	run_callers();
	stop();
	start(argv[1], false);
	for (sector_t at = 0; at + 32 <= engine.disk.sectors; at += 32)
		request(RECA_READ, 0, at, at + 32);
	stop();

	reca_env_stop(&env);
	WRITE_ONCE(devices_done, true);
	for (int dev = 0; dev < RECA_NR_DEVS; dev++)
		pthread_join(devices[dev].thread, NULL);
	for (int i = 0; i < RECA_NR_STATS; i++)
		printf("%s %llu\n", stat_names[i], env.counters[i]);
	return 0;
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Runs the engine with callers, workers, devices and an operator all on threads of their own.
 *
 *   threads cache|ram|mirror|tier|pool|mirror-pool SEED REQUESTS
 *
 * The seed fixes what each thread asks for, though not how they interleave. Callers own
 * stripes that share pages, and each checks what it reads. So does a restart at the end.
 */
#include "rig.h"

struct reca_set set;
struct reca_env set_env;
unsigned int seed, ssd_sectors = SSD_SECTORS;
static struct disk disks[NR_DISKS];
static unsigned int nr_disks = 1, requests;
static bool tiered, callers_done;

static void answered(struct reca_request *req, int error)
{
	if (error)
		errx(1, "a request failed with %d", error);
	/* Pairs with the acquire in request(). */
	smp_store_release(&container_of(req, struct call, req)->done, true);
}

static void request(struct disk *d, enum reca_op op, u32 flags, sector_t start, sector_t end)
{
	struct call *call = aligned_alloc(64, round_up(sizeof(*call), 64));
	u8 byte = op == RECA_WRITE ? 1 + below(255) : 0;

	call->req = (struct reca_request){ op, flags, start, end, 1 + this_cpu, .done = answered };
	if (nr_disks > 1) {
		call->req.tenant = below(NR_TENANTS + 1);
		call->req.flags |= below(16) ? 0 : RECA_IDLE;
	}
	call->done = false;
	memset(call->data, byte, sizeof(call->data));
	pthread_rwlock_rdlock(&d->gate);
	reca_submit(&d->engine, &call->req);
	if (op <= RECA_WRITE)
		reca_hint(&d->engine, start, end, op == RECA_WRITE,
			  &(struct reca_hint){ .verdict = below(RECA_NR_HINTS),
					       .keep = below(RECA_NR_HINT_KEEPS),
					       .ahead = below(64) });
	/* Pairs with the release in answered(). */
	reca_env_wait(&d->env, smp_load_acquire(&call->done));
	pthread_rwlock_unlock(&d->gate);
	for (sector_t at = start; at < end; at++) {
		if (op != RECA_READ)
			d->expected[at] = byte;
		else if (memchr_inv(call->data + ((at - start) << SECTOR_SHIFT), d->expected[at],
				    512))
			errx(1, "sector %llu is wrong", at);
	}
	free(call);
}

static void *call_on(void *number)
{
	u32 stripes = disks->engine.disk.sectors / nr_disks / STRIPE_SECTORS / NR_CALLERS;

	this_cpu = *(int *)number;
	this_seed = seed * 64 + this_cpu;
	for (u32 i = 0; i < requests; i++) {
		sector_t first = (below(below(2) ? 8 : stripes) * NR_CALLERS +
				  this_cpu) * STRIPE_SECTORS;
		sector_t start = first + below(STRIPE_SECTORS);
		sector_t end = min(start + 1 + below(first + STRIPE_SECTORS - start),
				   reca_region_end(start));
		struct disk *d = &disks[below(nr_disks)];
		u32 kind = below(100);

		if (kind < 50)
			request(d, RECA_READ, 0, start, end);
		else if (kind < 92)
			request(d, RECA_WRITE, kind < 54 ? RECA_FUA : kind < 56 ? RECA_PREFLUSH : 0,
				start, end);
		else if (kind < 96)
			request(d, kind < 94 ? RECA_ZERO : RECA_DISCARD, 0, start, end);
		else
			request(d, RECA_FLUSH, 0, 0, 0);
		/* A volume may keep what is discarded. */
		if (tiered && kind >= 94 && kind < 96)
			request(d, RECA_ZERO, 0, start, end);
	}
	return NULL;
}

static void turn_a_knob(struct reca_engine *engine)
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
	else if (knob->type == RECA_KNOB_AMOUNT)
		value |= RECA_PERCENT;
	reca_knob_set(knob, &engine->knobs, value);
	reca_engine_apply_knobs(engine);
}

/* These count as requests. */
static void tend(struct disk *d, struct reca_walk *walk)
{
	struct reca_engine *engine = &d->engine;

	pthread_rwlock_rdlock(&d->gate);
	if (tiered)
		reca_migrate_begin(engine);
	else if (!below(16))
		reca_clean_once(engine, below(2));
	else if (!below(32))
		reca_engine_invalidate(engine);
	else if (!below(4))
		reca_engine_reclaim(engine, reca_engine_reclaimable(engine) / 2);
	if (walk->cursor >= walk->end)
		walk->cursor = 0;
	if (set.meta.checksums && !below(4) &&
	    (reca_engine_scrub(engine, walk) || walk->lost_bytes || walk->repaired_bytes))
		errx(1, "a scrub found fault with a sound SSD");
	pthread_rwlock_unlock(&d->gate);
}

static void *operate(void *disk)
{
	struct reca_status status;
	struct reca_switch now;
	struct reca_walk walk = {};
	struct disk *d = disk;

	this_cpu = NR_CALLERS + (d - disks);
	this_seed = seed * 64 + this_cpu;
	while (!READ_ONCE(callers_done)) {
		turn_a_knob(&d->engine);
		reca_engine_status(&d->engine, &status);
		reca_analyzer_status(&d->engine.steering.analyzer, &now);
		tend(d, &walk);
		if (nr_disks > 1)
			command_pool(disks, d);
		if (tiered && (!replacements || !below(8)))
			replace_device(d);
		usleep(2000);
	}
	while (tiered && !replacements)
		replace_device(d);
	return NULL;
}

/* As on a large server: an array, and eviction in the background and into lanes. */
static void seem_large(struct reca_engine *engine)
{
	struct reca_evictor *ev = &engine->volume->pool->evictor;

	reca_disk_set_stripes(&engine->disk, 24, 0);
	ev->headroom = 16;
	reca_freelist_add_lanes(ev->free, ev->env, 4);
}

static void start(const char *kind, bool format)
{
	u32 ram_pages = !strcmp(kind, "ram") || strstr(kind, "mirror") ? RAM_PAGES : 0;
	struct reca_members members = { .sectors = { 0, ssd_sectors,
						     strstr(kind, "mirror") ? ssd_sectors : 0 } };
	struct reca_engine *engine = &disks->engine;
	static struct reca_disk_super sb;
	char why[RECA_MESSAGE_SIZE];

	engine->disk.sectors = DISK_SECTORS;
	if (format ? reca_members_make(&members, &sb, 512, why) :
	    reca_members_read(&members, &sb, set.env, why))
		errx(1, "%s", why);
	if (reca_super_has(&sb, RECA_INCOMPAT_POOL)) {
		start_pool(disks, &sb, ram_pages, &members);
		return;
	}
	sb.name[0] = 'x';
	if ((format && tiered &&
	     reca_tier_make(&sb, SSD_SECTORS, DISK_SECTORS, RECA_PAGE_BYTES << seed % 3, why)) ||
	    reca_engine_load(engine, &set, &sb, ram_pages, &members, why) ||
	    reca_engine_check(engine, why) || reca_engine_open(engine, why))
		errx(1, "%s", why);
	if (engine->volume && seed % 2)
		seem_large(engine);
	/* A run is far shorter than a round of the backup would be. */
	if (engine->tier) {
		engine->tier->backup.delay_ns = NSEC_PER_MSEC;
		engine->tier->backup.intent.round_ns = NSEC_PER_MSEC;
	}
	reca_engine_resume(engine);
	if (nr_disks > 1)
		found_pool(disks);
}

static void stop(void)
{
	for (struct disk *d = disks; d < disks + nr_disks; d++) {
		request(d, RECA_FLUSH, 0, 0, 0);
		stop_disk(d);
	}
	if (reca_set_stop(&set) || READ_ONCE(set.env->memory_bytes))
		errx(1, "the stop failed, or left memory behind");
}

static void run_callers(void)
{
	pthread_t callers[NR_CALLERS], operators[NR_DISKS];
	int numbers[NR_CALLERS];

	for (u32 i = 0; i < nr_disks; i++)
		pthread_create(&operators[i], NULL, operate, &disks[i]);
	for (int i = 0; i < NR_CALLERS; i++) {
		numbers[i] = i;
		pthread_create(&callers[i], NULL, call_on, &numbers[i]);
	}
	for (int i = 0; i < NR_CALLERS; i++)
		pthread_join(callers[i], NULL);
	WRITE_ONCE(callers_done, true);
	for (u32 i = 0; i < nr_disks; i++)
		pthread_join(operators[i], NULL);
}

static void set_up(struct disk *d)
{
	struct reca_knobs knobs = reca_default_knobs();
	static struct reca_class_table classes;

	reca_env_start(&d->env);
	d->env.disk = disk_device(d - disks);
	d->gate = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
	pthread_mutex_init(&d->command, NULL);
	reca_classes_default(&classes);
	knobs.settings.mode = RECA_MODE_WB;
	knobs.tier.move_cost = 0;
	knobs.checksums = seed % 3;
	reca_engine_init(&d->engine, &d->env, &classes, &knobs);
	d->engine.disk.sectors = DISK_SECTORS;
	d->engine.disk.sector_size = 512;
	d->engine.sole_writer = (seed / 2 + (d - disks)) % 2;
}

#define STAT_NAME(id, name)	#name,

static void print_counters(void)
{
	static const char *const names[] = { RECA_STATS(STAT_NAME) };

	for (int i = 0; i < RECA_NR_STATS; i++) {
		u64 sum = set_env.counters[i];

		for (u32 n = 0; n < nr_disks; n++)
			sum += disks[n].env.counters[i];
		printf("%s %llu\n", names[i], sum);
	}
	if (nr_disks > 1)
		print_commands();
	if (tiered)
		printf("replacements %u\n", replacements);
}

int main(int argc, char **argv)
{
	if (argc != 4)
		errx(2, "usage: threads cache|ram|mirror|tier|pool|mirror-pool SEED REQUESTS");
	nr_disks = strstr(argv[1], "pool") ? NR_DISKS : 1;
	tiered = !strcmp(argv[1], "tier");
	seed = strtoul(argv[2], NULL, 10);
	requests = strtoul(argv[3], NULL, 10);
	this_seed = seed;
	start_devices(nr_disks);
	for (u32 i = 0; i < nr_disks; i++)
		set_up(&disks[i]);
	reca_env_start(&set_env);
	set_env.disk = disks->env.disk;
	reca_set_init(&set, &set_env);
	start(argv[1], true);
	run_callers();
	stop();
	start(argv[1], false);
	for (struct disk *d = disks; d < disks + nr_disks; d++)
		for (sector_t at = 0; at + 32 <= d->engine.disk.sectors / nr_disks; at += 32)
			request(d, RECA_READ, 0, at, at + 32);
	stop();

	reca_env_stop(&set_env);
	for (u32 i = 0; i < nr_disks; i++)
		reca_env_stop(&disks[i].env);
	stop_devices();
	print_counters();
	return 0;
}

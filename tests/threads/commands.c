// SPDX-License-Identifier: GPL-2.0
/*
 * Commands on a pool, which take the same turns as the driver's. Each disk's operator gives its
 * own.
 */
#include "rig.h"

#define GROWTH_SECTORS	(64 * RECA_PAGE_SECTORS)
#define MAX_GROWTHS	3

#define for_each_disk(d, disks)	for (struct disk *d = disks; d < (disks) + NR_DISKS; d++)

static pthread_mutex_t set_lock = PTHREAD_MUTEX_INITIALIZER;
static u32 last_uuid;	/* the founder's is 0, as the SSD's is */

static void must(int error, const char *what)
{
	if (error)
		errx(1, "%s: error %d", what, error);
}

static void start_disk(struct disk *d, bool joins)
{
	struct reca_disk_super identity = { .name = "x" };
	struct reca_engine *engine = &d->engine;
	char why[RECA_MESSAGE_SIZE] = "";

	pthread_mutex_lock(&set_lock);
	if (joins)
		d->uuid = ++last_uuid;
	memcpy(identity.uuid, &d->uuid, sizeof(d->uuid));
	engine->start_flags = joins ? RECA_F_JOIN : 0;
	must(reca_engine_join(engine, &set, &identity, why), why);
	pthread_mutex_unlock(&set_lock);
	must(reca_engine_check(engine, why) ?:
		     reca_engine_open(engine, why) ?:
						     reca_engine_resume(engine),
	     why);
}

static void unload(struct disk *d, bool leaves)
{
	pthread_mutex_lock(&set_lock);
	must(leaves ? reca_engine_leave(&d->engine) : 0, "a leave");
	must(reca_engine_unload(&d->engine, RECA_PHASE_DETACHED), "an unload");
	pthread_mutex_unlock(&set_lock);
	reca_engine_exit(&d->engine);
	if (READ_ONCE(d->env.memory_bytes))
		errx(1, "a disk's stop left memory behind");
}

void stop_disk(struct disk *d)
{
	must(reca_engine_suspend(&d->engine) ?: reca_engine_close(&d->engine, NULL), "a stop");
	unload(d, false);
}

void found_pool(struct disk *disks)
{
	char why[RECA_MESSAGE_SIZE] = "";

	must(reca_engine_suspend(&disks->engine) ?: reca_engine_share(&disks->engine, why), why);
	WRITE_ONCE(set_env.disk, NULL);
	reca_engine_resume(&disks->engine);
	for (int i = 1; i < NR_DISKS; i++)
		start_disk(&disks[i], true);
}

void start_pool(struct disk *disks, const struct reca_disk_super *sb, u32 ram_pages,
		const struct reca_members *members)
{
	char why[RECA_MESSAGE_SIZE] = "";

	must(reca_set_start(&set, &disks->engine.knobs, sb, ram_pages, members, why), why);
	for_each_disk(d, disks)
		start_disk(d, false);
}

static void restart(struct disk *d)
{
	pthread_rwlock_wrlock(&d->gate);
	stop_disk(d);
	start_disk(d, false);
	pthread_rwlock_unlock(&d->gate);
}

static void rejoin(struct disk *d)
{
	struct reca_status status;

	pthread_rwlock_wrlock(&d->gate);
	reca_clean_begin(&d->engine);
	reca_env_wait(&d->env, reca_clean_over(&d->engine, &status));
	reca_clean_end(&d->engine);
	must(status.settled ? reca_engine_suspend(&d->engine) : -EIO, "a drain");
	unload(d, true);
	start_disk(d, true);
	pthread_rwlock_unlock(&d->gate);
}

static void pin_and_warm(struct disk *d)
{
	struct reca_walk walk = { .count = 1, .extents[0] = { below(1024), 1 + below(256) } };
	struct reca_pinned *pinned = reca_pinned_new(&d->env, 1);
	char why[RECA_MESSAGE_SIZE];
	int error;

	pinned->spans[0] = (struct reca_span){ walk.extents->sector,
					       walk.extents->sector + walk.extents->sectors };
	reca_pinned_settle(pinned);
	if (reca_engine_pin(&d->engine, pinned, false, why))
		reca_pinned_free(&d->env, pinned);
	error = reca_engine_warm(&d->engine, &walk);
	must(error == -EDQUOT ? 0 : error, "warming");
}

static void set_tenant(struct disk *d)
{
	struct reca_tenant tenant = { RECA_PERCENT | below(10), RECA_PERCENT | below(40), below(4),
				      !below(8) };
	u8 number = 1 + below(NR_TENANTS);

	must(reca_engine_set_tenant(&d->engine, number, &tenant), "a tenant");
	reca_engine_tenant_bytes(&d->engine, number);
}

static void describe(struct disk *d)
{
	struct reca_pool_disk disk = {};

	while (!reca_set_describe(&set, &disk))
		disk.index++;
}

static struct command {
	const char *name;
	void (*run)(struct disk *d);
	u32 odds;
	atomic_t count;
} commands[] = {
	{ "restarts", restart, .odds = 24 },
	{ "rejoins", rejoin, .odds = 24 },
	{ "pins", pin_and_warm, .odds = 8 },
	{ "tenants", set_tenant, .odds = 4 },
	{ "descriptions", describe, .odds = 2 },
};

static void grow_ssds(struct disk *disks)
{
	struct reca_members members = {};
	char why[RECA_MESSAGE_SIZE] = "";

	for_each_disk(d, disks)
		pthread_mutex_lock(&d->command);
	for_each_disk(d, disks) {
		pthread_rwlock_wrlock(&d->gate);
		reca_engine_suspend(&d->engine);
	}
	ssd_sectors += GROWTH_SECTORS;
	members.sectors[RECA_SSD] = ssd_sectors;
	members.sectors[RECA_READ_SSD] = set.mirror ? ssd_sectors : 0;
	must(reca_set_grow(&set, &members, why), why);
	for_each_disk(d, disks) {
		reca_engine_resume(&d->engine);
		pthread_rwlock_unlock(&d->gate);
	}
	for_each_disk(d, disks)
		pthread_mutex_unlock(&d->command);
}

static u32 growths(void)
{
	return (ssd_sectors - SSD_SECTORS) / GROWTH_SECTORS;
}

void command_pool(struct disk *disks, struct disk *d)
{
	pthread_mutex_lock(&d->command);
	for (struct command *c = commands; c < commands + ARRAY_SIZE(commands); c++) {
		if (below(c->odds))
			continue;
		c->run(d);
		atomic_inc(&c->count);
	}
	pthread_mutex_unlock(&d->command);
	if (d == disks && growths() < MAX_GROWTHS && !below(16))
		grow_ssds(disks);
}

void print_commands(void)
{
	for (struct command *c = commands; c < commands + ARRAY_SIZE(commands); c++)
		printf("%s %d\n", c->name, atomic_read(&c->count));
	printf("growths %u\n", growths());
}

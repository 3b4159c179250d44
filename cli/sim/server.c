// SPDX-License-Identifier: GPL-2.0
#include "server.h"

/* Between the partitions of an SSD that is cut up. */
#define PARTITION_SECTORS	BIT_ULL(36)

static u32 nr_drives(const struct sim *sim)
{
	return RECA_NR_DEVS + sim->nr_disks - 1;
}

static void submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct sim *sim = sim_of(env);
	struct sim_disk *disk = env == &sim->env ? sim->disks :
						   container_of(env, struct sim_disk, env);
	struct reca_transfer placed = *t;
	int error;

	if (t->dev != RECA_DISK && t->op != RECA_FLUSH && !disk->config.pooled)
		placed.sector += (disk - sim->disks) * PARTITION_SECTORS;
	error = drive_submit(t->dev == RECA_DISK ? disk->drive : &sim->drives[t->dev], io, &placed,
			     reca_env_current(&sim->env), sim->env.now);
	if (error) {
		sim->error = error;
		reca_io_complete(io, t->dev, 0);
	}
}

bool server_step(struct sim *sim, u64 limit)
{
	drives_unplug(sim->drives, nr_drives(sim), sim->env.now);
	for (u32 i = 0; i < sim->nr_disks; i++)
		if (callers_wake(&sim->disks[i].callers))
			return true;
	return drives_step(sim->drives, nr_drives(sim), &sim->env, limit);
}

static bool step(struct reca_env *env)
{
	return server_step(sim_of(env), U64_MAX);
}

static const struct reca_backend backend = { .submit = submit, .step = step, .dataless = true };

/* Metadata comes on top, so that the SSD holds just what was asked for. */
static int lay_out(struct sim_disk *disk, struct reca_members *members, struct reca_disk_super *sb,
		   char *why)
{
	u64 pages = disk->config.cache_bytes / RECA_PAGE_BYTES;
	u32 block_pages = disk->config.tier_block_bytes / RECA_PAGE_BYTES, blocks, extras;
	int error;

	members->sectors[RECA_SSD] = pages_to_sectors(pages + pages / (block_pages ? 8 : 32) + 512);
	members->sectors[RECA_READ_SSD] = disk->config.read_ssd ? members->sectors[RECA_SSD] : 0;
	error = reca_members_make(members, sb, 512, why);
	sb->nr_slots = cpu_to_le32(pages);
	if (error || !block_pages)
		return error;
	disk->engine.disk.sectors = pages_to_sectors(RECA_PLACE_SSD / 2);
	error = reca_tier_make(sb, members->sectors[RECA_SSD], disk->engine.disk.sectors,
			       disk->config.tier_block_bytes, why);
	if (error)
		return error;
	blocks = max_t(u32, pages / block_pages, RECA_MIN_SLOTS);
	extras = le32_to_cpu(sb->nr_slots) - le32_to_cpu(sb->ssd_blocks);
	sb->nr_slots = cpu_to_le32(2 * blocks - (le32_to_cpu(sb->ssd_blocks) - extras));
	sb->ssd_blocks = cpu_to_le32(blocks);
	return 0;
}

static int open_engine(struct reca_engine *engine, char *why)
{
	return reca_engine_check(engine, why) ?: reca_engine_open(engine, why);
}

static int add_cache(struct sim *sim, struct sim_disk *disk, char *why)
{
	const struct sim_config *config = &disk->config;
	struct reca_members members = {};
	struct reca_disk_super sb;

	if (config->cache_bytes / RECA_PAGE_BYTES < RECA_MIN_SLOTS)
		return reca_fail(why, -ENOSPC, "a cache takes at least %u KiB",
				 RECA_MIN_SLOTS * RECA_PAGE_BYTES >> 10);
	return lay_out(disk, &members, &sb, why) ?:
		       reca_engine_load(&disk->engine, config->pooled ? &sim->pool : &disk->set, &sb, config->ram_bytes / RECA_PAGE_BYTES, &members, why) ?:
		       open_engine(&disk->engine, why) ?:
		       (config->pooled ? reca_engine_share(&disk->engine, why) : 0) ?:
		       reca_engine_resume(&disk->engine);
}

static int join_pool(struct sim *sim, struct sim_disk *disk, char *why)
{
	struct reca_disk_super identity = {};

	memcpy(identity.uuid, &disk, sizeof(void *));
	disk->engine.start_flags = RECA_F_JOIN;
	return reca_engine_join(&disk->engine, &sim->pool, &identity, why) ?:
		       open_engine(&disk->engine, why) ?:
		       reca_engine_resume(&disk->engine);
}

static int add_disk(struct sim *sim, u32 index, const struct sim_config *config, job_done_fn done,
		    char *why)
{
	struct sim_disk *disk = &sim->disks[index];

	disk->config = *config;
	disk->drive = &sim->drives[index ? RECA_NR_DEVS + index - 1 : RECA_DISK];
	reca_env_branch(&disk->env, &sim->env);
	reca_engine_init(&disk->engine, &disk->env, config->classes, &config->knobs);
	reca_set_init(&disk->set, &disk->env);
	disk->engine.disk.sectors = config->disk_sectors;
	disk->engine.disk.sector_size = 512;
	disk->engine.disk.queue_slots = drive_tags(disk->drive);
	if (callers_init(&disk->callers, config->callers, &disk->engine, disk->drive, done))
		return reca_fail(why, -ENOMEM, "out of memory");
	if (!config->cache_bytes)
		return 0;
	return config->pooled && index ? join_pool(sim, disk, why) : add_cache(sim, disk, why);
}

struct sim *server_new(const struct sim_config *configs, u32 count, job_done_fn done, char *why)
{
	size_t bytes = sizeof(struct sim) + count * sizeof(struct sim_disk);
	struct sim *sim = aligned_alloc(_Alignof(struct sim), bytes);
	struct drive *drives = calloc(RECA_NR_DEVS + count - 1, sizeof(*drives));
	int error = 0;

	if (!sim || !drives) {
		free(sim);
		free(drives);
		reca_fail(why, -ENOMEM, "out of memory");
		return NULL;
	}
	memset(sim, 0, bytes);
	sim->drives = drives;
	sim->nr_disks = count;
	for (u32 i = 0; i < nr_drives(sim); i++) {
		enum reca_dev dev = i < RECA_NR_DEVS ? i : RECA_DISK;

		drive_init(&drives[i], dev, &configs->drives[dev]);
	}
	reca_env_init(&sim->env, &backend, 0);
	reca_set_init(&sim->pool, &sim->env);
	for (u32 i = 0; i < count && !error; i++)
		error = add_disk(sim, i, &configs[i], done, why);
	if (!error)
		return sim;
	server_free(sim);
	return NULL;
}

void server_free(struct sim *sim)
{
	reca_env_abandon(&sim->env);
	for (u32 i = 0; i < nr_drives(sim); i++)
		drive_exit(&sim->drives[i]);
	free(sim->drives);
	free(sim);
}

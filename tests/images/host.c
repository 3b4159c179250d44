// SPDX-License-Identifier: GPL-2.0
#include "host.h"

struct call {
	union {
		struct reca_request req;
		union reca_any_request room;
	};
	u8 *data;
	bool answered;
};

void host_abort(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: must hold, but does not: %s\n", file, line, condition);
	abort();
}

static size_t bytes_in(u64 sectors)
{
	return sectors << SECTOR_SHIFT;
}

static struct call *call_of(struct reca_request *req)
{
	return container_of(req, struct call, req);
}

static u8 *data_of(const struct reca_transfer *t)
{
	u8 *data = t->buf ? reca_buf_block(t->buf, 0) : call_of(t->req)->data;

	return data + bytes_in(t->offset);
}

static void move_data(const struct ram_device *dev, const struct reca_transfer *t)
{
	u64 first = min(t->sector, dev->stored);
	size_t stored = bytes_in(min_t(u64, t->sectors, dev->stored - first));

	must(t->sectors && t->sector < dev->sectors && t->sectors <= dev->sectors - t->sector);
	if (t->op == RECA_READ)
		memset(data_of(t) + stored, 0, bytes_in(t->sectors) - stored);
	if (!stored)
		return;
	if (t->op == RECA_READ)
		memcpy(data_of(t), dev->data + bytes_in(first), stored);
	else if (t->op == RECA_WRITE)
		memcpy(dev->data + bytes_in(first), data_of(t), stored);
	else
		memset(dev->data + bytes_in(first), 0, stored);
}

static void submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct host *host = container_of(env, struct host, env);

	must(t->op != RECA_ZERO && (t->op != RECA_DISCARD || t->dev != RECA_DISK));
	host->writes += t->op == RECA_WRITE || t->op == RECA_DISCARD;
	if (t->op != RECA_FLUSH)
		move_data(&host->devices[t->dev], t);
	reca_io_complete(io, t->dev, 0);
}

static void copy(const struct reca_transfer *t, void *memory)
{
	if (t->op == RECA_READ)
		memcpy(data_of(t), memory, bytes_in(t->sectors));
	else
		memcpy(memory, data_of(t), bytes_in(t->sectors));
}

static void complete(struct reca_request *req, int error)
{
	must(!error);
	call_of(req)->answered = true;
}

static bool step(struct reca_env *env)
{
	return reca_env_run_work(env, 0) || reca_env_run_timer(env, U64_MAX);
}

static const struct reca_backend backend = {
	.submit = submit,
	.copy = copy,
	.step = step,
};

static void boot_engine(struct host *host)
{
	struct reca_knobs knobs = reca_default_knobs();

	knobs.settings = (struct reca_settings){ .mode = RECA_MODE_WB, .line_size = 4096 };
	knobs.checksums = !host->no_checksums;
	reca_classes_default(&host->classes);
	memset(&host->engine, 0, sizeof(host->engine));
	reca_engine_init(&host->engine, &host->env, &host->classes, &knobs);
	host->engine.disk.sectors = host->devices[RECA_DISK].sectors;
	host->writes = 0;
	*host->why = '\0';
}

void host_boot(struct host *host)
{
	if (host->env.backend)
		reca_env_abandon(&host->env);
	/* The generator carries on, so that no epoch comes twice. */
	reca_env_init(&host->env, &backend, host->env.random);
	boot_engine(host);
	memset(&host->set, 0, sizeof(host->set));
	reca_set_init(&host->set, &host->env);
}

void host_boot_beside(struct host *host, struct host *first)
{
	reca_env_branch(&host->env, &first->env);
	boot_engine(host);
}

static struct reca_members *find_members(struct host *host)
{
	memset(&host->members, 0, sizeof(host->members));
	reca_for_each_ssd(dev)
		host->members.sectors[dev] = host->devices[dev].sectors;
	return &host->members;
}

static int load(struct host *host)
{
	u32 ram_pages = host->members.pair ? HOST_RAM_PAGES : 0;

	host->engine.disk.sector_size = le32_to_cpu(host->super.disk_sector_size);
	return reca_engine_load(&host->engine, &host->set, &host->super, ram_pages, &host->members,
				host->why);
}

void host_format(struct host *host, u32 tier_block_bytes)
{
	struct reca_disk_super *sb = &host->super;

	must(!reca_members_make(find_members(host), sb, 1 << SECTOR_SHIFT, host->why));
	if (tier_block_bytes)
		must(!reca_tier_make(sb, host->devices[RECA_SSD].sectors, host->engine.disk.sectors,
				     tier_block_bytes, host->why));
	for (int i = 0; i < RECA_UUID_SIZE; i++)
		sb->uuid[i] = 0x11 * i;
	snprintf(sb->name, sizeof(sb->name), "sample");
	snprintf(sb->disk_id, sizeof(sb->disk_id), "serial:sample-disk");
	must(!load(host) && !host_check(host, false));
}

int host_read_super(struct host *host)
{
	return reca_members_read(find_members(host), &host->super, &host->env, host->why);
}

int host_load(struct host *host)
{
	return host_read_super(host) ?: load(host);
}

int host_check(struct host *host, bool keep_dirty)
{
	host->engine.start_flags = keep_dirty ? RECA_F_KEEP_DIRTY : 0;
	return reca_engine_check(&host->engine, host->why);
}

void host_start(struct host *host)
{
	must(!reca_engine_open(&host->engine, host->why) && !reca_engine_resume(&host->engine));
}

void host_request(struct host *host, enum reca_op op, u64 sector, u32 sectors, void *data)
{
	struct call call = {
		.req = { .op = op, .start = sector, .end = sector + sectors, .done = complete },
		.data = data,
	};

	reca_submit(&host->engine, &call.req);
	reca_env_wait(&host->env, call.answered);
}

void host_expect(struct host *host, const u8 *contents)
{
	static u8 data[RECA_REGION_SECTORS << SECTOR_SHIFT];

	for (u64 at = 0; at < host->engine.disk.sectors; at += RECA_REGION_SECTORS) {
		u32 sectors = min_t(u64, RECA_REGION_SECTORS, host->engine.disk.sectors - at);

		host_request(host, RECA_READ, at, sectors, data);
		must(!memcmp(data, contents + (at << SECTOR_SHIFT),
			     (size_t)sectors << SECTOR_SHIFT));
	}
}

void host_clean(struct host *host)
{
	struct reca_status status;

	reca_clean_begin(&host->engine);
	reca_env_wait(&host->env, reca_clean_over(&host->engine, &status));
	reca_clean_end(&host->engine);
	must(status.settled);
}

void host_migrate(struct host *host)
{
	u32 ticket = reca_migrate_begin(&host->engine);
	int error;

	reca_env_wait(&host->env, reca_migrate_over(&host->engine, ticket, &error));
	must(!error);
}

void host_stop(struct host *host)
{
	must(!reca_engine_suspend(&host->engine) && !reca_engine_close(&host->engine, NULL));
}

void host_grow(struct host *hosts, u32 count, u64 sectors)
{
	for (struct host *host = hosts; host < hosts + count; host++) {
		must(!reca_engine_suspend(&host->engine));
		reca_for_each_ssd(dev)
			if (host->devices[dev].sectors)
				host->devices[dev] = (struct ram_device){ host->devices[dev].data,
									  sectors, sectors };
	}
	must(!reca_set_grow(&hosts->set, find_members(hosts), hosts->why));
	for (struct host *host = hosts; host < hosts + count; host++)
		must(!reca_engine_resume(&host->engine));
}

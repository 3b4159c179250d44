// SPDX-License-Identifier: GPL-2.0
#include "host.h"

struct call {
	struct reca_request req;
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

static void move_data(const struct ram_device *dev, const struct reca_transfer *t)
{
	u8 *data = t->buf ? reca_buf_block(t->buf, 0) : call_of(t->req)->data;
	u64 first = min(t->sector, dev->stored);
	size_t stored = bytes_in(min_t(u64, t->sectors, dev->stored - first));

	must(t->sectors && t->sector < dev->sectors && t->sectors <= dev->sectors - t->sector);
	data += bytes_in(t->offset);
	if (t->op == RECA_READ)
		memset(data + stored, 0, bytes_in(t->sectors) - stored);
	if (stored && t->op == RECA_READ)
		memcpy(data, dev->data + bytes_in(first), stored);
	else if (stored)
		memcpy(dev->data + bytes_in(first), data, stored);
}

static void submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct host *host = container_of(env, struct host, env);

	must(t->op == RECA_READ || t->op == RECA_WRITE || t->op == RECA_FLUSH);
	host->writes += t->op == RECA_WRITE;
	if (t->op != RECA_FLUSH)
		move_data(&host->devices[t->dev], t);
	reca_io_complete(io, t->dev, 0);
}

static void copy(const struct reca_transfer *t, void *memory)
{
	u8 *data = call_of(t->req)->data + bytes_in(t->offset);

	if (t->op == RECA_READ)
		memcpy(data, memory, bytes_in(t->sectors));
	else
		memcpy(memory, data, bytes_in(t->sectors));
}

static void complete(struct reca_env *env, struct reca_request *req, int error)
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
	.complete = complete,
	.step = step,
};

void host_boot(struct host *host)
{
	static const struct reca_settings knobs = { .mode = RECA_MODE_WB, .line_size = 4096 };

	if (host->env.backend)
		reca_env_abandon(&host->env);
	/* The generator carries on, so that no epoch comes twice. */
	reca_env_init(&host->env, &backend, host->env.random);
	reca_classes_default(&host->classes);
	memset(&host->cache, 0, sizeof(host->cache));
	reca_cache_init(&host->cache, &host->env, &host->classes, &knobs);
	host->cache.disk_sectors = host->devices[RECA_DISK].sectors;
	host->store = NULL;
	host->writes = 0;
	*host->why = '\0';
}

static int make_store(struct host *host)
{
	host->cache.disk_sector_size = le32_to_cpu(host->super.disk_sector_size);
	return reca_store_alloc(&host->store, &host->cache, &host->super, host->why);
}

void host_format(struct host *host, u32 disk_sector_size)
{
	struct reca_disk_super *sb = &host->super;

	must(!reca_super_make(sb, host->devices[RECA_SSD].sectors, disk_sector_size, host->why));
	for (int i = 0; i < RECA_UUID_SIZE; i++)
		sb->uuid[i] = 0x11 * i;
	snprintf(sb->name, sizeof(sb->name), "sample");
	snprintf(sb->disk_id, sizeof(sb->disk_id), "serial:sample-disk");
	must(!make_store(host) && !reca_store_replay(host->store, host->why));
}

int host_load(struct host *host)
{
	u64 sectors = host->devices[RECA_SSD].sectors;

	return reca_super_read(&host->super, &host->env, RECA_SSD, sectors, host->why) ?:
	       make_store(host) ?: reca_store_replay(host->store, host->why);
}

void host_start(struct host *host)
{
	must(!reca_store_open(host->store, host->why));
	reca_cache_attach(&host->cache, host->store);
}

void host_request(struct host *host, enum reca_op op, u64 sector, u32 sectors, void *data)
{
	struct call call = {
		.req = { .op = op, .start = sector, .end = sector + sectors },
		.data = data,
	};

	reca_submit(&host->cache, &call.req);
	reca_env_wait(&host->env, call.answered);
}

void host_clean(struct host *host)
{
	struct reca_status status;

	reca_clean_begin(&host->cache);
	reca_env_wait(&host->env, reca_clean_over(&host->cache, &status));
	reca_clean_end(&host->cache);
	must(status.settled);
}

void host_stop(struct host *host)
{
	reca_cache_detach(&host->cache);
	must(!reca_store_close(host->store, NULL, 0));
}

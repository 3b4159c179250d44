// SPDX-License-Identifier: GPL-2.0
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/store.h"
#include "offline.h"

struct offline {
	struct reca_cache cache;
	struct reca_env env;
	int fds[RECA_NR_DEVS];
	struct reca_disk_super super;
	struct reca_class_table classes;
	struct reca_store *store;
};

static int transfer_data(int fd, const struct reca_transfer *t)
{
	u8 *data = (u8 *)reca_buf_block(t->buf, 0) + ((size_t)t->offset << SECTOR_SHIFT);
	size_t left = (size_t)t->sectors << SECTOR_SHIFT;
	off_t offset = (off_t)(t->sector << SECTOR_SHIFT);

	while (left) {
		ssize_t done = t->op == RECA_READ ? pread(fd, data, left, offset) :
						    pwrite(fd, data, left, offset);

		if (done < 0 && errno == EINTR)
			continue;
		if (done <= 0)
			return -EIO;
		data += done;
		offset += done;
		left -= done;
	}
	return 0;
}

/* There are no requests, so all I/O is to and from buffers. */
static void file_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	int fd = container_of(env, struct offline, env)->fds[t->dev];
	int error = t->op == RECA_FLUSH ? 0 : transfer_data(fd, t);

	if (!error && (t->op == RECA_FLUSH || (t->flags & RECA_FUA)) && fdatasync(fd))
		error = -EIO;
	reca_io_complete(io, t->dev, error);
}

static bool file_step(struct reca_env *env)
{
	return reca_env_run_work(env, 0) || reca_env_run_timer(env, U64_MAX);
}

static const struct reca_backend file_backend = { .submit = file_submit, .step = file_step };

static u64 sectors_of(int fd)
{
	off_t size = lseek(fd, 0, SEEK_END);

	return size < 0 ? 0 : (u64)size >> SECTOR_SHIFT;
}

static struct offline *offline_new(int ssd_fd, int disk_fd)
{
	struct offline *o = aligned_alloc(_Alignof(struct offline), sizeof(*o));
	u64 seed;

	/* The journal's epoch comes from the seed, and must not repeat. */
	if (!o || getrandom(&seed, sizeof(seed), 0) != sizeof(seed)) {
		free(o);
		return NULL;
	}
	memset(o, 0, sizeof(*o));
	o->fds[RECA_SSD] = ssd_fd;
	o->fds[RECA_DISK] = disk_fd;
	reca_env_init(&o->env, &file_backend, seed);
	reca_classes_default(&o->classes);
	reca_cache_init(&o->cache, &o->env, &o->classes,
			&(struct reca_settings){ .mode = RECA_MODE_NONE });
	return o;
}

static void offline_free(struct offline *o)
{
	reca_env_abandon(&o->env);
	free(o);
}

static int identify(struct offline *o, struct offline_report *report)
{
	const struct reca_disk_super *sb = &o->super;
	int error = reca_super_read(&o->super, &o->env, sectors_of(o->fds[RECA_SSD]),
				    report->message);

	if (error)
		return error;
	memcpy(report->name, sb->name, sizeof(report->name));
	memcpy(report->disk_id, sb->disk_id, sizeof(report->disk_id));
	memcpy(report->uuid, sb->uuid, sizeof(report->uuid));
	report->disk_bytes = le64_to_cpu(sb->disk_sectors) << SECTOR_SHIFT;
	report->cache_bytes = (u64)le32_to_cpu(sb->nr_slots) * RECA_PAGE_BYTES;
	report->ssd_bytes = report->cache_bytes + le64_to_cpu(sb->first_slot_block) * RECA_BLOCK_SIZE;
	report->closed = le32_to_cpu(sb->state) == RECA_SUPER_CLOSED;
	return 0;
}

static int load(struct offline *o, struct offline_report *report)
{
	struct reca_status status;
	int error = identify(o, report) ?:
		    reca_store_alloc(&o->store, &o->cache, &o->super, report->message) ?:
		    reca_store_replay(o->store, report->message);

	if (error)
		return error;
	reca_store_status(o->store, &status);
	report->cached_bytes = status.cached_bytes;
	report->dirty_bytes = status.dirty_bytes;
	return 0;
}

static int write_back(struct offline *o, char *why)
{
	u64 landmarks[RECA_MAX_WITNESSES];
	struct reca_status status;
	u32 count = 0;

	/* The driver knew where the partitions start; keep watching those places. */
	for (u32 i = 1; i < le32_to_cpu(o->super.nr_witnesses); i++)
		if (le32_to_cpu(o->super.witnesses[i].sectors) > RECA_PAGE_SECTORS)
			landmarks[count++] = le64_to_cpu(o->super.witnesses[i].sector);

	reca_cache_attach(&o->cache, o->store);
	reca_clean_begin(&o->cache);
	reca_env_wait(&o->env, reca_clean_over(&o->cache, &status));
	reca_cache_detach(&o->cache);
	if (!status.settled)
		return reca_fail(why, -EIO, "I/O errors on the %s; %llu KiB are still dirty",
				 reca_env_counter(&o->env, RECA_STAT_SSD_ERRORS) ? "SSD" : "disk",
				 status.dirty_bytes >> 10);
	/* The data is safe whether or not this works. */
	reca_store_close(o->store, landmarks, count);
	return 0;
}

static int flush(struct offline *o, bool keep_dirty, struct offline_report *report)
{
	int error = load(o, report), sector_size;

	if (error)
		return error;
	/* An image file has no sector size of its own. */
	if (ioctl(o->fds[RECA_DISK], BLKSSZGET, &sector_size))
		sector_size = (int)le32_to_cpu(o->super.disk_sector_size);
	o->cache.disk_sector_size = sector_size;
	o->cache.disk_sectors = sectors_of(o->fds[RECA_DISK]);
	return reca_store_match_disk(o->store, keep_dirty, report->message) ?:
	       reca_store_open(o->store, report->message) ?:
	       write_back(o, report->message);
}

static int inspect(int ssd_fd, struct offline_report *report,
		   int (*read)(struct offline *o, struct offline_report *report))
{
	struct offline *o = offline_new(ssd_fd, -1);
	int error;

	memset(report, 0, sizeof(*report));
	if (!o)
		return reca_fail(report->message, -ENOMEM, "out of memory");
	error = read(o, report);
	offline_free(o);
	return error;
}

int offline_identify(int ssd_fd, struct offline_report *report)
{
	return inspect(ssd_fd, report, identify);
}

int offline_check(int ssd_fd, struct offline_report *report)
{
	return inspect(ssd_fd, report, load);
}

int offline_flush(int ssd_fd, int disk_fd, bool keep_dirty, struct offline_report *report)
{
	struct offline *o = offline_new(ssd_fd, disk_fd);
	int error;

	memset(report, 0, sizeof(*report));
	if (!o)
		return reca_fail(report->message, -ENOMEM, "out of memory");
	error = flush(o, keep_dirty, report);
	offline_free(o);
	return error;
}

int offline_erase(int ssd_fd)
{
	struct offline *o = offline_new(ssd_fd, -1);
	int error;

	if (!o)
		return -ENOMEM;
	error = reca_super_erase(&o->env);
	offline_free(o);
	return error;
}

// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "remains.h"
#include "rescue.h"
#include "survey.h"

struct offline {
	struct reca_engine engine;
	struct reca_set set;
	struct reca_env env;
	int fds[RECA_NR_DEVS];
	struct reca_disk_super super;
	struct reca_class_table classes;
	struct rescue rescue;
	const u8 *volume_uuid;
	struct offline_pool *pool;
	void *result;		/* of an inspection */
};

static int transfer_with(int fd, const struct reca_transfer *t, u8 *data)
{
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

/* The page cache moves a page or more at a time, so there a bad sector fails its neighbours too. */
static int transfer_direct(int fd, const struct reca_transfer *t, u8 *data)
{
	u8 aligned[RECA_BLOCK_SIZE] __attribute__((aligned(RECA_BLOCK_SIZE)));
	size_t bytes = (size_t)t->sectors << SECTOR_SHIFT;
	int flags = fcntl(fd, F_GETFL), error;

	if (bytes > sizeof(aligned) || flags < 0 || fcntl(fd, F_SETFL, flags | O_DIRECT))
		return -EIO;
	error = transfer_with(fd, t, memcpy(aligned, data, bytes));
	memcpy(data, aligned, bytes);
	return fcntl(fd, F_SETFL, flags) ? -EIO : error;
}

static int transfer_data(int fd, const struct reca_transfer *t)
{
	u8 *data = reca_buf_sector(t->buf, t->offset);

	return transfer_with(fd, t, data) ? transfer_direct(fd, t, data) : 0;
}

/* There are no requests, so all I/O is to and from buffers. */
static void file_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct offline *o = container_of(env, struct offline, env);
	struct reca_transfer placed = *t;
	int fd = o->fds[t->dev], error;

	if (t->dev == RECA_DISK)
		placed.sector += o->engine.disk.data_start;
	error = t->op == RECA_FLUSH || t->op == RECA_DISCARD ? 0 : transfer_data(fd, &placed);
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

static struct offline *offline_new(struct offline_ssds ssds, int disk_fd)
{
	struct offline *o = aligned_alloc(_Alignof(struct offline), sizeof(*o));
	struct reca_knobs knobs = reca_default_knobs();
	u64 seed;

	/* The journal's epoch comes from the seed, and must not repeat. */
	if (!o || getrandom(&seed, sizeof(seed), 0) != sizeof(seed)) {
		free(o);
		return NULL;
	}
	memset(o, 0, sizeof(*o));
	o->fds[RECA_SSD] = ssds.fds[0];
	o->fds[RECA_READ_SSD] = ssds.fds[1];
	o->fds[RECA_DISK] = disk_fd;
	o->volume_uuid = ssds.volume_uuid;
	reca_env_init(&o->env, &file_backend, seed);
	reca_classes_default(&o->classes);
	knobs.settings.mode = RECA_MODE_NONE;
	reca_engine_init(&o->engine, &o->env, &o->classes, &knobs);
	reca_set_init(&o->set, &o->env);
	return o;
}

static void offline_free(struct offline *o)
{
	reca_env_abandon(&o->env);
	free(o);
}

/* @sb is a superblock, or a pool's descriptor. */
static void describe_disk(const struct reca_disk_super *sb, struct offline_report *report)
{
	memcpy(report->name, sb->name, sizeof(report->name));
	memcpy(report->disk_id, sb->disk_id, sizeof(report->disk_id));
	memcpy(report->volume_uuid, sb->uuid, sizeof(report->volume_uuid));
	report->data_offset = reca_super_data_start(sb) << SECTOR_SHIFT;
	report->disk_bytes = le64_to_cpu(sb->disk_sectors) << SECTOR_SHIFT;
	report->closed = le32_to_cpu(sb->state) == RECA_SUPER_CLOSED;
	report->nr_watched = 0;
	for (u32 i = 0; i < le32_to_cpu(sb->nr_samples); i++)
		if (le32_to_cpu(sb->samples[i].sectors) > RECA_PAGE_SECTORS)
			report->watched[report->nr_watched++] = le64_to_cpu(sb->samples[i].sector);
}

static void describe(const struct reca_disk_super *sb, struct offline_report *report)
{
	describe_disk(sb, report);
	memcpy(report->uuid, sb->uuid, sizeof(report->uuid));
	report->stamp = le32_to_cpu(sb->header.checksum);
	report->pool = reca_super_has(sb, RECA_INCOMPAT_POOL);
	report->cache_bytes = reca_super_data_bytes(sb);
	report->ssd_bytes = reca_super_ssd_bytes(sb);
	report->tier_term = reca_super_term(sb);
	if (reca_super_has(sb, RECA_INCOMPAT_TIER))
		report->block_bytes = RECA_PAGE_BYTES << le32_to_cpu(sb->block_order);
}

static int identify_disk(struct offline *o, struct offline_report *report)
{
	struct reca_disk_label label;
	int error = reca_label_read(&label, &o->env, RECA_SSD, sectors_of(o->fds[RECA_SSD]), NULL);

	if (error)
		return error;
	memcpy(report->uuid, label.uuid, sizeof(report->uuid));
	report->tier_term = le64_to_cpu(label.term);
	return le32_to_cpu(label.role) == RECA_ROLE_DISK ? 0 : -ENODATA;
}

static int identify(struct offline *o, struct offline_report *report)
{
	u64 sectors = sectors_of(o->fds[RECA_SSD]);
	int error = reca_super_read(&o->super, &o->env, RECA_SSD, sectors, report->message);
	struct reca_disk_label label;

	if (error)
		return error;
	describe(&o->super, report);
	if (reca_super_has(&o->super, RECA_INCOMPAT_PAIR) &&
	    !reca_label_read(&label, &o->env, RECA_SSD, sectors, o->super.uuid)) {
		report->role = le32_to_cpu(label.role);
		report->term = le64_to_cpu(label.term);
		report->paired = label.paired;
	}
	return 0;
}

struct disk_walk {
	void (*visit)(const struct offline_report *disk, void *context);
	void *context;
	struct offline_report report;
};

static int read_descriptor(struct reca_replay *r, const struct reca_transfer *t)
{
	const struct offline *o = r->owner;

	return transfer_data(o->fds[RECA_SSD], t);
}

static int visit_descriptor(struct reca_replay *r, u32 index, const struct reca_disk_super *block)
{
	struct disk_walk *walk = ((struct offline *)r->owner)->result;

	if (block->state) {
		describe_disk(block, &walk->report);
		walk->visit(&walk->report, walk->context);
	}
	return 0;
}

static int list_disks(struct offline *o, struct offline_report *report)
{
	struct reca_range ranges[RECA_RANGES];
	struct reca_replay r = {
		.sb = &o->super,
		.buf_blocks = RECA_DESCRIPTOR_COPIES,
		.read = read_descriptor,
		.ranges = ranges,
		.owner = o,
	};
	struct disk_walk *walk = o->result;
	int error = identify(o, report);

	if (!error && !report->pool)
		walk->visit(report, walk->context);
	if (error || !report->pool)
		return error;
	r.buf = reca_buf_alloc(&o->env, r.buf_blocks);
	error = r.buf ? reca_replay_table(&r, visit_descriptor, report->message) : -ENOMEM;
	reca_buf_free(&o->env, r.buf);
	return error;
}

static bool has_role(struct offline *o, enum reca_dev dev, u32 role)
{
	struct reca_disk_label label;
	struct reca_disk_super sb;
	char why[RECA_MESSAGE_SIZE];
	u64 sectors = sectors_of(o->fds[dev]);

	return !reca_super_read(&sb, &o->env, dev, sectors, why) &&
	       !reca_label_read(&label, &o->env, dev, sectors, sb.uuid) &&
	       le32_to_cpu(label.role) == role;
}

static void describe_count(const struct audit_count *count, struct offline_report *report)
{
	report->cached_bytes = count->nr_used * (report->block_bytes ?: RECA_PAGE_BYTES) -
			       count->nr_absent * RECA_PAGE_BYTES;
	report->dirty_bytes = count->nr_dirty * RECA_PAGE_BYTES;
}

/* Whether to go by a read SSD that is behind is for the caller to say, once it has the report. */
static int load_from(struct offline *o, struct offline_report *report, struct reca_members *members)
{
	u32 present = (o->fds[RECA_SSD] >= 0) << RECA_SSD | (o->fds[RECA_READ_SSD] >= 0)
								    << RECA_READ_SSD;
	int error = reca_members_read(members, &o->super, &o->env, report->message);

	if (error)
		return error;
	*report->message = '\0';
	describe(&o->super, report);
	if (members->pair)
		report->role = members->source == RECA_SSD ? RECA_ROLE_WRITE_SSD :
							     RECA_ROLE_READ_SSD;
	report->behind = members->states[members->source].state == RECA_LABEL_BEHIND;
	error = rescue_load(&o->rescue, &o->engine, &o->set, &o->super, members, present,
			    report->message);
	if (!error)
		describe_count(&o->rescue.audit.all, report);
	return error;
}

static int load_all(struct offline *o, struct offline_report *report)
{
	struct reca_members members = { .accept_loss = true };
	int error;

	if (has_role(o, RECA_SSD, RECA_ROLE_READ_SSD) ||
	    has_role(o, RECA_READ_SSD, RECA_ROLE_WRITE_SSD))
		swap(o->fds[RECA_SSD], o->fds[RECA_READ_SSD]);
	reca_for_each_ssd(dev)
		if (o->fds[dev] >= 0)
			members.sectors[dev] = sectors_of(o->fds[dev]) ?: 1;
	error = load_from(o, report, &members);
	if (error == -ENODATA && o->fds[RECA_SSD] >= 0 && !identify_disk(o, report))
		return reca_fail(report->message, error,
				 "it is the disk of a tiered volume, whose map is on its SSD; check -d takes it alone");
	return reca_members_fall_back(&members, error) ? load_from(o, report, &members) : error;
}

/* Returns the disk's number in the window, or RECA_RANGES. */
static u32 find_disk(const struct window *w, const u8 *volume_uuid)
{
	u32 disk = 0;

	while (disk < RECA_RANGES &&
	       (!w->disks[disk] || memcmp(w->disks[disk]->uuid, volume_uuid, RECA_UUID_SIZE) != 0))
		disk++;
	return disk;
}

static void describe_member(const struct offline *o, u32 disk, struct offline_report *report)
{
	describe_disk(o->rescue.window.disks[disk], report);
	describe_count(&o->rescue.audit.disks[disk], report);
}

static int load(struct offline *o, struct offline_report *report)
{
	struct window *w = &o->rescue.window;
	int error = load_all(o, report);

	if (error || !o->volume_uuid)
		return error;
	if (!report->pool)
		return !memcmp(o->volume_uuid, report->uuid, RECA_UUID_SIZE) ?
			       0 :
			       reca_fail(report->message, -ENOENT,
					 "the SSD holds only the cache '%s'", report->name);
	w->chosen = find_disk(w, o->volume_uuid);
	if (w->chosen == RECA_RANGES)
		return reca_fail(report->message, -ENOENT, "the disk is not in this pool");
	describe_member(o, w->chosen, report);
	return 0;
}

static int load_one(struct offline *o, struct offline_report *report)
{
	int error = load(o, report);

	if (error || !report->pool || o->volume_uuid)
		return error;
	return reca_fail(report->message, -EMEDIUMTYPE,
			 "the SSD holds a pool, and none of its disks was named");
}

static int by_name(const void *a, const void *b)
{
	const struct offline_disk *first = a, *second = b;

	return strcmp(first->report.name, second->report.name) ?:
	       memcmp(first->report.volume_uuid, second->report.volume_uuid, RECA_UUID_SIZE);
}

static int load_pool(struct offline *o, struct offline_report *report)
{
	struct offline_pool *pool = o->pool;
	int error = load_all(o, report);

	if (error || !report->pool)
		return error;
	pool->disks = calloc(RECA_RANGES, sizeof(*pool->disks));
	if (!pool->disks)
		return reca_fail(report->message, -ENOMEM, "out of memory");
	for (u32 disk = 0; disk < RECA_RANGES; disk++) {
		if (!o->rescue.window.disks[disk])
			continue;
		pool->disks[pool->count].report = *report;
		describe_member(o, disk, &pool->disks[pool->count++].report);
	}
	qsort(pool->disks, pool->count, sizeof(*pool->disks), by_name);
	return 0;
}

static int flush(struct offline *o, bool keep_dirty, bool behind, struct offline_report *report)
{
	const struct window *w = &o->rescue.window;
	int error = load_one(o, report), sector_size;

	if (error)
		return error;
	if (report->behind && !behind)
		return reca_fail(report->message, -EIO, "the write SSD can no longer be read");
	if (report->block_bytes)
		return reca_fail(report->message, -EOPNOTSUPP,
				 "it is a tiered volume, and the disk has no room for what is on the SSD");
	/* An image file has no sector size of its own. */
	if (ioctl(o->fds[RECA_DISK], BLKSSZGET, &sector_size))
		sector_size = (int)le32_to_cpu(
			(w->disks[w->chosen] ?: &o->super)->disk_sector_size);
	o->engine.disk.sector_size = sector_size;
	o->engine.disk.data_start = report->data_offset >> SECTOR_SHIFT;
	o->engine.disk.sectors = max(sectors_of(o->fds[RECA_DISK]), o->engine.disk.data_start) -
				 o->engine.disk.data_start;
	return rescue_flush(&o->rescue, keep_dirty, report->message);
}

static int with_cause(struct offline *o, struct offline_report *report, int error)
{
	return error ? reca_fail(report->message, error, "%s", o->rescue.window.why) : 0;
}

static int verify(struct offline *o, struct offline_report *report)
{
	struct offline_findings *found[RECA_RANGES] = {};
	struct window *w = &o->rescue.window;
	int error = o->pool ? load_pool(o, report) : load_one(o, report);

	if (error)
		return error;
	if (!o->pool || !report->pool)
		found[w->chosen] = o->result;
	for (size_t i = 0; o->pool && i < o->pool->count; i++)
		found[find_disk(w, o->pool->disks[i].report.volume_uuid)] =
			&o->pool->disks[i].found;
	return with_cause(o, report, survey_data(w, &o->rescue.reader, found));
}

static int leave(struct offline *o, struct offline_report *report)
{
	const bool *force = o->result;
	int error = load_one(o, report);

	if (error)
		return error;
	if (!report->pool)
		return reca_fail(report->message, -EMEDIUMTYPE, "the SSD holds no pool");
	/* That would cost the other disks their last writes. */
	if (report->behind)
		return reca_fail(report->message, -EIO,
				 "only the read SSD is there, which may lack flushed writes");
	if (report->dirty_bytes && !*force)
		return reca_fail(report->message, -ENOTEMPTY,
				 "the SSD holds %llu KiB that the disk of %s lacks",
				 (u64)report->dirty_bytes >> 10, report->name);
	return rescue_leave(&o->rescue, report->message);
}

static int list_dirty(struct offline *o, struct offline_report *report)
{
	return load_one(o, report) ?:
		       with_cause(o, report, survey_dirty(&o->rescue.window, o->result));
}

static int work_on(struct offline_ssds ssds, struct offline_report *report, void *result,
		   struct offline_pool *pool,
		   int (*job)(struct offline *o, struct offline_report *report))
{
	struct offline *o = offline_new(ssds, -1);
	int error;

	memset(report, 0, sizeof(*report));
	if (!o)
		return reca_fail(report->message, -ENOMEM, "out of memory");
	o->result = result;
	o->pool = pool;
	error = job(o, report);
	offline_free(o);
	return error;
}

static int inspect(struct offline_ssds ssds, struct offline_report *report, void *result,
		   int (*read)(struct offline *o, struct offline_report *report))
{
	return work_on(ssds, report, result, NULL, read);
}

int offline_identify(int ssd_fd, struct offline_report *report)
{
	return inspect((struct offline_ssds){ .fds = { ssd_fd, -1 } }, report, NULL, identify);
}

int offline_list_disks(int ssd_fd, void (*visit)(const struct offline_report *disk, void *context),
		       void *context)
{
	struct disk_walk walk = { .visit = visit, .context = context };

	return inspect((struct offline_ssds){ .fds = { ssd_fd, -1 } }, &walk.report, &walk,
		       list_disks);
}

bool offline_is_tier_disk(int fd, struct offline_report *report)
{
	return !inspect((struct offline_ssds){ .fds = { fd, -1 } }, report, NULL, identify_disk);
}

static int read_backup(struct offline *o, struct offline_report *report)
{
	struct remains *remains = o->result;
	int error;

	swap(o->fds[RECA_DISK], o->fds[RECA_SSD]);
	error = remains_load(remains, &o->env, sectors_of(o->fds[RECA_DISK]), report->message);
	if (!error)
		describe(&remains->header, report);
	return error;
}

int offline_read_backup(int disk_fd, struct remains *remains, struct offline_report *report)
{
	return inspect((struct offline_ssds){ .fds = { disk_fd, -1 } }, report, remains,
		       read_backup);
}

int offline_read(int fd, uint64_t sector, uint32_t sectors, void *data)
{
	struct reca_transfer t = { .op = RECA_READ, .sector = sector, .sectors = sectors };

	return transfer_with(fd, &t, data) ? transfer_direct(fd, &t, data) : 0;
}

int offline_check(struct offline_ssds ssds, struct offline_report *report)
{
	return inspect(ssds, report, NULL, load);
}

int offline_check_pool(struct offline_ssds ssds, struct offline_report *report,
		       struct offline_pool *pool)
{
	return work_on(ssds, report, NULL, pool, load_pool);
}

int offline_verify_pool(struct offline_ssds ssds, struct offline_report *report,
			struct offline_findings *found, struct offline_pool *pool)
{
	return work_on(ssds, report, found, pool, verify);
}

void offline_findings_free(struct offline_findings *found)
{
	for (int copy = 0; copy < OFFLINE_NR_COPIES; copy++)
		free(found->bad[copy].extents);
}

void offline_pool_free(struct offline_pool *pool)
{
	for (size_t i = 0; i < pool->count; i++)
		offline_findings_free(&pool->disks[i].found);
	free(pool->disks);
}

int offline_verify(struct offline_ssds ssds, struct offline_report *report,
		   struct offline_findings *found)
{
	return inspect(ssds, report, found, verify);
}

int offline_list_dirty(struct offline_ssds ssds, struct offline_report *report,
		       struct offline_list *dirty)
{
	return inspect(ssds, report, dirty, list_dirty);
}

int offline_flush(struct offline_ssds ssds, int disk_fd, bool keep_dirty, bool behind,
		  struct offline_report *report)
{
	struct offline *o = offline_new(ssds, disk_fd);
	int error;

	memset(report, 0, sizeof(*report));
	if (!o)
		return reca_fail(report->message, -ENOMEM, "out of memory");
	error = flush(o, keep_dirty, behind, report);
	offline_free(o);
	return error;
}

int offline_leave(struct offline_ssds ssds, bool force, struct offline_report *report)
{
	return work_on(ssds, report, &force, NULL, leave);
}

int offline_erase(int ssd_fd)
{
	struct offline *o = offline_new((struct offline_ssds){ .fds = { ssd_fd, -1 } }, -1);
	int error;

	if (!o)
		return -ENOMEM;
	error = reca_super_erase(&o->env, RECA_SSD);
	offline_free(o);
	return error;
}

// SPDX-License-Identifier: GPL-2.0
/* The block device that we export. */
#define pr_fmt(fmt) "reca: " fmt

#include <linux/bio.h>
#include <linux/blk-cgroup.h>
#include <linux/cgroup.h>
#include <linux/ioprio.h>
#include <linux/module.h>

#include "device.h"

#define RESERVED_REQUESTS	16
#define RESERVED_BIOS		16

struct kmem_cache *reca_request_slab;

/* The engine takes one region at a time. The rest comes back after the first part's bios. */
static struct bio *split_at_region(struct reca_device *rd, struct bio *bio)
{
	unsigned int room = RECA_REGION_SECTORS - bio->bi_iter.bi_sector % RECA_REGION_SECTORS;
	struct bio *first;

	if (likely(bio_sectors(bio) <= room) || bio_op(bio) == REQ_OP_DISCARD)
		return bio;
	first = bio_split(bio, room, GFP_NOIO, &rd->splits);
	if (IS_ERR_OR_NULL(first)) {
		bio_io_error(bio);
		return NULL;
	}
	bio_chain(first, bio);
	submit_bio_noacct(bio);
	return first;
}

static int op_of(struct bio *bio)
{
	switch (bio_op(bio)) {
	case REQ_OP_READ:
		return RECA_READ;
	case REQ_OP_WRITE:
		return bio_sectors(bio) ? RECA_WRITE : RECA_FLUSH;
	case REQ_OP_DISCARD:
		return RECA_DISCARD;
	case REQ_OP_WRITE_ZEROES:
		return RECA_ZERO;
	default:
		return -EOPNOTSUPP;
	}
}

static bool in_bounds(struct reca_device *rd, struct bio *bio)
{
	u32 mask = rd->engine.disk.sector_size - 1;

	return bio_sectors(bio) && bio_end_sector(bio) <= READ_ONCE(rd->engine.disk.sectors) &&
	       !(((bio->bi_iter.bi_sector << SECTOR_SHIFT) | bio->bi_iter.bi_size) & mask);
}

/* Write-back would otherwise take data that the disk cannot. */
static bool writable(struct reca_device *rd)
{
	struct block_device *disk = rd->backing.bdev;

	if (likely(!bdev_read_only(disk)))
		return true;
	pr_warn_ratelimited("%s: a write fails, as %pg is read-only\n", dev_name(&rd->dev), disk);
	return false;
}

static bool acceptable(struct reca_device *rd, struct bio *bio, enum reca_op op)
{
	return op == RECA_FLUSH || (in_bounds(rd, bio) && (op == RECA_READ || writable(rd)));
}

/* Buffered writes come from a worker, so only their cgroup says whose they are. */
static u64 stream_of(struct bio *bio)
{
#ifdef CONFIG_BLK_CGROUP
	struct cgroup_subsys_state *css = bio_blkcg_css(bio);

	if (css && css->parent)
		return RECA_STREAM_CGROUP | cgroup_id(css->cgroup);
#endif
	return task_tgid_nr(current);
}

/* Throttles go by cgroup, and schedulers by that and by priority. */
static unsigned long throttle_of(struct bio *bio)
{
	unsigned long throttle = IOPRIO_PRIO_CLASS(bio->bi_ioprio) ?: IOPRIO_CLASS_BE;

#ifdef CONFIG_BLK_CGROUP
	throttle |= (unsigned long)bio->bi_blkg;
#endif
	return throttle;
}

/* Some kernels give a bio its submitter's priority only once it reaches a queue. */
static bool is_idle(struct bio *bio)
{
	return (IOPRIO_PRIO_CLASS(bio->bi_ioprio) ?: IOPRIO_PRIO_CLASS(get_current_ioprio())) ==
	       IOPRIO_CLASS_IDLE;
}

/* Each CPU keeps one, as the allocator would be a sixth of the cost of a hit. */
static struct reca_bio *alloc_request(struct reca_device *rd)
{
	return this_cpu_xchg(*rd->spare_request, NULL) ?: mempool_alloc(&rd->requests, GFP_NOIO);
}

static void free_request(struct reca_device *rd, struct reca_bio *rb)
{
	/* As in mempool_free(): if @rb came from the reserve, we must see that it is short. */
	smp_rmb();
	if (READ_ONCE(rd->requests.curr_nr) < RESERVED_REQUESTS ||
	    this_cpu_cmpxchg(*rd->spare_request, NULL, rb))
		mempool_free(rb, &rd->requests);
}

static bool leaves_unflushed(const struct reca_bio *rb, int error)
{
	if (unlikely(error))
		return rb->covers_writes;
	return rb->req.op != RECA_READ && rb->req.op != RECA_FLUSH && !(rb->req.flags & RECA_FUA);
}

static void end_request(struct reca_request *req, int error)
{
	struct reca_bio *rb = container_of(req, struct reca_bio, req);
	struct reca_device *rd = reca_device_of(req->io.env);
	struct bio *bio = rb->bio;

	if (leaves_unflushed(rb, error) && !READ_ONCE(rd->unflushed))
		WRITE_ONCE(rd->unflushed, true);
	if (unlikely(req->tenant))
		reca_tenants_count(rd->tenants, req);
	bio_end_io_acct(bio, rb->start_time);
	free_request(rd, rb);
	if (unlikely(error))
		bio->bi_status = errno_to_blk_status(error);
	bio_endio(bio);
	percpu_ref_put(&rd->gate.users);
}

static void start_request(struct reca_device *rd, struct bio *bio, enum reca_op op)
{
	/* Pairs with the release in make_table(). */
	struct reca_tenants *tenants = smp_load_acquire(&rd->tenants);
	struct reca_bio *rb = alloc_request(rd);

	rb->bio = bio;
	rb->clone_used = false;
	rb->covers_writes = bio->bi_opf & REQ_PREFLUSH && xchg(&rd->unflushed, false);
	rb->start_time = bio_start_io_acct(bio);
	rb->req.done = end_request;
	rb->req.op = op;
	rb->req.start = bio->bi_iter.bi_sector;
	rb->req.end = bio_end_sector(bio);
	rb->req.stream = READ_ONCE(rd->engine.knobs.volume.per_stream) ? stream_of(bio) : 0;
	rb->req.flags = (bio->bi_opf & REQ_FUA ? RECA_FUA : 0) |
			(bio->bi_opf & REQ_PREFLUSH ? RECA_PREFLUSH : 0) |
			(bio->bi_opf & (REQ_META | REQ_PRIO) ? RECA_META : 0) |
			(is_idle(bio) ? RECA_IDLE : 0);
	rb->req.throttle = throttle_of(bio);
	rb->req.tenant = unlikely(tenants) ? reca_tenants_find(tenants, bio) : 0;
	rb->pid = task_tgid_nr(current);
	rb->nowait = bio->bi_opf & REQ_NOWAIT;
	reca_observe(&rd->observer, rd->engine.target, &rb->req);
	if (rb->nowait)
		reca_nowait_submit(rd, rb);
	else
		reca_request_submit(rd, rb);
}

static void reca_submit_bio(struct bio *bio)
{
	struct reca_device *rd = bio->bi_bdev->bd_disk->private_data;
	int op = op_of(bio);

	if (unlikely(!percpu_ref_tryget_live(&rd->gate.users)) &&
	    !reca_gate_enter_slow(&rd->gate, bio))
		return;
	if (unlikely(op < 0 || !acceptable(rd, bio, op))) {
		if (bio_sectors(bio))
			bio->bi_status = op < 0 ? BLK_STS_NOTSUPP : BLK_STS_IOERR;
		bio_endio(bio);
		bio = NULL;
	} else {
		bio = split_at_region(rd, bio);
	}
	if (likely(bio))
		start_request(rd, bio, op);
	else
		percpu_ref_put(&rd->gate.users);
}

static u64 lower_sectors(struct reca_device *rd)
{
	return min_t(u64, reca_data_sectors(rd), pages_to_sectors(RECA_MAX_DISK_PAGES));
}

static void set_size(struct reca_device *rd, u64 sectors)
{
	lockdep_assert_held(&rd->open_lock);
	WRITE_ONCE(rd->engine.disk.sectors, sectors);
	set_capacity_and_notify(rd->disk, sectors);
}

static bool changes_map(struct reca_device *rd, u64 sectors)
{
	return reca_range_of(reca_page_of(sectors)) !=
	       reca_range_of(reca_page_of(rd->engine.disk.sectors - 1));
}

/*
 * Growth that the map must make room for needs the device's lock, which a command may hold for
 * long.
 */
static void take_up_growth(struct reca_device *rd)
{
	u64 sectors = lower_sectors(rd);

	if (sectors <= rd->engine.disk.sectors || rd->tiered)
		return;
	if (!changes_map(rd, sectors)) {
		set_size(rd, sectors);
	} else if (reca_device_trylock(rd)) {
		if (!reca_device_grow(rd, sectors, false))
			set_size(rd, sectors);
		mutex_unlock(&rd->lock);
	}
}

static int shrink(struct reca_device *rd, u64 sectors, char *why)
{
	u64 needed = 0;

	reca_gate_close(&rd->gate);
	if (rd->engine.volume)
		needed = reca_volume_cached_end(rd->engine.volume);
	if (needed <= sectors)
		WRITE_ONCE(rd->engine.disk.sectors, sectors);
	reca_gate_open(&rd->gate);
	if (needed > sectors)
		return reca_fail_shrunk(why, sectors, needed);
	set_size(rd, sectors);
	return 0;
}

int reca_gendisk_resize(struct reca_device *rd, char *why)
{
	u64 sectors = lower_sectors(rd);
	int error = sectors ? reca_device_grow(rd, sectors, true) : 0;

	if (error)
		return reca_fail(
			why, error,
			error == -ENOSPC ?
				"the disk has outgrown its place in the pool" :
			error == -ENOMEM ?
				"a disk of over 16 TiB takes more RAM, which could not be had" :
				"cannot write to the SSD");
	mutex_lock(&rd->open_lock);
	reca_limits_follow(rd);
	if (!sectors)
		error = reca_fail(why, -ENODEV, "the disk has gone");
	else if (sectors < rd->engine.disk.sectors)
		error = shrink(rd, sectors, why);
	else if (sectors > rd->engine.disk.sectors)
		set_size(rd, sectors);
	mutex_unlock(&rd->open_lock);
	return error;
}

static int reca_open(RECA_OPEN_ARGS)
{
	struct reca_device *rd = RECA_OPEN_DISK->private_data;
	int error = -ENXIO;

	mutex_lock(&rd->open_lock);
	if (!rd->closing) {
		/* No one tells a holder of a new size, and whoever grows a filesystem opens us. */
		reca_limits_follow(rd);
		take_up_growth(rd);
		rd->openers++;
		error = 0;
	}
	mutex_unlock(&rd->open_lock);
	return error;
}

static void reca_release(RECA_RELEASE_ARGS)
{
	struct reca_device *rd = disk->private_data;

	mutex_lock(&rd->open_lock);
	rd->openers--;
	mutex_unlock(&rd->open_lock);
}

bool reca_gendisk_set_closing(struct reca_device *rd, bool closing)
{
	bool done;

	mutex_lock(&rd->open_lock);
	done = !closing || !rd->openers;
	if (done)
		rd->closing = closing;
	mutex_unlock(&rd->open_lock);
	return done;
}

static bool listed(const u64 *sectors, u32 count, u64 sector)
{
	for (u32 i = 0; i < count; i++)
		if (sectors[i] == sector)
			return true;
	return false;
}

u32 reca_gendisk_add_partition_starts(struct reca_device *rd, u64 *sectors, u32 count, u32 room)
{
	struct block_device *part;
	unsigned long index;

	rcu_read_lock();
	xa_for_each_start(&rd->disk->part_tbl, index, part, 1)
		if (count < room && !listed(sectors, count, get_start_sect(part)))
			sectors[count++] = get_start_sect(part);
	rcu_read_unlock();
	return count;
}

static const struct block_device_operations reca_fops = {
	.owner = THIS_MODULE,
	.submit_bio = reca_submit_bio,
	.open = reca_open,
	.release = reca_release,
};

int reca_gendisk_init(struct reca_device *rd)
{
	rd->spare_request = alloc_percpu(struct reca_bio *);
	rd->punts = alloc_workqueue("reca%d-punts", WQ_MEM_RECLAIM | WQ_UNBOUND, 0, rd->index);
	if (!rd->spare_request || !rd->punts)
		return -ENOMEM;
	/* A request takes many bios from submit_bio(), where they queue up: hence the rescuer. */
	return reca_gate_init(&rd->gate) ?:
	       mempool_init_slab_pool(&rd->requests, RESERVED_REQUESTS, reca_request_slab) ?:
	       bioset_init(&rd->splits, BIO_POOL_SIZE, 0, 0) ?:
	       bioset_init(&rd->bios, RESERVED_BIOS, 0, BIOSET_NEED_BVECS | BIOSET_NEED_RESCUER);
}

void reca_gendisk_exit(struct reca_device *rd)
{
	int cpu;

	if (rd->punts)
		destroy_workqueue(rd->punts);
	if (rd->disk)
		put_disk(rd->disk);
	if (rd->spare_request) {
		for_each_possible_cpu(cpu)
			mempool_free(*per_cpu_ptr(rd->spare_request, cpu), &rd->requests);
	}
	free_percpu(rd->spare_request);
	bioset_exit(&rd->bios);
	bioset_exit(&rd->splits);
	mempool_exit(&rd->requests);
	reca_gate_exit(&rd->gate);
}

int reca_gendisk_add(struct reca_device *rd)
{
	struct gendisk *disk = reca_limits_alloc_disk(rd);
	int error;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	rd->disk = disk;
	disk->fops = &reca_fops;
	disk->private_data = rd;
	if (rd->hides_partitions)
		disk->flags |= GENHD_FL_NO_PART;
	snprintf(disk->disk_name, DISK_NAME_LEN, "reca%d", rd->index);
	set_capacity(disk, rd->engine.disk.sectors);

	error = add_disk(disk);
	if (error)
		return error;
	rd->env.devt = disk_devt(disk);
	return 0;
}

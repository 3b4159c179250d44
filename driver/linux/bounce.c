// SPDX-License-Identifier: GPL-2.0
/*
 * An SSD with large sectors, or that wants its memory aligned. What it could not
 * take as it is goes through a buffer, and a write to part of a sector reads it first.
 */
#include <linux/bio.h>
#include <linux/slab.h>

#include "device.h"

#define BUFFER_BLOCKS	8
#define BUFFER_BYTES	(BUFFER_BLOCKS * RECA_BLOCK_SIZE)
#define LOCK_BITS	6

struct reca_bounce {
	struct reca_env *env;
	struct block_device *ssd;
	struct reca_watchdog *watchdog;
	u32 sector_bytes;
	/* Its own, as the engine's workers may be waiting for a job to come free. */
	struct workqueue_struct *wq;
	mempool_t jobs;
	mempool_t buffers;
	struct mutex locks[1 << LOCK_BITS];	/* two writes may share a sector */
};

struct job {
	struct work_struct work;
	struct reca_bounce *bounce;
	struct reca_io *io;
	struct reca_transfer t;
	struct reca_buf *buffer;
	struct completion moved;
	int error;
};

static bool data_aligned(const struct reca_bounce *bounce, const struct reca_transfer *t)
{
	u32 mask = (bounce->sector_bytes - 1) | bdev_dma_alignment(bounce->ssd);
	struct bvec_iter iter;
	struct bio_vec bv;
	struct bio *bio;

	if (t->op == RECA_ZERO)
		return true;
	if ((t->offset << SECTOR_SHIFT) & mask)
		return false;
	if (t->buf)
		return true;
	bio = reca_bio_of(t->req);
	bio_for_each_bvec(bv, bio, iter)
		if ((bv.bv_offset | bv.bv_len) & mask)
			return false;
	return true;
}

bool reca_bounce_needed(const struct reca_bounce *bounce, const struct reca_transfer *t)
{
	if (t->op == RECA_FLUSH || t->op == RECA_DISCARD)
		return false;
	return (((t->sector | t->sectors) << SECTOR_SHIFT) & (bounce->sector_bytes - 1)) ||
	       !data_aligned(bounce, t);
}

static void moved(struct reca_flight *flight, int error)
{
	struct job *job = flight->owner;

	job->error = error;
	complete(&job->moved);
}

static int move(struct job *job, blk_opf_t opf, u64 position, u32 bytes)
{
	u32 blocks = DIV_ROUND_UP(bytes, RECA_BLOCK_SIZE);
	struct reca_flight *flight;
	struct bio *bio;

	if (reca_watchdog_hung(job->bounce->watchdog))
		return -RECA_EHUNG;
	flight = reca_flight_new(job->bounce->watchdog, opf | REQ_SYNC | REQ_IDLE, blocks);
	bio = &flight->bio;
	bio_set_dev(bio, job->bounce->ssd);
	if (job->t.req) {
		bio->bi_ioprio = reca_bio_of(job->t.req)->bi_ioprio;
		bio_clone_blkg_association(bio, reca_bio_of(job->t.req));
	}
	bio->bi_iter.bi_sector = position >> SECTOR_SHIFT;
	for (u32 i = 0; i < blocks; i++)
		reca_bio_add(bio, job->buffer->blocks[i],
			     min_t(u32, bytes - i * RECA_BLOCK_SIZE, RECA_BLOCK_SIZE));
	flight->end = moved;
	flight->owner = job;
	flight->buf = job->buffer;
	flight->first_block = 0;
	flight->nr_blocks = blocks;
	init_completion(&job->moved);
	reca_flight_submit(flight);
	wait_for_completion_io(&job->moved);
	return job->error;
}

/*
 * Copies between the transfer's bytes [@at, @end) of the SSD and the buffer, which starts at
 * @first.
 */
static void copy(struct job *job, u64 first, u64 at, u64 end)
{
	struct reca_transfer t = job->t;

	t.offset += (at >> SECTOR_SHIFT) - t.sector;
	t.sector = (at - first) >> SECTOR_SHIFT;
	t.sectors = (end - at) >> SECTOR_SHIFT;
	reca_env_copy(job->bounce->env, &t, job->buffer);
}

/* The bytes [@at, @end) of the SSD: whole sectors, or part of one. */
static int do_piece(struct job *job, u64 at, u64 end)
{
	struct reca_bounce *bounce = job->bounce;
	u64 first = round_down(at, bounce->sector_bytes);
	u32 span = round_up(end, bounce->sector_bytes) - first;
	struct mutex *lock = &bounce->locks[hash_64(first, LOCK_BITS)];
	blk_opf_t write = REQ_OP_WRITE | (job->t.flags & RECA_FUA ? REQ_FUA : 0);
	int error;

	if (job->t.op == RECA_READ) {
		error = move(job, REQ_OP_READ, first, span);
		if (!error)
			copy(job, first, at, end);
		return error;
	}
	if (span == end - at) {
		copy(job, first, at, end);
		return move(job, write, first, span);
	}
	mutex_lock(lock);
	error = move(job, REQ_OP_READ, first, span);
	if (!error) {
		copy(job, first, at, end);
		error = move(job, write, first, span);
	}
	mutex_unlock(lock);
	return error;
}

static void run_job(struct work_struct *work)
{
	struct job *job = container_of(work, struct job, work);
	struct reca_bounce *bounce = job->bounce;
	u64 at = job->t.sector << SECTOR_SHIFT, end = at + (job->t.sectors << SECTOR_SHIFT), next;
	enum reca_dev dev = job->t.dev;
	struct reca_io *io = job->io;
	int error = 0;

	job->buffer = mempool_alloc(&bounce->buffers, GFP_NOIO);
	for (; at < end && !error; at = next) {
		if (at & (bounce->sector_bytes - 1) || end - at < bounce->sector_bytes)
			next = min(end, round_up(at + 1, bounce->sector_bytes));
		else
			next = min_t(u64, round_down(end, bounce->sector_bytes), at + BUFFER_BYTES);
		error = do_piece(job, at, next);
	}
	mempool_free(job->buffer, &bounce->buffers);
	mempool_free(job, &bounce->jobs);
	reca_io_complete(io, dev, error);
}

void reca_bounce_submit(struct reca_bounce *bounce, struct reca_io *io,
			const struct reca_transfer *t)
{
	struct job *job = mempool_alloc(&bounce->jobs, GFP_NOIO);

	*job = (struct job){ .bounce = bounce, .io = io, .t = *t };
	INIT_WORK(&job->work, run_job);
	queue_work(bounce->wq, &job->work);
}

static void *alloc_buffer(gfp_t gfp, void *env)
{
	return gfpflags_allow_blocking(gfp) ? reca_buf_alloc(env, BUFFER_BLOCKS) :
					      reca_buf_try_alloc(env, BUFFER_BLOCKS);
}

static void free_buffer(void *buffer, void *env)
{
	reca_buf_free(env, buffer);
}

struct reca_bounce *reca_bounce_new(struct reca_ssds *ssds, enum reca_dev dev)
{
	struct block_device *ssd = ssds->lower[dev].bdev;
	struct reca_bounce *bounce = kzalloc(sizeof(*bounce), GFP_KERNEL);

	if (!bounce)
		return NULL;
	bounce->env = &ssds->env;
	bounce->ssd = ssd;
	bounce->watchdog = ssds->watchdogs[dev];
	bounce->sector_bytes = bdev_logical_block_size(ssd);
	for (size_t i = 0; i < ARRAY_SIZE(bounce->locks); i++)
		mutex_init(&bounce->locks[i]);
	bounce->wq = alloc_workqueue("reca-bounce", WQ_MEM_RECLAIM | WQ_HIGHPRI | WQ_UNBOUND, 64);
	if (bounce->wq && !mempool_init_kmalloc_pool(&bounce->jobs, 16, sizeof(struct job)) &&
	    !mempool_init(&bounce->buffers, 2, alloc_buffer, free_buffer, &ssds->env))
		return bounce;
	reca_bounce_free(bounce);
	return NULL;
}

void reca_bounce_free(struct reca_bounce *bounce)
{
	if (!bounce)
		return;
	if (bounce->wq)
		destroy_workqueue(bounce->wq);
	mempool_exit(&bounce->buffers);
	mempool_exit(&bounce->jobs);
	kfree(bounce);
}

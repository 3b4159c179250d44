// SPDX-License-Identifier: GPL-2.0
/* Turns the engine's transfers into bios. */
#include <linux/bio.h>

#include "device.h"

/* What a lower bio keeps of its caller's flags. Not the fail-fast ones: we would only retry. */
#define CALLER_FLAGS	(REQ_SYNC | REQ_META | REQ_PRIO | REQ_IDLE | REQ_BACKGROUND | REQ_SWAP)

static void repeat_first(struct work_struct *work)
{
	struct reca_bio *rb = container_of(work, struct reca_bio, work);
	struct reca_transfer t = rb->transfer;

	reca_env_submit(rb->req.io.env, &rb->req.io, &t);
}

/* Only a request's first bio is told not to wait. Not every driver says that it failed for that. */
static bool repeated(struct bio *bio)
{
	struct reca_bio *rb = bio->bi_pool ? NULL : container_of(bio, struct reca_bio, clone);

	if (!rb || !rb->nowait)
		return false;
	bio_uninit(bio);
	reca_punt(reca_device_of(rb->req.io.env), rb, repeat_first);
	return true;
}

static void end_flight(struct reca_flight *flight, int error)
{
	struct reca_bio *rb = flight->repeats;

	if (unlikely(error) && rb && rb->nowait && error != -RECA_EHUNG)
		reca_punt(reca_device_of(rb->req.io.env), rb, repeat_first);
	else
		reca_io_complete(flight->owner, flight->dev, error);
}

static void end_transfer(struct bio *bio, enum reca_dev dev)
{
	struct reca_io *io = bio->bi_private;
	int error = 0;

	if (unlikely(bio->bi_status))
		error = dev == RECA_DISK ? blk_status_to_errno(bio->bi_status) :
					   reca_ssd_errno(bio->bi_status);
	if (dev != RECA_DISK)
		reca_watchdog_note_ended(io->env->ssds->watchdogs[dev]);
	if (unlikely(error) && repeated(bio))
		return;
	/* A device that has just found out that it cannot says so as it likes. */
	if (unlikely(error) && bio_op(bio) == REQ_OP_WRITE_ZEROES &&
	    !bdev_write_zeroes_sectors(bio->bi_bdev))
		error = -EOPNOTSUPP;
	if (bio->bi_pool)
		bio_put(bio);
	else
		bio_uninit(bio);
	reca_io_complete(io, dev, error);
}

static void disk_endio(struct bio *bio)
{
	end_transfer(bio, RECA_DISK);
}

static void ssd_endio(struct bio *bio)
{
	end_transfer(bio, RECA_SSD);
}

static void read_ssd_endio(struct bio *bio)
{
	end_transfer(bio, RECA_READ_SSD);
}

static bio_end_io_t *const endios[RECA_NR_DEVS] = { disk_endio, ssd_endio, read_ssd_endio };

static blk_opf_t flags_for(const struct reca_transfer *t)
{
	/*
	 * Callers may be waiting for our own writes, which we pace: writeback throttling must not.
	 */
	blk_opf_t opf = t->req ? reca_bio_of(t->req)->bi_opf & CALLER_FLAGS : REQ_SYNC | REQ_IDLE;

	if (t->flags & RECA_FUA)
		opf |= REQ_FUA;
	if (t->flags & RECA_AHEAD)
		opf |= REQ_NOMERGE;
	return opf;
}

/* Returns the request if this is its first bio, and must not wait. */
static struct reca_bio *take_first_turn(struct bio *bio, const struct reca_transfer *t)
{
	struct reca_bio *rb = container_of(t->req, struct reca_bio, req);
	bool hurries = rb->nowait && !rb->clone_used;

	rb->clone_used = true;
	if (!hurries)
		return NULL;
	rb->transfer = *t;
	bio->bi_opf |= REQ_NOWAIT;
	return rb;
}

static struct bio *clone_bio(struct reca_device *rd, struct block_device *bdev,
			     const struct reca_transfer *t)
{
	struct reca_bio *rb = container_of(t->req, struct reca_bio, req);
	struct bio *original = rb->bio, *bio = &rb->clone;

	/* With no device yet, or its cgroup would be looked up twice. Neither call can fail. */
	if (rb->clone_used)
		bio = bio_alloc_clone(NULL, original, GFP_NOIO, &rd->bios);
	else
		bio_init_clone(NULL, bio, original, GFP_NOIO);
	bio->bi_bdev = bdev;
	bio_clone_blkg_association(bio, original);
	bio->bi_opf = bio_op(original) | flags_for(t);
	take_first_turn(bio, t);
	if (t->sectors != bio_sectors(bio))
		bio_trim(bio, t->offset, t->sectors);
	return bio;
}

static blk_opf_t op_for(struct block_device *bdev, const struct reca_transfer *t)
{
	switch (t->op) {
	case RECA_READ:
		return REQ_OP_READ;
	case RECA_FLUSH:
		return REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC;
	case RECA_DISCARD:
		return REQ_OP_DISCARD;
	case RECA_ZERO:
		/* The block layer takes FUA only on a plain write. */
		if (t->dev == RECA_DISK && !(t->flags & RECA_FUA) &&
		    bdev_write_zeroes_sectors(bdev))
			return REQ_OP_WRITE_ZEROES | (reca_bio_of(t->req)->bi_opf & REQ_NOUNMAP);
		fallthrough;
	default:
		return REQ_OP_WRITE;
	}
}

static size_t first_byte(const struct reca_transfer *t)
{
	return t->buf ? (size_t)t->offset << SECTOR_SHIFT : 0;
}

/* A transfer lies within a region, so one bio always does. */
static unsigned int blocks_for(blk_opf_t opf, const struct reca_transfer *t)
{
	if ((opf & REQ_OP_MASK) != REQ_OP_READ && (opf & REQ_OP_MASK) != REQ_OP_WRITE)
		return 0;
	return DIV_ROUND_UP(first_byte(t) % RECA_BLOCK_SIZE + ((size_t)t->sectors << SECTOR_SHIFT),
			    RECA_BLOCK_SIZE);
}

/*
 * With no buffer, zeroes. The bio has no device yet, or its cgroup would have been looked up in
 * vain.
 */
static void fill_bio(struct bio *bio, struct block_device *bdev, const struct reca_transfer *t,
		     bool has_data)
{
	size_t at = first_byte(t), end = at + ((size_t)t->sectors << SECTOR_SHIFT);

	if (t->req) {
		bio->bi_bdev = bdev;
		bio->bi_ioprio = reca_bio_of(t->req)->bi_ioprio;
		bio_clone_blkg_association(bio, reca_bio_of(t->req));
	} else {
		bio_set_dev(bio, bdev);
	}
	bio->bi_iter.bi_sector = t->sector;
	if (!has_data)
		bio->bi_iter.bi_size = t->sectors << SECTOR_SHIFT;
	for (size_t bytes; has_data && at < end; at += bytes) {
		void *piece = page_address(ZERO_PAGE(0));

		bytes = min_t(size_t, end - at, RECA_BLOCK_SIZE);
		if (t->buf)
			piece = reca_buf_piece(t->buf, at, &bytes);
		reca_bio_add(bio, piece, bytes);
	}
}

static void submit_flight(struct reca_ssds *ssds, struct reca_io *io, const struct reca_transfer *t)
{
	struct block_device *bdev = ssds->lower[t->dev].bdev;
	blk_opf_t opf = op_for(bdev, t) | flags_for(t);
	unsigned int nr_blocks = blocks_for(opf, t);
	struct reca_flight *flight = reca_flight_new(ssds->watchdogs[t->dev], opf, nr_blocks);

	fill_bio(&flight->bio, bdev, t, nr_blocks);
	flight->end = end_flight;
	flight->owner = io;
	flight->dev = t->dev;
	flight->repeats = t->req && t->buf && io == &t->req->io ? take_first_turn(&flight->bio, t) :
								  NULL;
	flight->buf = t->buf;
	flight->first_block = first_byte(t) / RECA_BLOCK_SIZE;
	flight->nr_blocks = nr_blocks;
	reca_flight_submit(flight);
}

static struct bio *disk_bio(struct reca_device *rd, const struct reca_transfer *t)
{
	struct block_device *bdev = rd->backing.bdev;
	blk_opf_t opf = op_for(bdev, t) | flags_for(t);
	struct bio *bio = bio_alloc_bioset(NULL, blocks_for(opf, t), opf, GFP_NOIO, &rd->bios);

	fill_bio(bio, bdev, t, blocks_for(opf, t));
	return bio;
}

/* Returns whether it has answered a transfer that is not for the device. */
static bool answered(struct block_device *bdev, struct reca_io *io, const struct reca_transfer *t)
{
	int error = 0;

	if (t->op == RECA_READ || t->op == RECA_FLUSH)
		return false;
	/*
	 * The block layer only warns of a write to a read-only device, and most drivers carry it
	 * out.
	 */
	if (unlikely(bdev_read_only(bdev)))
		error = t->op == RECA_DISCARD && t->dev != RECA_DISK ? 0 : -EROFS;
	else if (t->op != RECA_DISCARD || bdev_max_discard_sectors(bdev))
		return false;
	reca_io_complete(io, t->dev, error);
	return true;
}

/* Returns false for a bio with a caller's own memory, which is the caller's to send. */
static bool submit_to_ssd(struct reca_ssds *ssds, struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_bounce *bounce = ssds->bounce[t->dev];

	if (unlikely(reca_watchdog_hung(ssds->watchdogs[t->dev]))) {
		reca_io_complete(io, t->dev, -RECA_EHUNG);
	} else if (unlikely(bounce) && reca_bounce_needed(bounce, t)) {
		reca_bounce_submit(bounce, io, t);
	} else if (t->buf || t->op > RECA_WRITE) {
		submit_flight(ssds, io, t);
	} else {
		reca_watchdog_note_sent(ssds->watchdogs[t->dev]);
		return false;
	}
	return true;
}

void reca_env_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_device *rd = env->device;
	struct block_device *bdev = t->dev == RECA_DISK ? rd->backing.bdev :
							  env->ssds->lower[t->dev].bdev;
	struct bio *bio;

	if (answered(bdev, io, t) || (t->dev != RECA_DISK && submit_to_ssd(env->ssds, io, t)))
		return;
	bio = t->op <= RECA_WRITE && !t->buf ? clone_bio(rd, bdev, t) : disk_bio(rd, t);
	bio->bi_iter.bi_sector = t->sector;
	if (t->dev == RECA_DISK && t->op != RECA_FLUSH)
		bio->bi_iter.bi_sector += rd->engine.disk.data_start;
	bio->bi_private = io;
	bio->bi_end_io = endios[t->dev];
	submit_bio_noacct(bio);
}

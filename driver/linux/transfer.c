// SPDX-License-Identifier: GPL-2.0
/* Turns the engine's transfers into bios. */
#include <linux/bio.h>

#include "device.h"

/* What a lower bio keeps of its caller's flags. Not the fail-fast ones: we would only retry. */
#define CALLER_FLAGS	(REQ_SYNC | REQ_META | REQ_PRIO | REQ_IDLE | REQ_BACKGROUND | REQ_SWAP)

static void repeat_clone(struct work_struct *work)
{
	struct reca_bio *rb = container_of(work, struct reca_bio, work);
	struct reca_transfer t = rb->transfer;

	reca_env_submit(rb->req.io.env, &rb->req.io, &t);
}

/* Only a request's own clone is told not to wait. Not every driver says that it failed for that. */
static bool repeated(struct bio *bio)
{
	struct reca_bio *rb = bio->bi_pool ? NULL : container_of(bio, struct reca_bio, clone);

	if (!rb || !rb->nowait)
		return false;
	bio_uninit(bio);
	reca_punt(reca_device_of(rb->req.io.env), rb, repeat_clone);
	return true;
}

static void end_transfer(struct bio *bio, enum reca_dev dev)
{
	int error = bio->bi_status ? blk_status_to_errno(bio->bi_status) : 0;
	struct reca_io *io = bio->bi_private;

	if (unlikely(error) && repeated(bio))
		return;
	/* A device that has just found out that it cannot says so as it likes. */
	if (unlikely(error) && bio_op(bio) == REQ_OP_WRITE_ZEROES &&
	    !bdev_write_zeroes_sectors(bio->bi_bdev))
		error = -EOPNOTSUPP;
	if (unlikely(error) && bio_op(bio) == REQ_OP_DISCARD && dev != RECA_DISK)
		error = 0;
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
	/* Callers may be waiting for our own writes, which we pace: writeback throttling must not. */
	blk_opf_t opf = t->req ? reca_bio_of(t->req)->bi_opf & CALLER_FLAGS : REQ_SYNC | REQ_IDLE;

	if (t->flags & RECA_FUA)
		opf |= REQ_FUA;
	if (t->flags & RECA_AHEAD)
		opf |= REQ_NOMERGE;
	return opf;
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
	if (rb->nowait && !rb->clone_used) {
		rb->transfer = *t;
		bio->bi_opf |= REQ_NOWAIT;
	}
	rb->clone_used = true;
	if (t->sectors != bio_sectors(bio))
		bio_trim(bio, t->offset, t->sectors);
	return bio;
}

static struct bio *new_bio(struct reca_device *rd, struct block_device *bdev,
			   const struct reca_transfer *t, blk_opf_t opf, unsigned int nr_vecs)
{
	struct bio *bio = bio_alloc_bioset(bdev, nr_vecs, opf | flags_for(t), GFP_NOIO, &rd->bios);

	if (t->req) {
		bio->bi_ioprio = reca_bio_of(t->req)->bi_ioprio;
		bio_clone_blkg_association(bio, reca_bio_of(t->req));
	}
	return bio;
}

/* With no buffer, zeroes. A transfer lies within a region, so one bio always does. */
static struct bio *pages_bio(struct reca_device *rd, struct block_device *bdev,
			     const struct reca_transfer *t)
{
	size_t at = t->buf ? (size_t)t->offset << SECTOR_SHIFT : 0;
	size_t end = at + ((size_t)t->sectors << SECTOR_SHIFT);
	struct bio *bio = new_bio(rd, bdev, t, t->op == RECA_READ ? REQ_OP_READ : REQ_OP_WRITE,
				  PFN_UP(end) - PFN_DOWN(at));

	while (at < end) {
		size_t bytes = min_t(size_t, end - at, PAGE_SIZE - offset_in_page(at));
		struct page *page = t->buf ? t->buf->pages[PFN_DOWN(at)] : ZERO_PAGE(0);

		/* Pages that follow each other share a segment, so requests can be longer. */
		WARN_ON_ONCE(!bio_add_page(bio, page, bytes, offset_in_page(at)));
		at += bytes;
	}
	return bio;
}

static struct bio *range_bio(struct reca_device *rd, struct block_device *bdev,
			     const struct reca_transfer *t, blk_opf_t opf)
{
	struct bio *bio = new_bio(rd, bdev, t, opf, 0);

	bio->bi_iter.bi_size = t->sectors << SECTOR_SHIFT;
	return bio;
}

/* NULL if there is nothing to do. */
static struct bio *make_bio(struct reca_device *rd, const struct reca_transfer *t)
{
	struct block_device *bdev = rd->lower[t->dev].bdev;

	switch (t->op) {
	case RECA_FLUSH:
		return new_bio(rd, bdev, t, REQ_OP_WRITE | REQ_PREFLUSH | REQ_SYNC, 0);
	case RECA_DISCARD:
		return bdev_max_discard_sectors(bdev) ? range_bio(rd, bdev, t, REQ_OP_DISCARD) : NULL;
	case RECA_ZERO:
		if (t->dev != RECA_DISK || !bdev_write_zeroes_sectors(bdev))
			return pages_bio(rd, bdev, t);
		return range_bio(rd, bdev, t,
				 REQ_OP_WRITE_ZEROES | (reca_bio_of(t->req)->bi_opf & REQ_NOUNMAP));
	default:
		return t->buf ? pages_bio(rd, bdev, t) : clone_bio(rd, bdev, t);
	}
}

/* The block layer only warns of a write to a read-only device, and most drivers carry it out. */
static bool forbidden(struct reca_device *rd, const struct reca_transfer *t)
{
	return t->op != RECA_READ && t->op != RECA_FLUSH && bdev_read_only(rd->lower[t->dev].bdev);
}

void reca_env_submit(struct reca_env *env, struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_device *rd = reca_device_of(env);
	struct reca_bounce *bounce = rd->bounce[t->dev];
	struct bio *bio;

	if (unlikely(forbidden(rd, t))) {
		reca_io_complete(io, t->dev,
				 t->op == RECA_DISCARD && t->dev != RECA_DISK ? 0 : -EROFS);
		return;
	}
	if (unlikely(bounce) && reca_bounce_needed(bounce, t)) {
		reca_bounce_submit(bounce, io, t);
		return;
	}
	bio = make_bio(rd, t);
	if (!bio) {
		reca_io_complete(io, t->dev, 0);
		return;
	}
	bio->bi_iter.bi_sector = t->sector;
	bio->bi_private = io;
	bio->bi_end_io = endios[t->dev];
	submit_bio_noacct(bio);
}

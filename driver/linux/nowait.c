// SPDX-License-Identifier: GPL-2.0
/*
 * Bios whose submitter must not sleep, as io_uring's. A hit goes straight on, and is
 * tried again by a worker if the lower device has no room for it. Anything else is a
 * worker's from the start. So no miss is answered with BLK_STS_AGAIN, which some
 * drivers above us would take for an error.
 *
 * The workers are not the engine's, which must not all end up waiting for the disk.
 */
#include "device.h"

static struct reca_bio *bio_of_work(struct work_struct *work)
{
	return container_of(work, struct reca_bio, work);
}

static void punt(struct reca_device *rd, struct reca_bio *rb, work_func_t fn)
{
	rb->nowait = false;
	INIT_WORK(&rb->work, fn);
	queue_work(rd->punts, &rb->work);
}

static void submit_later(struct work_struct *work)
{
	struct reca_bio *rb = bio_of_work(work);
	struct blk_plug plug;

	blk_start_plug(&plug);
	reca_request_submit(rb->bio->bi_bdev->bd_disk->private_data, rb);
	blk_finish_plug(&plug);
}

void reca_nowait_submit(struct reca_device *rd, struct reca_bio *rb)
{
	if (likely(reca_is_plain_hit(&rd->engine, &rb->req)))
		reca_request_submit(rd, rb);
	else
		punt(rd, rb, submit_later);
}

static void transfer_later(struct work_struct *work)
{
	struct reca_bio *rb = bio_of_work(work);
	struct reca_transfer t = rb->transfer;

	reca_env_submit(rb->req.io.env, &rb->req.io, &t);
}

void reca_nowait_retry(struct reca_bio *rb)
{
	punt(reca_device_of(rb->req.io.env), rb, transfer_later);
}

// SPDX-License-Identifier: GPL-2.0
/*
 * Bios whose submitter must not sleep, as io_uring's. A hit goes straight on, and
 * transfer.c has a worker repeat it if the lower device has no room. Anything else is a
 * worker's from the start. So no miss is answered with BLK_STS_AGAIN, which some
 * drivers above us would take for an error.
 *
 * The workers are not the engine's, which must not all end up waiting for the disk.
 */
#include "device.h"

static void submit_later(struct work_struct *work)
{
	struct reca_bio *rb = container_of(work, struct reca_bio, work);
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
		reca_punt(rd, rb, submit_later);
}

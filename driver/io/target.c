// SPDX-License-Identifier: GPL-2.0
#include "target.h"

void reca_request_finish(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	req->start -= req->base;
	req->end -= req->base;
	req->done(req, reca_io_error(io));
}

void reca_request_to_disk_with(struct reca_request *req, sector_t start, sector_t end, u32 flags)
{
	reca_io_issue(&req->io, &(struct reca_transfer){
		.dev = RECA_DISK,
		.op = req->op,
		.flags = flags,
		.sector = start,
		.sectors = end - start,
		.req = req,
		.offset = start - req->start,
	});
}

bool reca_walk_add(struct reca_walk *walk, sector_t sector, u32 sectors)
{
	struct reca_extent *next = &walk->extents[walk->count];

	if (walk->count && next[-1].sector + next[-1].sectors == sector)
		next[-1].sectors += sectors;
	else if (walk->count < RECA_MAX_EXTENTS)
		walk->extents[walk->count++] = (struct reca_extent){ sector, sectors };
	else
		return false;
	return true;
}

static void flush_done(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	if (io->disk && !(RECA_RULE(failed_flush_covers_nothing) && io->error[RECA_DISK]))
		reca_disk_note_flush(io->disk, req->flush_covers);
	if (req->op == RECA_FLUSH || reca_io_error(io))
		reca_request_finish(io);
	else
		reca_io_defer(io, req->target->ops->submit);
}

/* Destaging does its own flushing, so a flush in write-back does not wait for the disk. */
void reca_target_flush(struct reca_request *req)
{
	struct reca_io *io = &req->io;

	reca_io_begin(io, flush_done, RECA_IO_ATOMIC | RECA_IO_FLUSHES);
	/*
	 * This comes first: dirty data that it no longer finds has been replaced by a write to the
	 * disk.
	 */
	if (RECA_RULE(flush_commits))
		req->target->ops->flush(io);
	if ((!io->disk || reca_disk_needs_flush(io->disk, &req->flush_covers)) &&
	    RECA_RULE(flush_reaches_disk))
		reca_io_flush(io, RECA_DISK, req);
	reca_io_end(io);
}

static void pass_submit(struct reca_io *io)
{
	struct reca_request *req = reca_request_of(io);

	reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
	reca_request_to_disk(req, req->start, req->end);
	reca_io_end(io);
}

static void pass_flush(struct reca_io *io)
{
}

static bool pass_is_plain(struct reca_target *target, const struct reca_request *req)
{
	return true;
}

static void pass_kick(struct reca_target *target)
{
}

static void pass_stats(struct reca_target *target, struct reca_status *status)
{
	status->state = RECA_DETACHED;
	status->settled = true;
}

const struct reca_target_ops reca_passthrough_ops = {
	.submit = pass_submit,
	.flush = pass_flush,
	.is_plain = pass_is_plain,
	.kick = pass_kick,
	.stats = pass_stats,
};

static void fail_submit(struct reca_io *io)
{
	reca_io_begin(io, reca_request_finish, RECA_IO_ATOMIC);
	io->error[RECA_SSD] = -EIO;
	reca_io_end(io);
}

static void fail_stats(struct reca_target *target, struct reca_status *status)
{
	status->state = RECA_FAILED;
	status->ssds[RECA_SSD] = RECA_SSD_FAILED;
	status->stuck = true;
}

const struct reca_target_ops reca_failing_ops = {
	.submit = fail_submit,
	.flush = pass_flush,
	.kick = pass_kick,
	.stats = fail_stats,
};

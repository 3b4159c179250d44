// SPDX-License-Identifier: GPL-2.0
/* The mirror's operations: each transfer goes to one SSD or the other, or to the backlog. */
#include "internal.h"

static bool dropped(const struct reca_mirror *mirror, enum reca_dev dev)
{
	return READ_ONCE(mirror->members[dev].dropped);
}

/* The sectors of a block that have to come from the write SSD. */
static u8 lacking(struct reca_mirror *mirror, u64 block)
{
	reca_slot_t slot = reca_slot_at(mirror, block);
	u8 lacks;

	if (slot == RECA_NO_SLOT)
		return dropped(mirror, RECA_SSD) ? 0 : RECA_WHOLE_PAGE;
	/* Pairs with the release in reca_backlog_publish(), which has hashed the copy by then. */
	lacks = smp_load_acquire(&mirror->lacks[from_slot(slot)]);
	/* The read SSD was whole, or the other would not have been dropped. */
	return dropped(mirror, RECA_SSD) ? lacks & ~mirror->client->dirty(mirror->client, slot) :
	       lacks;
}

static void issue_read(struct reca_io *io, struct reca_transfer *run)
{
	if (!run->sectors)
		return;
	if (dropped(io->ssd->private, run->dev))
		WRITE_ONCE(io->error[run->dev], -RECA_EOTHER);
	else
		reca_io_issue(io, run);
	run->sectors = 0;
}

/* From RAM, else from the read SSD, else from the write SSD. */
static void submit_read(struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_mirror *mirror = io->ssd->private;
	struct reca_transfer run = {}, piece = *t;
	u64 end = t->sector + t->sectors;

	for (; piece.sector < end; piece.sector += piece.sectors, piece.offset += piece.sectors) {
		u32 skip = piece.sector % RECA_PAGE_SECTORS;
		u32 lacks = lacking(mirror, sectors_to_pages(piece.sector)) >> skip;

		piece.dev = lacks & 1 ? RECA_SSD : RECA_READ_SSD;
		piece.sectors = __ffs((lacks & 1 ? ~lacks : lacks) | BIT(RECA_PAGE_SECTORS - skip));
		piece.sectors = min_t(u64, piece.sectors, end - piece.sector);
		if (piece.dev == RECA_READ_SSD && reca_backlog_read(mirror, &piece)) {
			issue_read(io, &run);
			continue;
		}
		if (piece.dev != run.dev)
			issue_read(io, &run);
		if (run.sectors)
			run.sectors += piece.sectors;
		else
			run = piece;
	}
	issue_read(io, &run);
}

static void mark_lacking(struct reca_mirror *mirror, const struct reca_transfer *t)
{
	u64 end = t->sector + t->sectors;
	unsigned long flags;

	spin_lock_irqsave(&mirror->lock, flags);
	for_each_block(block, t->sector, end) {
		u32 number = from_slot(reca_slot_at(mirror, block));
		u8 before = mirror->lacks[number],
		   lacks = before | block_mask(block, t->sector, end);

		WRITE_ONCE(mirror->lacks[number], lacks);
		if (lacks == RECA_WHOLE_PAGE && before != lacks &&
		    !reca_bitset_has(&mirror->superseded, number)) {
			reca_bitset_add(&mirror->superseded, number);
			mirror->nr_superseded++;
		}
	}
	reca_relay_nudge(mirror, false);
	spin_unlock_irqrestore(&mirror->lock, flags);
}

static void mirror_read(struct reca_io *io, const struct reca_transfer *t)
{
	io->ssd_flags |= STEP_READS;
	if (dropped(io->ssd->private, RECA_READ_SSD))
		reca_io_issue(io, t);
	else
		submit_read(io, t);
}

static bool for_write_ssd(const struct reca_io *io, const struct reca_transfer *t)
{
	return !dropped(io->ssd->private, RECA_SSD) && !(t->flags & RECA_RESYNC);
}

/* The read SSD gets neither trims nor clean data this way, so it then lacks those sectors. */
static void write_one_side(struct reca_io *io, const struct reca_transfer *t)
{
	if (RECA_RULE(read_ssd_lacks_fills))
		mark_lacking(io->ssd->private, t);
	if (for_write_ssd(io, t))
		reca_io_issue(io, t);
}

static void mirror_write(struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_mirror *mirror = io->ssd->private;

	if ((t->flags & RECA_CLEAN) && for_write_ssd(io, t)) {
		write_one_side(io, t);
		return;
	}
	reca_step_writes(io);
	if (t->flags & RECA_FUA)
		io->ssd_flags |= STEP_BARRIER;
	if (for_write_ssd(io, t))
		reca_io_issue(io, t);
	if (!dropped(mirror, RECA_READ_SSD) && !reca_backlog_stage(io, t) &&
	    !reca_mirror_drop(mirror, RECA_READ_SSD))
		io->error[RECA_READ_SSD] = -EIO;
}

static void mirror_flush(struct reca_io *io, const struct reca_transfer *t)
{
	reca_step_writes(io);
	io->ssd_flags |= STEP_BARRIER;
	if (for_write_ssd(io, t))
		reca_io_issue(io, t);
}

/* The step gets one error for both SSDs. The error of a dropped SSD becomes @instead. */
static void merge_errors(const struct reca_mirror *mirror, struct reca_io *io, int instead)
{
	int error = 0;

	reca_for_each_ssd(dev) {
		if (io->error[dev] && !dropped(mirror, dev))
			error = io->error[dev];
		else if (io->error[dev] && !error)
			error = instead;
	}
	io->error[RECA_SSD] = error;
}

static bool mirror_end_step(struct reca_io *io)
{
	struct reca_mirror *mirror = io->ssd->private;
	bool barrier = io->ssd_flags & STEP_BARRIER, waits;
	unsigned long flags;

	if (io->ssd_flags & STEP_READS) {
		/* Any room that it has is for the step that follows. */
		io->ssd_flags &= ~STEP_READS;
		merge_errors(mirror, io, -RECA_EOTHER);
		return true;
	}
	io->ssd_flags = 0;
	spin_lock_irqsave(&mirror->lock, flags);
	merge_errors(mirror, io, 0);
	reca_backlog_publish(mirror, io);
	reca_mirror_follow_knobs(mirror);
	/* The read SSD must get data, its record, and the slot's next data in that order. */
	mirror->group += barrier && RECA_RULE(barrier_ends_group);
	waits = barrier && !io->error[RECA_SSD] && reca_mirror_barriers_wait(mirror);
	if (waits) {
		io->group = mirror->group;
		list_add_tail(&io->link, &mirror->barriers);
	}
	reca_relay_nudge(mirror, barrier);
	spin_unlock_irqrestore(&mirror->lock, flags);
	return !waits;
}

static bool mirror_absorb_error(struct reca_ssd *ssd, enum reca_dev dev)
{
	return reca_mirror_drop(ssd->private, dev);
}

static u32 mirror_holders(struct reca_ssd *ssd, sector_t sector, u8 mask)
{
	struct reca_mirror *mirror = ssd->private;
	u32 holders = READ_ONCE(ssd->members);

	if ((lacking(mirror, sectors_to_pages(sector)) & mask) ||
	    reca_backlog_has(mirror, sectors_to_pages(sector)))
		holders &= ~BIT(RECA_READ_SSD);
	return holders;
}

const struct reca_ssd_ops reca_mirror_ops = {
	.read = mirror_read,
	.write = mirror_write,
	.flush = mirror_flush,
	.trim = write_one_side,
	.reserve = reca_backlog_reserve,
	.end_step = mirror_end_step,
	.absorb_error = mirror_absorb_error,
	.holders = mirror_holders,
};

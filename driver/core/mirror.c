// SPDX-License-Identifier: GPL-2.0
/* Sends what the engine asks of its SSD to the two of a pair, and to the backlog. */
#include "store.h"

static bool dropped(const struct reca_pair *pair, enum reca_dev dev)
{
	return READ_ONCE(pair->members[dev].dropped);
}

/* The sectors of a block that have to come from the write SSD. */
static u8 lacking(struct reca_pair *pair, u64 block)
{
	const struct reca_map *map = &pair->store->map;
	u32 number = reca_slot_at(map, block);
	u8 lacks;

	if (number == U32_MAX)
		return dropped(pair, RECA_SSD) ? 0 : RECA_WHOLE_PAGE;
	/* Pairs with the release in reca_backlog_publish(), which has hashed the copy by then. */
	lacks = smp_load_acquire(&pair->lacks[number]);
	/* The read SSD was whole, or the other would not have been dropped. */
	return dropped(pair, RECA_SSD) ? lacks & ~READ_ONCE(map->slots[number].dirty) : lacks;
}

static void issue_read(struct reca_io *io, struct reca_transfer *run)
{
	if (!run->sectors)
		return;
	if (dropped(io->store->pair, run->dev))
		WRITE_ONCE(io->error[run->dev], -RECA_EOTHER);
	else
		reca_io_issue(io, run);
	run->sectors = 0;
}

/* From RAM, else from the read SSD, else from the write SSD. */
static void submit_read(struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_pair *pair = io->store->pair;
	struct reca_transfer run = {}, piece = *t;
	u64 end = t->sector + t->sectors;

	for (; piece.sector < end; piece.sector += piece.sectors, piece.offset += piece.sectors) {
		u32 skip = piece.sector % RECA_PAGE_SECTORS;
		u32 lacks = lacking(pair, reca_page_of(piece.sector)) >> skip;

		piece.dev = lacks & 1 ? RECA_SSD : RECA_READ_SSD;
		piece.sectors = __ffs((lacks & 1 ? ~lacks : lacks) | BIT(RECA_PAGE_SECTORS - skip));
		piece.sectors = min_t(u64, piece.sectors, end - piece.sector);
		if (piece.dev == RECA_READ_SSD && reca_backlog_read(pair, &piece)) {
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

static void mark_lacking(struct reca_pair *pair, const struct reca_transfer *t)
{
	u64 end = t->sector + t->sectors;
	unsigned long flags;

	spin_lock_irqsave(&pair->lock, flags);
	reca_for_each_page(block, t->sector, end) {
		u32 number = reca_slot_at(&pair->store->map, block);
		u8 before = pair->lacks[number], lacks = before | reca_page_mask(block, t->sector, end);

		WRITE_ONCE(pair->lacks[number], lacks);
		if (lacks == RECA_WHOLE_PAGE && before != lacks &&
		    !reca_bitset_has(&pair->superseded, number)) {
			reca_bitset_add(&pair->superseded, number);
			pair->nr_superseded++;
		}
	}
	reca_relay_nudge(pair, false);
	spin_unlock_irqrestore(&pair->lock, flags);
}

void reca_pair_submit(struct reca_io *io, const struct reca_transfer *t)
{
	struct reca_pair *pair = io->store->pair;
	bool to_write_ssd = !dropped(pair, RECA_SSD) && !(t->flags & RECA_RESYNC);

	if (t->op == RECA_READ) {
		io->paired |= RECA_STEP_READS;
		if (dropped(pair, RECA_READ_SSD))
			reca_io_issue(io, t);
		else
			submit_read(io, t);
		return;
	}
	if (t->op == RECA_DISCARD || ((t->flags & RECA_CLEAN) && to_write_ssd)) {
		mark_lacking(pair, t);
		if (to_write_ssd)
			reca_io_issue(io, t);
		return;
	}

	reca_step_writes(io);
	if (t->op == RECA_FLUSH || (t->flags & RECA_FUA))
		io->paired |= RECA_STEP_PROMISES;
	if (to_write_ssd)
		reca_io_issue(io, t);
	if (t->op != RECA_FLUSH && !dropped(pair, RECA_READ_SSD) && !reca_backlog_stage(io, t) &&
	    !reca_pair_drop(pair, RECA_READ_SSD))
		io->error[RECA_READ_SSD] = -EIO;
}

/* The step gets one error for both. That of a dropped SSD becomes @instead. */
static void merge_errors(const struct reca_pair *pair, struct reca_io *io, int instead)
{
	int error = 0;

	reca_for_each_ssd(dev) {
		if (io->error[dev] && !dropped(pair, dev))
			error = io->error[dev];
		else if (io->error[dev] && !error)
			error = instead;
	}
	io->error[RECA_SSD] = error;
}

bool reca_pair_end_step(struct reca_io *io)
{
	struct reca_pair *pair = io->store->pair;
	bool promises = io->paired & RECA_STEP_PROMISES, waits;
	unsigned long flags;

	if (io->paired & RECA_STEP_READS) {
		/* Any room that it has is for the step that follows. */
		io->paired &= ~RECA_STEP_READS;
		merge_errors(pair, io, -RECA_EOTHER);
		return true;
	}
	io->paired = 0;
	spin_lock_irqsave(&pair->lock, flags);
	merge_errors(pair, io, 0);
	reca_backlog_publish(pair, io);
	reca_pair_follow_knobs(pair);
	/* Or the read SSD could get a record ahead of its data, or a slot's next data ahead of that. */
	pair->epoch += promises;
	waits = promises && !io->error[RECA_SSD] && reca_pair_promises_wait(pair);
	if (waits) {
		io->epoch = pair->epoch;
		list_add_tail(&io->link, &pair->promises);
	}
	reca_relay_nudge(pair, promises);
	spin_unlock_irqrestore(&pair->lock, flags);
	return !waits;
}

// SPDX-License-Identifier: GPL-2.0
#include "examiner.h"
#include "io/checksum.h"

/* An SSD with more bad slots than one in so many has failed. */
#define MAX_BAD_FRACTION	16

static void next_slot(struct reca_io *io);

static struct reca_examiner *examiner_of(struct reca_io *io)
{
	return container_of(io, struct reca_examiner, io);
}

static struct reca_ledger *ledger_of(struct reca_io *io)
{
	return examiner_of(io)->journal->ledger;
}

static void submit(struct reca_io *io, enum reca_dev dev, enum reca_op op, sector_t sector,
		   u32 block)
{
	if (READ_ONCE(io->ssd->members) & BIT(dev))
		reca_io_issue(io, &(struct reca_transfer){
			.dev = dev,
			.op = op,
			.flags = op == RECA_WRITE ? RECA_FUA : 0,
			.sector = sector,
			.sectors = RECA_PAGE_SECTORS,
			.buf = examiner_of(io)->buf,
			.offset = pages_to_sectors(block),
		});
}

static sector_t sector_of(struct reca_io *io)
{
	return reca_map_sector(ledger_of(io)->map, examiner_of(io)->slot);
}

static bool any_error(const struct reca_io *io)
{
	return io->error[RECA_SSD] || io->error[RECA_READ_SSD];
}

static void pass(struct reca_io *io)
{
	reca_freelist_give(reca_map_freelist(ledger_of(io)->map), from_slot(examiner_of(io)->slot),
			   false);
	reca_io_defer(io, next_slot);
}

static void judge(struct reca_io *io)
{
	struct reca_ledger *ledger = ledger_of(io);

	if (READ_ONCE(ledger->nr_bad) > reca_map_size(ledger->map) / MAX_BAD_FRACTION)
		reca_ssd_retire(io->ssd);
	if (any_error(io) || reca_ssd_retired(io->ssd)) {
		pass(io);
		return;
	}
	reca_env_report(io->env, examiner_of(io)->journal->super->block->name, RECA_FAULT_RETIRED,
			sector_of(io), RECA_PAGE_SECTORS);
	reca_ledger_note_bad(ledger, examiner_of(io)->slot);
	reca_journal_kick(examiner_of(io)->journal);
	next_slot(io);
}

/* The slot is to blame only if the SSD answers elsewhere. */
static void read_elsewhere(struct reca_io *io)
{
	reca_io_begin(io, judge, RECA_IO_DATA);
	reca_for_each_ssd(dev)
		submit(io, dev, RECA_READ, pages_to_sectors(RECA_SUPER_START), dev);
	reca_io_end(io);
}

static u32 sum_of(struct reca_io *io, u32 block)
{
	return reca_sum(io->env, 0,
			(struct reca_page_data){ examiner_of(io)->buf, block, RECA_WHOLE_PAGE });
}

static void read_back(struct reca_io *io)
{
	if (any_error(io) || ((READ_ONCE(io->ssd->members) & BIT(RECA_SSD)) &&
			      sum_of(io, 0) != sum_of(io, RECA_SSD)))
		read_elsewhere(io);
	else
		pass(io);
}

static void written(struct reca_io *io)
{
	if (io->error[RECA_SSD] == -EROFS) {
		pass(io);
		return;
	}
	if (any_error(io)) {
		read_elsewhere(io);
		return;
	}
	reca_io_begin(io, read_back, RECA_IO_DATA);
	reca_for_each_ssd(dev)
		submit(io, dev, RECA_READ, sector_of(io), dev);
	reca_io_end(io);
}

static bool take_slot(struct reca_examiner *ex)
{
	unsigned long flags;
	bool any;

	spin_lock_irqsave(&ex->lock, flags);
	any = ex->count;
	ex->running = any;
	if (any)
		ex->slot = ex->queue[--ex->count];
	spin_unlock_irqrestore(&ex->lock, flags);
	return any;
}

static void next_slot(struct reca_io *io)
{
	struct reca_examiner *ex = examiner_of(io);
	struct reca_ssd *ssd = io->ssd;

	if (!take_slot(ex)) {
		reca_ssd_put(ssd);
		return;
	}
	if (reca_ssd_retired(ssd)) {
		pass(io);
		return;
	}
	memset(reca_buf_block(ex->buf, 0), reca_env_random(io->env), RECA_PAGE_BYTES);
	reca_io_begin(io, written, RECA_IO_DATA);
	/* The read SSD's own journal may be behind, and still map the slot. It is only read. */
	submit(io, RECA_SSD, RECA_WRITE, sector_of(io), 0);
	reca_io_end(io);
}

bool reca_examine(struct reca_examiner *ex, reca_slot_t slot)
{
	unsigned long flags;
	bool taken;

	spin_lock_irqsave(&ex->lock, flags);
	taken = ex->count < ARRAY_SIZE(ex->queue) && !READ_ONCE(ex->io.ssd->suspended);
	if (taken)
		ex->queue[ex->count++] = slot;
	if (taken && !ex->running) {
		ex->running = true;
		reca_ssd_get(ex->io.ssd);
		reca_io_defer(&ex->io, next_slot);
	}
	spin_unlock_irqrestore(&ex->lock, flags);
	return taken;
}

int reca_examiner_init(struct reca_examiner *ex, struct reca_journal *journal)
{
	ex->journal = journal;
	reca_lock_init(&ex->lock, RECA_LOCK_EXAMINER);
	reca_io_init(&ex->io, journal->ssd->env, journal->ssd, NULL);
	ex->io.unwatched = true;
	ex->buf = reca_buf_alloc(ex->io.env, RECA_NR_DEVS);
	return ex->buf ? 0 : -ENOMEM;
}

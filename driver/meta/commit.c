// SPDX-License-Identifier: GPL-2.0
/* Commits: the order in which data, records, summaries and superblocks become durable. */
#include "journal.h"

static void commit_start(struct reca_io *io);
static void commit_advance(struct reca_journal *j);

static struct reca_journal *journal_of(struct reca_io *io)
{
	return container_of(io, struct reca_journal, io);
}

/* Every commit ends here. What has failed stays in the buffer, for the next commit to repeat. */
static void commit_end(struct reca_journal *j, int error)
{
	struct reca_io *waiter, *next;
	unsigned long flags;
	bool again, harmless = true;

	WRITE_ONCE(j->ledger->committing, false);
	WRITE_ONCE(j->error, error);
	if (error) {
		if (RECA_RULE(failed_commit_stays_unflushed))
			WRITE_ONCE(j->unflushed, true);
		if (reca_super_has(j->super->block, RECA_INCOMPAT_TIER) || j->io.error[RECA_DISK])
			WRITE_ONCE(j->disk_unflushed, true);
		if (j->io.error[RECA_SSD])
			reca_ssd_retire(j->ssd);
		harmless = reca_ledger_settled(j->ledger) && !READ_ONCE(j->disk_unflushed);
	}
	list_for_each_entry_safe(waiter, next, &j->served, link) {
		if (error && (!harmless || (waiter->step_flags & RECA_IO_INSISTS)))
			WRITE_ONCE(waiter->error[RECA_SSD], error);
		reca_io_end(waiter);
	}
	INIT_LIST_HEAD(&j->served);

	spin_lock_irqsave(&j->lock, flags);
	again = j->again;
	j->running = again;
	spin_unlock_irqrestore(&j->lock, flags);
	if (again)
		reca_io_defer(&j->io, commit_start);
	else
		reca_ssd_put(j->ssd);
}

static bool failed(struct reca_journal *j)
{
	int error = reca_io_error(&j->io);

	if (error)
		commit_end(j, error);
	return error;
}

static void super_written(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (failed(j))
		return;
	reca_super_written(j->super);
	if (!--j->supers_due) {
		j->tail = j->next_tail;
		WRITE_ONCE(j->clean_void,
			   !(le32_to_cpu(j->super->block->options) & RECA_OPTION_KEEPS_CLEAN));
		if (j->on_super)
			j->on_super(j->owner, j->super->block, true);
	}
	commit_advance(j);
}

static void write_super(struct reca_io *io)
{
	struct reca_transfer t = reca_super_next_write(journal_of(io)->super);

	reca_io_begin(io, super_written, 0);
	reca_io_submit(io, &t);
	reca_io_end(io);
}

static void change_super(struct reca_journal *j, u64 tail)
{
	struct reca_disk_super *sb = j->super->block;

	sb->journal_tail = cpu_to_le64(tail);
	sb->journal_head = cpu_to_le64(j->head);
	reca_super_note_wear(j->super, &j->ssd->odometer);
	if (READ_ONCE(j->voids_clean))
		sb->options &= ~cpu_to_le32(RECA_OPTION_KEEPS_CLEAN);
	if (j->on_super)
		j->on_super(j->owner, sb, false);
	j->next_tail = tail;
	j->supers_due = RECA_SUPER_COPIES;
}

/* Only now that every summary is durable can the blocks before the sweep go. */
static void end_sweep(struct reca_journal *j)
{
	WRITE_ONCE(j->sweep.running, false);
	j->super->block->nr_summaries = cpu_to_le32(j->sweep.end);
	if (RECA_RULE(tail_waits_for_super))
		change_super(j, j->sweep.start);
	else
		j->tail = j->sweep.start;
}

static void summaries_written(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (failed(j))
		return;
	if (!--j->sweep.copies_due && j->sweep.next == j->sweep.end)
		end_sweep(j);
	commit_advance(j);
}

static void write_summaries(struct reca_io *io)
{
	reca_io_begin(io, summaries_written, 0);
	reca_sweep_write(journal_of(io), io);
	reca_io_end(io);
}

static void round_written(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (failed(j))
		return;
	reca_journal_round_durable(j);
	commit_advance(j);
}

static void write_round(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);
	struct reca_transfer t;

	reca_io_begin(io, round_written, 0);
	for (u32 ring = 0; ring < reca_super_rings(j->super->block); ring++) {
		for (u32 done = 0; done < j->nr_blocks; done += sectors_to_pages(t.sectors)) {
			t = reca_ring_transfer(j->super->block, ring, j->head + done,
					       j->nr_blocks - done);
			t.op = RECA_WRITE;
			/*
			 * Flushes are answered, and slots reused, on the strength of these records.
			 */
			t.flags = RECA_RULE(records_are_durable) ? RECA_FUA : 0;
			t.buf = j->buf;
			t.offset = pages_to_sectors(done);
			reca_io_submit(io, &t);
		}
	}
	reca_io_end(io);
}

static void after_flush(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (j->assessing) {
		reca_journal_assess_loss(j);
		/* Pairs with the acquire in reca_may_believe(). */
		smp_store_release(&j->assessing, false);
	}
	if (failed(j))
		return;
	if (j->nr_blocks)
		reca_io_make_room(io, j->nr_blocks, write_round);
	else
		commit_advance(j);
}

/*
 * A slot whose write is lost has another page's data, so with no checksums reads must stop at once.
 */
static void data_flushed(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);

	if (unlikely(io->error[RECA_SSD]) && j->ends_with_failed_flush &&
	    RECA_RULE(failed_flush_ends_journal))
		WRITE_ONCE(j->ended, true);
	if (unlikely(io->error[RECA_SSD]) && !reca_map_has_sums(j->ledger->map) &&
	    RECA_RULE(failed_flush_loses_writes)) {
		reca_ssd_retire(j->ssd);
		WRITE_ONCE(j->assessing, true);
		/* Pairs with the acquire in reca_may_believe(). */
		smp_store_release(&j->ssd->lost_writes, true);
	}
	reca_io_defer(io, after_flush);
}

/* Data is flushed between gathering and writing, or a record could map data that is lost. */
static void flush_data(struct reca_journal *j)
{
	reca_io_begin(&j->io, data_flushed, RECA_IO_ATOMIC | RECA_IO_FLUSHES);
	if (xchg(&j->unflushed, false) && RECA_RULE(flush_before_record))
		reca_io_flush(&j->io, RECA_SSD, NULL);
	if (j->nr_blocks && xchg(&j->disk_unflushed, false) && RECA_RULE(flush_disk_before_record))
		reca_io_flush(&j->io, RECA_DISK, NULL);
	reca_io_end(&j->io);
}

/*
 * With nothing under way. One pass is enough: what changes behind it is the next commit's business.
 */
static bool take_next_job(struct reca_journal *j)
{
	if (xchg(&j->super_wanted, false))
		change_super(j, j->tail);
	else if (!reca_sweep_due(j))
		return j->next_changed != RECA_NO_SLOT;
	else if (!reca_sweep_gather(j))
		end_sweep(j);
	return true;
}

/* A volume's summaries have its granules as they are now, and not as they were recorded. */
static bool summaries_need_flush(struct reca_journal *j)
{
	return reca_super_has(j->super->block, RECA_INCOMPAT_TIER) &&
	       RECA_RULE(flush_before_summary);
}

static void commit_advance(struct reca_journal *j)
{
	bool idle = !j->supers_due && !j->sweep.copies_due && !j->nr_blocks;

	if (idle && !take_next_job(j)) {
		commit_end(j, 0);
	} else if (j->supers_due) {
		reca_io_make_room(&j->io, 1, write_super);
	} else if (j->sweep.copies_due && idle && summaries_need_flush(j)) {
		flush_data(j);
	} else if (j->sweep.copies_due) {
		reca_io_make_room(&j->io, j->sweep.count, write_summaries);
	} else {
		if (idle)
			reca_journal_gather_round(j);
		flush_data(j);
	}
}

static void commit_start(struct reca_io *io)
{
	struct reca_journal *j = journal_of(io);
	unsigned long flags;

	spin_lock_irqsave(&j->lock, flags);
	list_splice_tail_init(&j->waiting, &j->served);
	j->again = false;
	spin_unlock_irqrestore(&j->lock, flags);
	reca_env_count(io->env, RECA_STAT_COMMITS, 1);
	j->next_changed = 0;
	WRITE_ONCE(j->ledger->committing, true);
	if (unlikely(j->ended))
		commit_end(j, -EIO);
	else
		commit_advance(j);
}

/* A running commit has taken changes out of sight, but not yet made them safe. */
static bool behind(struct reca_journal *j)
{
	lockdep_assert_held(&j->lock);
	return !reca_ledger_settled(j->ledger) &&
	       ((j->running && RECA_RULE(flush_waits_for_commit)) || READ_ONCE(j->unflushed) ||
		!reca_bitset_empty(&j->ledger->changed));
}

bool reca_journal_behind(struct reca_journal *j)
{
	unsigned long flags;
	bool result;

	spin_lock_irqsave(&j->lock, flags);
	result = behind(j);
	spin_unlock_irqrestore(&j->lock, flags);
	return result;
}

static void request_commit(struct reca_journal *j, struct reca_io *io, bool forced)
{
	unsigned long flags;

	spin_lock_irqsave(&j->lock, flags);
	if (forced || behind(j) || READ_ONCE(j->sweep.ahead)) {
		if (io) {
			atomic_inc(&io->pending);
			list_add_tail(&io->link, &j->waiting);
		}
		j->again = true;
		if (!j->running) {
			j->running = true;
			reca_ssd_get(j->ssd);
			reca_io_defer(&j->io, commit_start);
		}
	}
	spin_unlock_irqrestore(&j->lock, flags);
}

void reca_journal_commit(struct reca_journal *j, struct reca_io *io)
{
	request_commit(j, io, false);
}

void reca_journal_insist(struct reca_journal *j, struct reca_io *io)
{
	io->step_flags |= RECA_IO_INSISTS;
	request_commit(j, io, true);
}

void reca_journal_kick(struct reca_journal *j)
{
	request_commit(j, NULL, true);
}

int reca_journal_sync(struct reca_journal *j)
{
	struct reca_waiter *waiter = reca_env_alloc(j->io.env, sizeof(*waiter));
	int error;

	if (!waiter)
		return -ENOMEM;
	reca_io_init(&waiter->io, j->io.env, NULL, NULL);
	reca_io_begin(&waiter->io, reca_waiter_wake, 0);
	reca_journal_insist(j, &waiter->io);
	reca_io_end(&waiter->io);
	reca_waiter_wait(waiter);
	error = reca_io_error(&waiter->io);
	reca_env_free(j->io.env, waiter, sizeof(*waiter));
	return error;
}
